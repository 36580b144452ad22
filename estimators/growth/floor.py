"""A whole history, restarts and all, as a floor and what comes and goes on top of it.

Peaks come from load, so those of every life bear on the present one. The floor follows a restart by
itself, so one that was not recognised does no harm.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth.fit import Growth
from estimators.growth.peaks import Peaks
from estimators.growth.trace import Trace, deviation, diff, median, running_min

_CELLS = 16
"""In the time for which a level must hold."""
_MOST_CELLS = 1024
_MOST_LIVES = 64


@dataclass(frozen=True)
class Floor:
    """Arrays hold one value for each of the cells that the history is cut into."""

    times: FloatArray
    levels: FloatArray
    """The floor in hindsight."""
    known: FloatArray
    """The floor as it was known at the time."""
    tops: FloatArray
    excess: FloatArray
    """The highest reading, and how far it stood above the floor."""
    load: float
    """The highest excess that filled a whole cell and was given back."""
    latest: float
    reading: float
    """The floor as it is known now, and the last sample."""
    rate: float
    seconds: float

    @property
    def error(self) -> float:
        """By how much hindsight has lately corrected the floor."""
        return deviation((self.levels - self.known)[-3 * _CELLS :])

    @property
    def scale(self) -> float:
        """The variance over the mean of the floor's gains, which bounds the scale of a gamma process."""
        gains = self.levels[_CELLS // 4 :] - self.levels[: -_CELLS // 4]
        gains = gains[gains > 0]
        return deviation(gains) ** 2 * gains.size / float(gains.sum()) if gains.size > _CELLS // 2 else np.inf

    def level(self, growth: Growth) -> float:
        """Where the floor puts the fitted level now, by their usual distance."""
        within, path = self._along(growth)
        return self.latest + median(path - self.known[within])

    def peaks(self, growth: Growth | None = None) -> Peaks:
        """Measured from the fitted level, or without one from the floor."""
        heights = self.excess
        if growth:
            within, path = self._along(growth)
            heights = heights - median(path - self.levels[within])
            # Quick growth hides part of a cycle from the floor, and a jump outruns the path.
            direct = np.minimum(self.tops[within] - path, 2 * self.excess[within])
            heights[within] = np.maximum(heights[within], direct)
        # One burst of load is one peak, however many cells it fills.
        together = min(max(heights.size // (3 * _CELLS // 2), 1), _CELLS)
        highest = np.maximum.reduceat(heights, np.arange(0, heights.size, together))
        return Peaks(np.maximum(np.sort(highest), 0), self.seconds)

    def _along(self, growth: Growth) -> tuple[slice, FloatArray]:
        """The cells of the fitted window, and the path at each."""
        first = min(int(self.times.searchsorted(growth.path_times[0])), self.times.size - 1)
        return slice(first, None), np.interp(self.times[first:], growth.path_times, growth.path)


def find_floor(history: Trace, rate: float, hold: float, starts: Sequence[float] = ()) -> Floor:
    """The floor is the level that the index does not fall below for `hold` seconds to come.

    Before a restart, and at the end, it is the lowest of the past `hold` seconds, carried forward at `rate`.
    `starts` are those of the later lives, as far as they are known.
    """
    history = history.between(history.times[-1] - hold * _MOST_CELLS / _CELLS)
    edges = history.times[0] + hold / _CELLS * np.arange(int(history.span / hold * _CELLS) + 1)
    firsts = history.times.searchsorted(edges)
    firsts = firsts[np.append(True, diff(firsts) > 0) & (firsts < len(history))]
    reach = max(round(_CELLS * firsts.size / edges.size), 1)
    trend, settled = _detrended(history, rate, starts)
    lows = np.minimum.reduceat(history.lows, firsts)
    ahead = running_min(lows[::-1], reach)[::-1] - trend[firsts]
    behind = running_min(np.minimum.reduceat(settled, firsts), reach)
    # A cell that holds a restart has the floor of the cell before it.
    detrended = np.maximum(ahead, np.append(behind[0], behind[:-1]))
    # What the index gained within a cell and then kept, as in a warm-up or a jump, was no peak.
    kept = np.append(ahead[1:], history.values[-1] - trend[-1])
    tops = np.maximum.reduceat(history.highs - trend, firsts)
    excess = tops - np.maximum(detrended, kept)
    excess[0] = excess[1:2].sum()  # The first cell has none before it.
    levels = detrended + trend[firsts]
    return Floor(
        times=history.times[firsts],
        levels=levels,
        known=behind + trend[firsts],
        tops=tops + trend[firsts],
        excess=excess,
        load=float((lows - levels)[:-reach].max(initial=0)),
        latest=float(behind[-1] + trend[-1]),
        reading=float(history.values[-1]),
        rate=rate,
        seconds=max(history.span, hold / _CELLS),
    )


def _detrended(history: Trace, rate: float, starts: Sequence[float]) -> tuple[FloatArray, FloatArray]:
    """The growth up to each sample, summed over all lives, and the lows without it.

    An earlier life that grew faster has its own rate, and its warm-up is raised to where it settled.
    Otherwise both would be left behind as peaks.
    """
    ages = history.times - history.times[0]
    trend, lows = rate * ages, history.lows
    bounds = pairwise([0, *history.times.searchsorted(starts[-_MOST_LIVES:]).tolist()])
    thirds = [(first, first + (end - first) // 3, end) for first, end in bounds if end - first >= 3]
    for first, second, end in thirds:
        firsts = np.array((first, second, end - (second - first)))
        # The lesser rate of the life's two halves, which neither a warm-up nor load raises.
        faster = (diff(np.minimum.reduceat(lows[:end], firsts)) / diff(ages[firsts])).min() - rate
        if faster > 0:
            trend[first:] += faster * (np.minimum(ages[first:], ages[end - 1]) - ages[first])
    settled = lows - trend
    for first, second, end in thirds:
        settled[first:second] = np.maximum(settled[first:second], settled[second:end].min())
    return trend, settled
