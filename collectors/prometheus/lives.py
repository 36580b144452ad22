"""The lives of a service, from the series that followed one another and from its start times and crashes."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from collectors.prometheus.tracks import HIGH, LOW, MEAN, TIME, Floats, Layout, Track

LINGER = 360.0
"""How long a dead container's last value may go on being reported."""
_NEAR = 600.0
"""How far apart two exporters may see one event. Kubernetes waits up to five minutes before a restart."""
_JITTER = 2.0
_ALIKE = 0.03
_MILLISECONDS = 1e11


def concurrent(older: Track, newer: Track, layout: Layout) -> bool:
    """Whether two series ran side by side, rather than one after the other."""
    first, last = newer[TIME, 0], min(older[TIME, -1], newer[TIME, -1])
    if not layout.widths(first) and first - older[TIME, 0] < 1 and older[TIME, -1] >= newer[TIME, -1] - 1:
        return True
    if (last - layout.widths(last) / 2) - (first + layout.widths(first) / 2) <= LINGER:
        return False
    # A cgroup that nobody removed keeps its last value for much longer than is usual.
    moved = older[TIME, older[HIGH] != older[LOW, -1]]
    frozen = moved.size and moved[-1] <= first + layout.widths(first)
    return not (frozen and older[TIME, -1] < newer[TIME, -1] - LINGER)


def alike(older: Track, newer: Track) -> bool:
    """Whether two concurrent series show one thing, as through two jobs or two servers of a pair."""
    own = newer[:, newer[TIME] <= max(older[TIME, -1], newer[TIME, 0])]
    close = np.isclose(np.interp(own[TIME], older[TIME], older[MEAN]), own[MEAN], _ALIKE, 0)
    return bool(close.mean() > 0.9 and close[-3:].any())


def overlaps(tracks: Sequence[Track], layout: Layout) -> Iterator[tuple[Track, Track]]:
    """Concurrent pairs among series in order of their first samples."""
    longest = tracks[0]
    for track in tracks[1:]:
        if concurrent(longest, track, layout):
            yield longest, track
        longest = track if track[TIME, -1] >= longest[TIME, -1] else longest


def start_times(tracks: Sequence[Track], layout: Layout) -> list[float]:
    """The distinct starts that a start-time gauge showed.

    Exporters work them out from the boot time, so they wobble, and move when the clock is set.
    A new value is a new life only if it lies after the moment at which the old one was last seen.
    """
    if not tracks:
        return []
    merged = np.concatenate(tracks, axis=1)
    merged = merged[:, merged[HIGH] > 0]
    times, values = merged[[TIME, HIGH]][:, np.argsort(merged[TIME], kind="stable")]
    values = np.maximum.accumulate(np.where(values > _MILLISECONDS, values / 1000, values))
    seen = times[:-1] - layout.widths(times[:-1]) / 2 - LINGER
    new = (np.diff(values) > _JITTER) & (values[1:] >= seen)
    return [*values[:1].tolist(), *values[1:][new].tolist()]


def succession(tracks: Sequence[Track], starts: Sequence[float], layout: Layout) -> tuple[Track, list[float]]:
    """One track from series in order of their first samples, and when each later life began.

    The series are never added up. Each ends where the next begins, and loses its frozen tail.
    """
    parts, restarts, unused = [tracks[0]], [], list(starts)
    for track in tracks[1:]:
        older, first = parts[-1], float(track[TIME, 0])
        if concurrent(older, track, layout):
            # The same life seen twice, such as through two jobs.
            parts[-1] = np.concatenate((older, track[:, track[TIME] > older[TIME, -1]]), axis=1)
            continue
        width = float(layout.widths(first))
        told = [start for start in unused if -_NEAR <= start - first + width / 2 <= width + _JITTER]
        told = [start for start in told if start > older[TIME, 0]]
        unused = [start for start in unused if start not in told]
        began = min(told[-1], first) if told and not width else first
        older = older[:, older[TIME] <= began].copy()
        if older.size and older[TIME, -1] == began:
            older[TIME, -1] -= width / 2  # Each life had its share of the bucket.
        parts[-1:] = [_without_frozen_tail(older[:, older[TIME] < began]), track]
        restarts.append(began)
    whole = np.concatenate(parts, axis=1) if len(parts) > 1 else parts[0]
    if not (whole[TIME, 1:] > whole[TIME, :-1]).all():
        whole = whole[:, whole[TIME] > np.maximum.accumulate(np.append(-np.inf, whole[TIME, :-1]))]
    within = [start for start in unused if whole[TIME, 0] < start <= whole[TIME, -1]]
    whole = _without_mixed(whole, within, layout) if within else whole
    return whole, sorted(time for time in {*restarts, *within} if whole[TIME, 0] < time <= whole[TIME, -1])


def readings(tracks: Sequence[Track], layout: Layout, *, counts: bool) -> tuple[Floats, Floats]:
    """The times and values of a service's successive series.

    If it `counts`, the buckets next to a reset are left out: their means may mix two lives.
    """
    track, _ = succession(sorted(tracks, key=lambda each: each[TIME, 0]), (), layout)
    if counts:
        falls = np.diff(track[MEAN]) < 0
        mixed = (np.append(falls, False) | np.append(False, falls)) & (layout.widths(track[TIME]) > 0)
        track = track[:, ~mixed]
    return track[TIME], track[MEAN]


def counted_restarts(
    counters: Sequence[Track], track: Track, known: Sequence[float], layout: Layout
) -> list[float]:
    """The restarts that only a counter shows, as when a container is back under its id by the next sample.

    The counter is scraped at other moments than the index, so each is placed at the largest fall nearby.
    """
    found: list[float] = []
    for time in sorted(time for counter in counters for time in _rises(counter)):
        near = float(layout.widths(time)) + _NEAR
        first, last = track[TIME].searchsorted((time - near, time + near))
        nearby = track[:, max(first - 1, 0) : last + 1]
        if nearby.shape[1] > 1 and all(abs(other - time) > near for other in (*known, *found)):
            found.append(float(nearby[TIME, np.diff(nearby[LOW]).argmin() + 1]))
    return found


def crash_times(
    sources: Sequence[tuple[Sequence[Track], Sequence[Track] | None]],
    restarts: Sequence[float] | None,
    layout: Layout,
) -> list[float]:
    """A crash for each rise of a counter, placed at the end of the life that it belongs to.

    Each source is some counters, and the gauges of which one must be above 0 for a rise to count.
    """
    crashes = set()
    for counter, filters in ((counter, filters) for counters, filters in sources for counter in counters):
        times = _rises(counter)
        # A gauge such as the reason for the last end appears with its first crash, and then stays.
        appeared = (
            counter[HIGH, 0] > 0 and counter[TIME, 0] > layout.start + 2 * layout.widths(layout.start) + _NEAR
        )
        for time, sure in [(float(counter[TIME, 0]), False)] * bool(appeared) + [
            (time, True) for time in times
        ]:
            width = float(layout.widths(time))
            if filters is not None and not any(_holds(gauge, time - width / 2, width) for gauge in filters):
                continue
            nearest = min(restarts or (), key=lambda restart: abs(restart - time), default=np.inf)
            if abs(nearest - time) <= width + _NEAR:
                crashes.add(nearest - 0.001)
            elif sure or restarts is None:
                crashes.add(time)
    ordered = sorted(crashes)
    # Two exporters may report the same one.
    return ordered[:1] + [
        later for earlier, later in pairwise(ordered) if restarts or later - earlier > LINGER
    ]


def _rises(counter: Track) -> list[float]:
    times: list[float] = counter[TIME, 1:][np.diff(counter[HIGH]) > 0].tolist()
    return times


def _holds(gauge: Track, start: float, width: float) -> bool:
    first, last = gauge[TIME].searchsorted((start, start + width + LINGER))
    return bool((gauge[HIGH, first:last] > 0).any())


def _without_frozen_tail(track: Track) -> Track:
    """Without the repeats of its last value, as far back as a dead container lingers."""
    if not track.size:
        return track
    frozen = (track[LOW] == track[MEAN, -1]) & (track[HIGH] == track[MEAN, -1])
    frozen &= track[TIME] >= track[TIME, -1] - LINGER
    moving = np.flatnonzero(~frozen)
    return track[:, : moving[-1] + 2 if moving.size else 1]


def _without_mixed(track: Track, restarts: Sequence[float], layout: Layout) -> Track:
    """Without the buckets in which one life ended and the next began: their mean describes neither."""
    widths = layout.widths(track[TIME])
    ends = np.ceil(track[TIME] / np.maximum(widths, 1)) * widths
    mixed = np.searchsorted(restarts, ends, "right") > np.searchsorted(restarts, ends - widths, "right")
    mixed &= track[LOW] != track[HIGH]
    return track if mixed.all() else track[:, ~mixed]
