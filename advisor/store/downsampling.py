"""Keep the database bounded: pack the newest samples, downsample the older ones and drop the oldest."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter

from sqlalchemy import Connection, bindparam, delete, exists, insert, select

from advisor.core.wording import DAY, HOUR
from advisor.store import lives, points
from advisor.store.points import Points
from advisor.store.samples import SLOTS
from advisor.store.schema import chunks, forecasts, recent, series

KEPT = 400 * DAY
SERIES_AT_ONCE = 100
"""How many series one transaction packs, so that sampling never waits long and memory stays level."""
_GAUGES = ("in_flight",)


@dataclass(frozen=True)
class Tier:
    """Points `finer` seconds wide become `width` wide after `age`, a `stretch` of time at once."""

    finer: int
    width: int
    age: float
    stretch: float

    def cutoff(self, now: float) -> float:
        return (now - self.age) // self.stretch * self.stretch


# A stretch makes a chunk of 48 points, and two such chunks fill a page of SQLite.
TIERS = (Tier(0, 300, 8 * HOUR, 4 * HOUR), Tier(300, 3600, 14 * DAY, 2 * DAY))

_RECENT_OF_SOME = recent.c.slot.in_(range(SLOTS)) & recent.c.series_id.between(
    bindparam("low"), bindparam("high")
)
_OLD_CHUNKS = (
    (chunks.c.series_id == bindparam("id"))
    & (chunks.c.width + 0 == bindparam("finer"))  # The sum keeps the planner off the index by age.
    & (chunks.c.first_time < bindparam("cutoff"))
)
_READ_OLD = select(chunks.c.points).where(_OLD_CHUNKS).order_by(chunks.c.first_time)
_DELETE_OLD = delete(chunks).where(_OLD_CHUNKS)


def unpacked(connection: Connection) -> Sequence[int]:
    """The series that have recent samples. Those of targets that are gone may be many times more."""
    return sorted(connection.scalars(select(recent.c.series_id).distinct()))


def pack_recent(connection: Connection, low: int, high: int) -> None:
    """Move the recent samples of the series numbered `low` to `high` into one chunk each."""
    some = {"low": low, "high": high}
    query = select(recent.c.series_id, recent.c.time, recent.c.value).where(_RECENT_OF_SOME)
    # The driver's own tuples, which come nearly in order, cost half as much as rows that SQL has sorted.
    with connection.execute(query, some) as result:
        found = sorted(result.cursor.fetchall(), key=itemgetter(1))
    numbers: defaultdict[int, list[float]] = defaultdict(list)
    for series_id, time, value in found:
        numbers[series_id] += (time, value)
    if numbers:
        rows = [
            {
                "series_id": key,
                "first_time": run[0],
                "last_time": run[-2],
                "width": 0,
                "points": points.pack(run),
            }
            for key, run in numbers.items()
        ]
        connection.execute(insert(chunks), rows)
        connection.execute(delete(recent).where(_RECENT_OF_SOME), some)


def ripe(connection: Connection, tier: Tier, now: float) -> list[int]:
    """The series that have points to downsample. Each one's cutoff follows its own stored time."""
    old = (chunks.c.width == tier.finer) & (chunks.c.first_time < bindparam("cutoff"))
    found: list[int] = []
    for offset in connection.scalars(select(series.c.time_offset).distinct()).all():
        query = select(series.c.id).where(
            series.c.time_offset == offset, series.c.id.in_(select(chunks.c.series_id).where(old))
        )
        found += connection.scalars(query, {"cutoff": tier.cutoff(now - offset)})
    return found


def downsample_series(connection: Connection, series_id: int, tier: Tier, now: float) -> None:
    row = connection.execute(select(series).where(series.c.id == series_id)).one()
    cutoff = tier.cutoff(now - row.time_offset)
    which = {"id": series_id, "finer": tier.finer, "cutoff": cutoff}
    fine = points.decode(b"".join(connection.scalars(_READ_OLD, which).all()), tier.finer)
    if not fine.times:
        return
    split = bisect_left(fine.times, cutoff)
    boundaries = [
        moment - row.time_offset
        for life in lives.read(connection, row.target, since=fine.times[0] + row.time_offset)
        for moment in (life.started, math.nextafter(life.ended or math.inf, math.inf))
    ]
    if row.counter and row.name not in _GAUGES:
        boundaries += points.resets(fine)
    coarse = points.downsampled(fine.part(0, split), tier.width, sorted(boundaries))
    rows = _stretches(series_id, coarse, tier)
    if split < len(fine.times):
        rows.append(_chunk(series_id, fine.part(split), tier.finer))
    connection.execute(_DELETE_OLD, which)
    connection.execute(insert(chunks), rows)


def drop_oldest(connection: Connection, now: float) -> bool:
    """Drop what is past keeping, and the series that this leaves empty. Says whether any series went."""
    connection.execute(delete(forecasts).where(forecasts.c.time < now - KEPT))
    dropped = 0
    for offset in connection.scalars(select(series.c.time_offset).distinct()).all():
        cutoff = now - offset - KEPT
        dropped += connection.execute(
            delete(chunks).where(
                chunks.c.width == TIERS[-1].width,
                chunks.c.first_time < cutoff,
                chunks.c.last_time < cutoff,
                (chunks.c.series_id + 0).in_(select(series.c.id).where(series.c.time_offset == offset)),
            )
        ).rowcount
    empty = ~exists().where(chunks.c.series_id == series.c.id) & series.c.id.not_in(
        select(recent.c.series_id)
    )
    return bool(dropped and connection.execute(delete(series).where(empty)).rowcount)


def _stretches(series_id: int, coarse: Points, tier: Tier) -> list[dict[str, object]]:
    rows, start = [], 0
    while start < len(coarse.times):
        stop = bisect_left(coarse.times, (coarse.times[start] // tier.stretch + 1) * tier.stretch, start + 1)
        rows.append(_chunk(series_id, coarse.part(start, stop), tier.width))
        start = stop
    return rows


def _chunk(series_id: int, run: Points, width: int) -> dict[str, object]:
    return {
        "series_id": series_id,
        "first_time": run.times[0],
        "last_time": run.times[-1],
        "width": width,
        "points": points.encode(run, width),
    }
