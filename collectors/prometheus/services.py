"""A service's series, with all that the side queries say of it."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from collectors.prometheus import lives
from collectors.prometheus.identity import (
    Join,
    Value,
    group_of,
    identity,
    lasting,
    name_of,
    picked,
    selector_of,
)
from collectors.prometheus.measures import Labels, Measure
from collectors.prometheus.sums import Parts
from collectors.prometheus.tracks import HIGH, LOW, MEAN, TIME, Layout, Track
from collectors.series import Series

_NO_PARTS = Parts()


class Counted(NamedTuple):
    """A service's tracks for one `Crashes`."""

    counters: Sequence[Track]
    filters: Sequence[Track] | None = None
    ends_life: bool = False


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
    apart_by: Collection[str] = ()
    """The labels that tell it from others with the same identifying ones."""
    parts: Parts = _NO_PARTS
    ended: bool = False
    born: bool = False
    """Whether its first sample is known to follow its start closely."""
    limit: float | None = None
    limit_source: str = ""
    limit_doubt: str = ""
    """Why the true limit cannot be seen, as a sentence."""
    caution: str = ""
    """Why it may be near its limit although the index is level."""
    shared_with: Labels = ()
    """The labels of the machine or container whose headroom sets the limit, if others draw on that too."""
    capacity: float = 0.0
    """For a measure that counts what is free, the total."""
    starts: Sequence[Track] = ()
    crashes: Sequence[Counted] = ()
    counters: Mapping[str, Sequence[Track]] = field(default_factory=dict)
    """Its `requests`, `busy_seconds` and `in_flight`."""

    @property
    def level(self) -> float:
        """The index's last value."""
        last = float(max(reversed(self.tracks), key=lambda track: track[TIME, -1])[MEAN, -1])
        return self.capacity - last if self.measure.counts_free else last

    @property
    def first_seen(self) -> float:
        return float(self.tracks[0][TIME, 0])

    @property
    def last_seen(self) -> float:
        """The latest time at which its last sample can have been taken."""
        last = max(float(track[TIME, -1]) for track in self.tracks)
        return last + float(self.layout.widths(last)) / 2

    def matches(self, join: Join[Value]) -> list[Value]:
        """The series of a side query that belong to it. They may come from another job and instance."""
        return join.find(self.joins_by, {*self.apart_by} - {"job", "instance"})

    def joined_on(self, names: Iterable[str]) -> Labels:
        return picked(self.joins_by, names)

    def history(self) -> tuple[Series, float | None]:
        """Its lives as one series, and when the first of them began if that is known."""
        measure, layout = self.measure, self.layout
        starts = lives.start_times(self.starts, layout)
        track, later = lives.succession(self.tracks, starts, layout)
        counters = [counter for each in self.crashes if each.ends_life for counter in each.counters]
        if unseen := lives.counted_restarts(counters, track, later, layout):
            track, later = lives.succession(self.tracks, sorted([*starts, *unseen]), layout)
        # Left to be found in the samples, a collected heap's restarts would be its collections.
        restarts = later if starts or later or measure.crash_on == "floor" else None
        crashes = lives.crash_times([each[:2] for each in self.crashes], restarts, layout)
        lows, values, highs = track[LOW], track[MEAN], track[HIGH]
        if measure.counts_free:
            lows, values, highs = self.capacity - highs, self.capacity - values, self.capacity - lows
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
        first = float(track[TIME, 0])
        return series, max(
            (start for start in starts if start <= first), default=first if self.born else None
        )


_Members = list[tuple[Labels, Track]]


def gather(
    tracks: Mapping[Labels, Track],
    measure: Measure,
    layout: Layout,
    parts: Mapping[Labels, Parts] | None = None,
) -> list[Service]:
    """The services that these series belong to, each with a name of its own."""

    def service(own: Labels, members: _Members, apart_by: Collection[str] = ()) -> Service:
        joins_by = tuple({*lasting(members[-1][0]), *own})
        name = selector_of(own, measure) if apart_by else name_of(own, measure)
        group, series = group_of(joins_by, measure), [track for _, track in members]
        latest = parts.get(members[-1][0], _NO_PARTS) if parts else _NO_PARTS
        return Service(name, own, dict(joins_by), group, measure, layout, series, apart_by, latest)

    def are_lives(members: _Members) -> bool:
        pairs = lives.overlaps([track for _, track in members], layout)
        return all(measure.by and lives.alike(*pair) for pair in pairs)

    services = []
    for shared, members in _sorted_into(tracks.items(), lambda labels: identity(labels, measure)):
        if are_lives(members):
            services.append(service(shared, members))
            continue
        # Further labels tell services apart here: a cluster's under another name, or even `id`.
        pairs = Counter(pair for labels, _ in members for pair in labels)
        apart_by = {name for (name, _), count in pairs.items() if count < len(members)}
        for own, its in _sorted_into(members, lasting):
            apart = [(own, its)] if are_lives(its) else [(member[0], [member]) for member in its]
            services += [service(*one, apart_by) for one in apart]
    names = Counter(each.name for each in services)
    for each in services:
        each.name = each.name if names[each.name] == 1 else selector_of(each.labels, measure)
    return services


def _sorted_into(
    members: Iterable[tuple[Labels, Track]], key: Callable[[Labels], Labels]
) -> Iterable[tuple[Labels, _Members]]:
    """The members with each key, in order of their first samples."""
    found = defaultdict[Labels, _Members](list)
    for member in sorted(members, key=lambda each: (each[1][TIME, 0], each[1][TIME, -1], each[0])):
        found[key(member[0])].append(member)
    return found.items()
