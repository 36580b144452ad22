"""A service's series, with all that the side queries say of it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from collectors.prometheus import lives
from collectors.prometheus.identity import group_of, identity, lasting, name_of
from collectors.prometheus.measures import Measure
from collectors.prometheus.replies import Labels
from collectors.prometheus.tracks import HIGH, LOW, MEAN, TIME, Layout, Track
from collectors.series import Series


@dataclass(slots=True)
class Service:
    """One index of one service."""

    name: str
    labels: Labels
    """Those that identify it."""
    joins_by: Mapping[str, str]
    group: str
    measure: Measure
    layout: Layout
    tracks: Sequence[Track]
    ended: bool = False
    limit: float | None = None
    limit_source: str = ""
    starts: Sequence[Track] = ()
    crashes: Sequence[Track] = ()
    crash_filters: Sequence[Track] = ()

    @property
    def first_seen(self) -> float:
        return float(self.tracks[0][TIME, 0])

    @property
    def last_seen(self) -> float:
        """The latest time at which its last sample can have been taken."""
        last = max(float(track[TIME, -1]) for track in self.tracks)
        return last + float(self.layout.widths(last)) / 2

    def history(self) -> tuple[Series, float | None]:
        """Its lives as one series, and when the first of them began if that is known."""
        measure, layout = self.measure, self.layout
        starts = lives.start_times(self.starts, layout)
        track, later = lives.succession(self.tracks, starts, layout)
        restarts = later if starts or later else None
        filters = self.crash_filters if measure.crash_filter else None
        crashes = lives.crash_times(self.crashes, filters, restarts, layout)
        lows, values, highs = track[LOW], track[MEAN], track[HIGH]
        if measure.counts_free and self.limit:
            lows, values, highs = self.limit - highs, self.limit - values, self.limit - lows
        elif measure.is_share:
            lows, values, highs = 100 * lows, 100 * values, 100 * highs
        series = Series(
            self.name,
            track[TIME],
            values,
            measure.unit,
            lows,
            highs,
            self.limit,
            self.limit_source,
            measure.lower_is_worse,
            restarts,
            [time for time in crashes if time > track[TIME, 0]],
            dict(self.labels),
        )
        return series, max((start for start in starts if start <= track[TIME, 0]), default=None)


def gather(tracks: Mapping[Labels, Track], measure: Measure, layout: Layout) -> Iterator[Service]:
    """The services that these series belong to."""
    members = defaultdict[Labels, list[tuple[Labels, Track]]](list)
    for labels, track in tracks.items():
        members[identity(labels, measure)].append((labels, track))

    def service(own: Labels, joins_by: Labels, *series: Track) -> Service:
        name, group = name_of(own, measure), group_of(joins_by, measure)
        return Service(name, own, dict(joins_by), group, measure, layout, series)

    for shared, series in members.items():
        if len(series) > 1:
            series.sort(key=lambda member: (member[1][TIME, 0], member[1][TIME, -1], member[0]))
        in_order = [track for _, track in series]
        if measure.by or not any(lives.concurrent(*pair, layout) for pair in pairwise(in_order)):
            yield service(shared, tuple({*lasting(series[-1][0]), *shared}), *in_order)
        else:
            # Here a label such as `id` tells services apart, not the lives of one.
            yield from (service(labels, labels, track) for labels, track in series)
