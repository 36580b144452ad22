"""How far an index rises above its level, and so how early a peak reaches the limit."""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth import parameters

_TOP = 5
"""How many of the highest peaks tell how much higher one may yet come."""
_BEYOND = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6])


@dataclass(frozen=True)
class Peaks:
    heights: FloatArray
    """The highest excess over the level in each spell of time, in rising order."""
    seconds: float
    """For how long they were watched."""

    @property
    def highest(self) -> float:
        return max(float(self.heights[-1]), 0.0)

    def exposure(self, fresh_headroom: float) -> "Exposure":
        """The peaks that a restart can avert, with an allowance for higher ones than were seen.

        No restart is advised before `LEAST_LOST` of the fresh headroom is gone, so taller peaks count as
        just that tall. The gap among the highest peaks tells how much higher they may yet come, the more so
        the larger it is beside them. They are raised by that, and a record, due once in `seconds`, lies an
        exponential way beyond. Neither step exceeds the highest peak, or a small share of the headroom left.
        """
        tallest = (1 - parameters.LEAST_LOST) * max(fresh_headroom, 0)
        seen, tail = np.minimum(self.heights, tallest), 0.0
        if seen.size > _TOP and (gap := float(seen[-_TOP:].mean() - seen[-_TOP - 1])) > 0:
            highest = float(seen[-1])
            most = max(min(parameters.PEAK_REACH * (fresh_headroom - highest), highest), 0)
            allowance, tail = min(gap * (1 + parameters.PEAK_ALLOWANCE * gap / highest), most), min(gap, most)
            seen = seen + allowance * np.minimum(seen / max(seen[-_TOP - 1], gap / _TOP), 1) ** _TOP
        heights = np.concatenate((seen, seen[-1] + tail * _BEYOND))
        within = (seen[1:] - seen[:-1]) * np.arange(seen.size, 1, -1)
        beyond = tail * (np.exp(-_BEYOND) - np.exp(-_BEYOND[-1]))
        areas = np.concatenate((tail + within[::-1].cumsum()[::-1], [tail], beyond))
        return Exposure(heights, areas / self.seconds, self.highest > tallest > 0)


@dataclass(frozen=True)
class Exposure:
    """At each height, the integral from there upwards of the rate of peaks that high."""

    heights: FloatArray
    areas: FloatArray
    too_tall: bool
    """Whether some peak would come close to the limit even after a restart."""

    def margins(self, rates: FloatArray, draws: FloatArray, headroom: float = np.inf) -> FloatArray:
        """The headroom that is left when a peak first reaches the limit, for unit exponential `draws`.

        A level that rises at a rate v, from `headroom` down to m, meets such peaks
        (area(m) - area(headroom)) / v times on average.
        """
        met = draws * rates + np.interp(headroom, self.heights, self.areas)
        return np.interp(met, self.areas[::-1], self.heights[::-1])


NO_EXPOSURE = Exposure(np.zeros(1), np.zeros(1), too_tall=False)
