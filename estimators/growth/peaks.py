"""How far an index rises above its lasting level, and so how early a peak reaches the limit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth.fit import Growth

_BEYOND = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 9, 14])
_TOP = 5
"""How many of the highest peaks tell how much higher one may yet come."""


@dataclass(frozen=True)
class Peaks:
    heights: FloatArray
    """The highest excess over the lasting level in each block, in rising order."""
    block: float
    """Seconds in a block."""
    separate: float = 1.0
    """The extremal index: the share of high blocks that start a peak, and do not continue one."""

    @cached_property
    def _exposure(self) -> tuple[FloatArray, FloatArray]:
        """Heights h, and the integral from h upwards of the rate, per block, of peaks that high.

        Past the highest seen, the tail is the exponential that the top spacings suggest, widened to a
        Pareto because they are so few.
        """
        seen, count = self.heights, self.heights.size
        tail = float(seen[-_TOP:].mean() - seen[-_TOP - 1]) if count > _TOP else 0.0
        heights = np.concatenate((seen, seen[-1] + tail * _BEYOND))
        above = np.concatenate((np.arange(count, 0, -1), (1 + _BEYOND / _TOP) ** -_TOP)) / (count + 1)
        rate = -self.separate * np.log1p(-above)
        areas = np.diff(heights) * (rate[1:] + rate[:-1]) / 2
        return heights, np.append(np.cumsum(areas[::-1])[::-1], 0)

    def margins(self, pace: FloatArray, patience: FloatArray, headroom: float = np.inf) -> FloatArray:
        """The room that is left under the limit when a peak first reaches it.

        A level that rises v a block, from `headroom` down to a gap m, meets such peaks
        (exposure(m) - exposure(headroom)) / v times on average. `patience` is a unit exponential draw.
        """
        heights, exposure = self._exposure
        met = patience * pace * self.block + np.interp(headroom, heights, exposure)
        return np.interp(met, exposure[::-1], heights[::-1])


NO_PEAKS = Peaks(np.zeros(1), 1.0)


def measure_peaks(growth: Growth, grows: bool) -> tuple[Peaks, float]:
    """The peaks, and by how much the last sample stands above all that they explain: a fresh jump."""
    stretch, blocks = growth.stretch, growth.blocks
    if growth.floor:
        return NO_PEAKS, 0.0
    level = growth.level_at(stretch.times, grows)
    # A level that the index never fell under again was no peak, though it came faster than the path.
    kept = np.minimum.accumulate(stretch.values[::-1])[::-1]
    highest = np.maximum.reduceat(stretch.highs - np.maximum(level, kept), blocks.firsts)
    highest = highest[blocks.count // 12 :]  # The first blocks may still hold the start-up.
    heights = np.sort(highest)
    high = highest >= heights[3 * heights.size // 4]
    runs = np.count_nonzero(high[1:] & ~high[:-1]) + int(high[0])
    separate = min(runs / (np.count_nonzero(high) * max(1 - high.mean(), 1e-9)), 1)
    jump = float(stretch.values[-1] - level[-1] - max(heights[-2], 0))
    return Peaks(heights, stretch.span / blocks.count, separate), max(jump, 0.0)
