"""An index that is the sum of several metrics, such as RSS, shared memory and swap."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from collectors.prometheus.measures import Labels, Measure
from collectors.prometheus.tracks import HIGH, LOW, MEAN, TIME, Floats, Track

_PART_LABEL = "memtype"
"""The one label in which the parts of a sum may differ."""
_GIVEN_BACK = 0.75

Tracks = Mapping[Labels, Track]


class Parts(NamedTuple):
    """What matters to the limit of a series, in bytes at its last sample."""

    swapped: float = 0.0
    held: float = 0.0
    """Not in the index, but never yet reclaimed, so taken to be shared memory."""
    unexplained: float = 0.0
    """Not in the index either. It is file cache, or else shared memory that has grown."""
    usual_total: float = 0.0
    """The median of the index and both of these together."""


class Sums(NamedTuple):
    tracks: Tracks
    parts: Mapping[Labels, Parts]


def summed(tracks: Tracks, measure: Measure, sides: Mapping[str, Tracks]) -> Sums:
    """The measure's tracks with their further parts added. Only the first part's peaks are known."""
    shared, swapped, besides = (
        {_whole(labels): track for labels, track in sides.get(query, {}).items() if track[HIGH].any()}
        for query in (measure.shared_memory, measure.swapped, measure.cache_or_shared)
    )
    if not (shared or swapped or besides or measure.zero_means):
        return Sums(tracks, {})
    sums, parts = {}, {}
    for labels, track in tracks.items():
        track = track[:, track[LOW] > 0] if measure.zero_means and not track[LOW].all() else track
        if not track.size:
            continue
        key, times = _whole(labels), track[TIME]
        if added := [_at(times, each[key]) for each in (shared, swapped) if key in each]:
            track = track.copy()
            track[LOW:] += -sum(added) if measure.counts_free else sum(added)
        sums[labels] = track
        parts[labels] = Parts(
            float(swapped[key][MEAN, -1]) if key in swapped else 0.0,
            *(
                _held(times, track[MEAN], _at(times, besides[key]))
                if key in besides and key not in shared
                else ()
            ),
        )
    return Sums(sums, parts)


def _held(times: Floats, levels: Floats, besides: Floats) -> tuple[float, ...]:
    """How much of what may be cache has been there all along, how much more there is, and the usual total.

    If a good part of it has ever been given back, it is cache.
    """
    evenly = np.linspace(times[0], times[-1], 101)
    (low, high), last = np.sort(np.interp(evenly, times, besides))[[10, 90]], float(besides[-1])
    held, usual = max(min(float(low), last), 0.0), np.sort(np.interp(evenly, times, levels + besides))[50]
    held *= held > (1 - _GIVEN_BACK) * last  # Less is only where a steady growth began.
    return (held, last - held, float(usual)) if last >= _GIVEN_BACK * high else ()


def _at(times: Floats, track: Track) -> Floats:
    values: Floats = np.interp(times, track[TIME], track[MEAN])
    return values


def _whole(labels: Labels) -> Labels:
    return tuple(pair for pair in labels if pair[0] != _PART_LABEL)
