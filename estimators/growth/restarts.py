"""Restarts that nobody marked: sharp, lasting falls back to about where the index began."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import FloatArray
from estimators.growth.trace import Trace, median

_DAY = 86_400.0
_MOST_TRIED = 48
_FEW_TEETH = 16
_LEVEL_TEETH = 0.04
_AT_LIMIT = 0.96
"""A life that got this far from its start to the limit ended in a crash, however regular."""


def find_restarts(trace: Trace, limit: float | None) -> tuple[list[float], float | None]:
    """When later lives began. Falls that make a cycle are none; its length is then returned too."""
    falls = _lasting_falls(trace)
    if not falls:
        return [], None
    starts = np.array(falls)
    period = _cycle(trace, starts, limit)
    if period or _sags_as_far(trace, starts):
        return [], period
    return trace.times[starts].tolist(), None


def teeth_are_level(trace: Trace, period: float) -> bool:
    """Whether a few long teeth, too few to average out, end no higher than they began."""
    if trace.span > _FEW_TEETH * period:
        return False
    first = trace.between(trace.times[0], trace.times[0] + 1.05 * period).values
    last = trace.between(trace.times[-1] - 1.05 * period).values
    gain = min(last.max() - first.max(), last.min() - first.min())
    return bool(gain < _LEVEL_TEETH * np.ptp(first))


def _sags_as_far(trace: Trace, starts: NDArray[np.intp]) -> bool:
    """Whether the index also gives back about as much within the supposed lives, as load does."""
    windows = np.searchsorted(trace.times, np.arange(trace.times[0], trace.times[-1], _window(trace))[:4096])
    firsts = np.unique(np.concatenate((windows, starts)))
    floors = np.minimum.reduceat(trace.values, firsts)
    means = np.add.reduceat(trace.values, firsts) / np.diff(firsts, append=len(trace))
    cuts = np.searchsorted(firsts, starts)
    lives = zip(np.split(floors, cuts), np.split(means, cuts), strict=True)
    sag = max(float((np.maximum.accumulate(low) - mean)[:-1].max(initial=0)) for low, mean in lives)
    return sag > 0.4 * median(trace.values[starts - 2] - trace.values[starts])


def _window(trace: Trace) -> float:
    """For how long a level must hold to count as lasting."""
    return min(trace.span / 32, _DAY / 2)


def _lasting_falls(trace: Trace) -> list[int]:
    """The position of the first sample after each fall."""
    times, values = trace.times, trace.values
    if len(trace) < 8:
        return []
    # A fall may take two samples, as when thinning has averaged across it.
    drops = values[:-1] - np.minimum(values[1:], np.concatenate((values[2:], values[-1:])))
    sharp = (drops[:-1] > np.maximum(0.25 * drops.max(), 0.1 * np.abs(values[:-2]))).nonzero()[0]
    if not sharp.size:
        return []
    window = _window(trace)
    sharp = sharp[np.append(np.diff(sharp) > 1, True)] + 1
    firsts = np.maximum(np.minimum(np.searchsorted(times, times[sharp - 1] - window), sharp - 4), 0)
    # The lowest of each window before a fall. Spikes and quick teeth leave it where it was.
    before = np.minimum.reduceat(values, np.column_stack((firsts, np.maximum(sharp - 1, 1))).ravel())[::2]
    deep = np.flatnonzero(before - np.minimum(values[sharp], values[sharp + 1]) > 0.15 * np.abs(before))
    base = _settles_at(trace, 0, window) if deep.size else 0.0
    falls = []
    for which in deep[-_MOST_TRIED:]:
        at, high = int(sharp[which]), float(before[which])
        fall = high - _settles_at(trace, at, window)
        if (
            fall > max(0.5 * (high - base), 0.15 * abs(high))
            and drops[max(at - 2, 0) : at].max() > 0.6 * fall
        ):
            falls.append(at + int(values[at] - values[at + 1] > 0.2 * fall))
    return [at for first, at in pairwise([0, *falls]) if not _is_pulse(values[first : at + 1])]


def _is_pulse(values: FloatArray) -> bool:
    """Whether a fall, the last of `values`, only undid a rise as sudden, well after the start."""
    kept = np.minimum.accumulate(values[-3::-1])[::-1][values.size // 6 :]
    lag = max(values.size // 20, 2)
    return kept.size > 2 * lag and bool((kept[lag:] - kept[:-lag]).max() > 0.6 * (kept[-1] - values[-1]))


def _settles_at(trace: Trace, first: int, window: float) -> float:
    """The lower quartile of the window that starts at a sample."""
    last = max(int(np.searchsorted(trace.times, trace.times[first] + window)), first + 5)
    following = np.sort(trace.values[first:last])
    return float(following[(following.size + 1) // 4])


def _cycle(trace: Trace, starts: NDArray[np.intp], limit: float | None) -> float | None:
    """The period, if the falls look like a collector's or a log's: about daily, or many and quick.

    They do not when samples are missing at the falls, when lives end at the limit, or when the present
    one has outgrown them all.
    """
    if starts.size < 2:
        return None
    lengths: FloatArray = np.diff(trace.times[starts])
    period = median(lengths)
    if period > 1.25 * _DAY or (starts.size < 3 and period < 0.45 * _DAY):
        return None
    tops = np.maximum.reduceat(trace.highs, np.append(0, starts))
    bottom, top = median(trace.values[starts]), median(tops[:-1])
    at_limit = limit is not None and top - bottom >= _AT_LIMIT * (limit - bottom)
    paused = median(trace.times[starts] - trace.times[starts - 1]) > 2.5 * trace.spacing
    outgrown = trace.times[-1] - trace.times[starts[-1]] > 2 * lengths.max()
    return None if at_limit or paused or outgrown else period
