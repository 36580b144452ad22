"""One series' history as an array: raw samples lately, and wider buckets further back."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Track = Floats
"""Four rows, with a column for each sample or bucket in order of time."""
TIME, LOW, MEAN, HIGH = range(4)

_TIERS = ((120, 900), (600, 7200), (3600, 43_200), (21_600, 691_200), (86_400, 5_184_000))
"""Seconds in a bucket, and the age from which a large fleet's history is kept in such buckets."""


@dataclass(frozen=True)
class Stretch:
    """The times after `start` up to `end`, in buckets of `width` seconds. A width of 0 means raw samples."""

    start: float
    end: float
    width: int


class Layout:
    """Which stretch of history has which width. More `detail` keeps each finer width for longer."""

    def __init__(self, now: float, since: float, detail: float = 1.0) -> None:
        stretches, end, width = [], now, 0
        for wider, age in _TIERS:
            edge = (now - age * detail) // wider * wider
            if edge - wider < now - since:
                break
            stretches.append(Stretch(edge, end, width))
            end, width = edge, wider
        start = now - since
        stretches.append(Stretch(start // width * width if width else start, end, width))
        self.stretches = stretches[::-1]
        self.start, self.now = self.stretches[0].start, now
        self._ends = np.array([stretch.end for stretch in self.stretches[:-1]])
        self._widths = np.array([stretch.width for stretch in self.stretches], dtype=np.float64)

    def widths(self, times: Floats | float) -> Floats:
        """The width of the bucket that each time lies in."""
        widths: Floats = self._widths[self._ends.searchsorted(times)]
        return widths

    def thin(self, track: Track, before: "Layout", spacing: float) -> Track:
        """Merge the points that have aged into one bucket, and drop those that are too old.

        Each point counts for the time that it stood for `before`: a bucket's width, or else `spacing`.
        """
        track = track[:, track[TIME].searchsorted(self.start, "right") :]
        widths = self.widths(track[TIME])
        buckets = np.where(widths > 0, np.ceil(track[TIME] / np.maximum(widths, 1)) * widths, track[TIME])
        firsts = np.flatnonzero(np.diff(buckets, prepend=-np.inf))
        if firsts.size == buckets.size:
            return track
        weights = np.maximum(before.widths(track[TIME]), spacing)
        shares = weights / np.repeat(np.add.reduceat(weights, firsts), np.diff(firsts, append=buckets.size))
        thinned: Track = np.add.reduceat(track * shares, firsts, axis=1)
        thinned[TIME] = np.minimum(thinned[TIME], buckets[firsts])  # Rounding must not move it to the next.
        thinned[LOW] = np.minimum.reduceat(track[LOW], firsts)
        thinned[HIGH] = np.maximum.reduceat(track[HIGH], firsts)
        thinned[MEAN] = np.clip(thinned[MEAN], thinned[LOW], thinned[HIGH])
        return thinned


def raw_track(samples: Floats) -> Track:
    """From rows of times and values. What is not finite is left out."""
    return _finite(samples.take((0, 1, 1, 1), axis=0))


def bucket_track(lows: Floats, means: Floats, highs: Floats, width: int) -> Track:
    """From the three answers for the same buckets, each with the buckets' ends as its times."""
    if not lows.shape == means.shape == highs.shape:
        shared = np.intersect1d(np.intersect1d(lows[0], means[0]), highs[0])
        lows, means, highs = (each[:, np.isin(each[0], shared)] for each in (lows, means, highs))
    track = np.array((means[0] - width / 2, lows[1], means[1], highs[1]))
    if np.isfinite(track).all():
        return track
    # One NaN spoils a bucket's mean, and one infinity an extreme too. The rest still says where it stood.
    track[~np.isfinite(track)] = np.nan
    track[LOW], track[HIGH] = np.fmin(track[LOW], track[HIGH]), np.fmax(track[LOW], track[HIGH])
    times, lost = track[TIME], np.isnan(track[MEAN])
    guess = (
        track[LOW] / 2 + track[HIGH] / 2 if lost.all() else np.interp(times, times[~lost], track[MEAN, ~lost])
    )
    track[MEAN, lost] = np.clip(guess, track[LOW], track[HIGH])[lost]
    return _finite(track)


def changes_only(track: Track) -> Track:
    """Of each run of equal values, the first and the last."""
    changed = track[HIGH, 1:] != track[HIGH, :-1]
    kept = np.ones(track.shape[1], dtype=bool)
    kept[1:-1] = changed[1:] | changed[:-1]
    return track[:, kept]


def _finite(track: Track) -> Track:
    finite = np.isfinite(track)
    return track if finite.all() else track[:, finite.all(axis=0)]
