"""Times on a wall clock as Unix times, through changes of daylight saving."""

from datetime import datetime, timedelta, tzinfo

import numpy as np

from collectors.saved.errors import Source
from collectors.saved.table import Floats

DAY = 86_400.0
_QUARTER = 900.0
_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001
ZONE_HOURS = {
    name: hours
    for hours, names in {
        -10: "hst", -9: "akst", -8: "pst akdt", -7: "pdt mst", -6: "mdt", -5: "cdt est", -4: "edt", -3: "brt",
        0: "z ut utc gmt wet", 1: "cet mez west bst", 2: "cest mesz eet sast", 3: "eest msk",
        8: "hkt sgt awst", 9: "jst kst", 10: "aest", 11: "aedt", 12: "nzst", 13: "nzdt",
    }.items()
    for name in names.split()
}  # fmt: skip
"""Hours east of Greenwich. Names with several meanings, such as CST and IST, are left out."""


def from_wall_clock(source: Source, wall: Floats) -> Floats:
    """`wall` counts seconds as if the clock showed UTC, in the order of the file."""
    zone = source.options.time_zone
    days, day_of = np.unique(wall // DAY, return_inverse=True)
    before, after = (_offsets((days + shift) * DAY, zone, 0)[day_of] for shift in (-1, 2))
    near = np.flatnonzero(before != after)
    if not len(near):
        return wall - before
    quarters, quarter_of = np.unique(wall[near] // _QUARTER, return_inverse=True)
    first, second = (_offsets(quarters * _QUARTER, zone, fold)[quarter_of] for fold in (0, 1))
    if (first < second).any():
        source.remark(
            "zone",
            "some times fall in the hour that daylight saving skips, so all were read at one offset "
            "from UTC. Name their zone with --time-zone.",
        )
        return wall - float(after[wall.argmax()])
    before[near] = first
    twice = np.flatnonzero(first > second)
    for run in np.split(twice, np.flatnonzero(np.diff(near[twice]) > 1) + 1):
        run = run if wall[0] <= wall[-1] else run[::-1]
        again = run[1:][np.cumsum(np.diff(wall[near[run]]) < 0) > 0]
        before[near[again]] = second[again]
    return wall - before


def _offsets(wall: Floats, zone: tzinfo | None, fold: int) -> Floats:
    shown = ((_EPOCH + timedelta(seconds=at)).replace(tzinfo=zone, fold=fold) for at in wall.tolist())
    return wall - np.fromiter((moment.timestamp() for moment in shown), np.float64)
