"""Samples of one index, put in order and rid of the ones that failed."""

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.arrays import FloatArray, floats
from estimators.errors import ModelError
from estimators.growth import parameters

_Number = TypeVar("_Number", np.float64, np.intp)
_EVEN = (np.arange(256) + 0.5) / 256


@dataclass(frozen=True)
class Trace:
    """Values at rising times. `lows` and `highs` differ from `values` only where history was thinned."""

    times: FloatArray
    values: FloatArray
    lows: FloatArray
    highs: FloatArray

    def __len__(self) -> int:
        return self.times.size

    def __getitem__(self, which: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Trace":
        return Trace(self.times[which], self.values[which], self.lows[which], self.highs[which])

    @property
    def span(self) -> float:
        return self.times.item(-1) - self.times.item(0) if self.times.size else 0.0

    @property
    def spacing(self) -> float:
        """The usual time between the latest samples."""
        return median(diff(self.times[-32:])) if len(self) > 1 else 0.0

    def between(self, start: float, end: float = np.inf) -> "Trace":
        """The samples from `start` up to, but without, `end`."""
        first, last = self.times.searchsorted(start), self.times.searchsorted(end)
        return self if last - first == self.times.size else self[first:last]

    def held_for(self, seconds: float) -> float:
        """The highest level that the index was at or above for this long in all; -inf if it is shorter."""
        if self.span <= seconds:
            return -np.inf
        even = np.interp(self.times[0] + self.span * _EVEN, self.times, self.values)
        even.sort()
        return float(even[-1 - int(seconds / self.span * even.size)])

    def mirrored(self) -> "Trace":
        """Upside down, so that an index where lower is worse rises towards its limit."""
        return Trace(self.times, -self.values, -self.highs, -self.lows)


def median(values: FloatArray) -> float:
    """`numpy.median`, at a tenth of its cost on small arrays."""
    ordered = values.copy()
    ordered.sort()
    return (ordered.item(ordered.size // 2) + ordered.item((ordered.size - 1) // 2)) / 2


def deviation(values: FloatArray) -> float:
    """`numpy.std`, at a quarter of its cost on small arrays."""
    centred = values - values.sum() / values.size
    return math.sqrt(centred @ centred / values.size)


def diff(values: NDArray[_Number]) -> NDArray[_Number]:
    """`numpy.diff`, at a third of its cost on small arrays."""
    differences: NDArray[_Number] = np.subtract(values[1:], values[:-1])
    return differences


def running_min(values: FloatArray, count: int) -> FloatArray:
    """The least of each value and the `count` - 1 before it."""
    least, covered = values.copy(), 1
    while covered < count:
        shift = min(covered, count - covered)
        least[shift:] = np.minimum(least[shift:], least[:-shift])
        covered += shift
    return least


def clean(
    times: ArrayLike, values: ArrayLike, lows: ArrayLike | None = None, highs: ArrayLike | None = None
) -> Trace:
    """Sort by time, keep the last of repeated times, and drop gaps written as NaN or as 0."""
    try:
        at, level = floats(times), floats(values)
        low, high = (level if given is None else floats(given) for given in (lows, highs))
    except (TypeError, ValueError) as error:
        raise ModelError(f"times and values must be sequences of numbers: {error}.") from None
    if at.ndim != 1 or not at.shape == level.shape == low.shape == high.shape:
        raise ModelError(f"times and values must be flat and equally long, not {at.shape} and {level.shape}.")
    trace, finite = Trace(at, level, level, level), np.isfinite(at) & np.isfinite(level)
    if lows is not None or highs is not None:
        trace = Trace(at, level, np.fmin(low, level), np.fmax(high, level))
        finite &= np.isfinite(trace.lows) & np.isfinite(trace.highs)
    if not finite.all():
        trace = trace[finite]
    if not len(trace):
        raise ModelError("There are no samples with a finite time and value.")
    if not (diff(trace.times) > 0).all():
        trace = trace[np.argsort(trace.times, kind="stable")]
        trace = trace[np.append(diff(trace.times) > 0, True)]
    return _without_failed_samples(trace)


def _without_failed_samples(trace: Trace) -> Trace:
    """Drop the zeros that stand for failed samples: brief runs, far from where the index was."""
    if trace.lows.all():
        return trace
    good = trace.values != 0
    if np.count_nonzero(good) < 3:
        return trace
    reach = parameters.STANDS_OUT * median(np.abs(diff(trace.values[good])))
    places = np.arange(len(trace))
    before = np.maximum.accumulate(np.where(good, places, -1))
    after = np.minimum.accumulate(np.where(good, places, len(trace))[::-1])[::-1]
    far = np.abs(trace.values[np.maximum(before, good.argmax())]) > reach
    lasted = trace.times[after - 1] - trace.times[np.minimum(before + 1, places)]
    # A run that has not ended cannot wait to be seen as long: it may be a disk that is full now.
    brief = (after - before <= parameters.HELD_SAMPLES) | (
        (lasted < trace.span / parameters.BLOCKS) & (after < len(trace))
    )
    lows = np.where(far & (trace.lows == 0), trace.values, trace.lows)
    return Trace(trace.times, trace.values, lows, trace.highs)[good | ~(far & brief)]
