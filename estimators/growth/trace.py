"""Samples of one index, put in order and rid of the ones that failed."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.arrays import FloatArray, floats

_Number = TypeVar("_Number", np.float64, np.intp)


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
        return float(self.times[-1] - self.times[0]) if len(self) else 0.0

    @property
    def spacing(self) -> float:
        """The usual time between the latest samples."""
        return median(diff(self.times[-32:])) if len(self) > 1 else 0.0

    def between(self, start: float, end: float = np.inf) -> "Trace":
        """The samples from `start` up to, but without, `end`."""
        first, last = self.times.searchsorted((start, end)).tolist()
        return self if last - first == len(self) else self[first:last]

    def mirrored(self) -> "Trace":
        """Upside down, so that an index where lower is worse rises towards its limit."""
        return Trace(self.times, -self.values, -self.highs, -self.lows)


def median(values: FloatArray) -> float:
    """`numpy.median`, at a tenth of its cost on small arrays."""
    ordered = values.copy()
    ordered.sort()
    return float(ordered[ordered.size // 2] + ordered[(ordered.size - 1) // 2]) / 2


def diff(values: NDArray[_Number]) -> NDArray[_Number]:
    """`numpy.diff`, at a third of its cost on small arrays."""
    differences: NDArray[_Number] = np.subtract(values[1:], values[:-1])
    return differences


def clean(
    times: ArrayLike, values: ArrayLike, lows: ArrayLike | None = None, highs: ArrayLike | None = None
) -> Trace:
    """Sort by time, keep the last of repeated times, and drop gaps written as NaN or as 0."""
    try:
        at, level = floats(times), floats(values)
        low, high = (level if given is None else floats(given) for given in (lows, highs))
    except (TypeError, ValueError) as error:
        raise ValueError(f"times and values must be sequences of numbers: {error}.") from None
    if at.ndim != 1 or not at.shape == level.shape == low.shape == high.shape:
        raise ValueError(f"times and values must be flat and equally long, not {at.shape} and {level.shape}.")
    trace = Trace(at, level, np.fmin(low, level), np.fmax(high, level))
    finite = np.isfinite(at) & np.isfinite(trace.lows) & np.isfinite(trace.highs) & np.isfinite(level)
    if not finite.all():
        trace = trace[finite]
    if not len(trace):
        raise ValueError("There are no samples with a finite time and value.")
    if not (diff(trace.times) > 0).all():
        trace = trace[np.argsort(trace.times, kind="stable")]
        trace = trace[np.append(diff(trace.times) > 0, True)]
    return _without_failed_samples(trace)


def _without_failed_samples(trace: Trace) -> Trace:
    """A zero is a failed sample unless the index was within a few of its usual moves of zero."""
    if trace.lows.all():
        return trace
    good = trace.values != 0
    if np.count_nonzero(good) < 3:
        return trace
    reach = 4 * median(np.abs(diff(trace.values[good])))
    before = np.maximum.accumulate(np.where(good, np.arange(len(trace)), np.argmax(good)))
    far = np.abs(trace.values[before]) > reach
    lows = np.where(far & (trace.lows == 0), trace.values, trace.lows)
    return Trace(trace.times, trace.values, lows, trace.highs)[good | ~far]
