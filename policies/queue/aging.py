"""The service rate and the hazard as functions of the clock, quick to call one number at a time."""

import math
from bisect import bisect_right

import numpy as np

from estimators.arrays import FloatArray
from estimators.lifetime import Lifetime
from policies.queue.model import Server

_LEVELS = np.geomspace(1e-9, 20, 60)
"""The cumulative hazards between which a distribution is tabulated from its survival."""
_KNOTS_PER_LEVEL = 48
_PERCENTILES = np.arange(0.005, 1, 0.01)
"""Where else jumps are looked for."""
_JUMP_WIDTH = 1e-6
"""A jump in the survival is spread over this share of the age at which it comes."""
_LEAST = 1e-12


class Aging:
    """How one server ages."""

    def __init__(self, server: Server) -> None:
        self._kind = server.clock
        self._clocks = [float(clock) for clock, _ in server.service]
        self._rates = [float(rate) for _, rate in server.service]
        self._hazard = _CumulativeHazard(server.failure)
        self._corners = [*self._clocks, math.inf]
        self._edges = [*self._hazard.edges, math.inf]
        self.settled = max(self._clocks[-1], self._hazard.last_quantile)
        """The clock past which little changes."""

    def service_rate(self, clock: float) -> float:
        right = bisect_right(self._clocks, clock)
        if right in (0, len(self._clocks)):
            return self._rates[right and -1]
        share = (clock - self._clocks[right - 1]) / (self._clocks[right] - self._clocks[right - 1])
        return self._rates[right - 1] + share * (self._rates[right] - self._rates[right - 1])

    def speed(self, clock: float, weight: float) -> float:
        """dc/dt, given the weighted sum of the queue's probabilities."""
        if self._kind == "time":
            return 1.0
        return max(weight, 0.0) * (self.service_rate(clock) if self._kind == "work" else 1.0)

    def mean_hazard(self, start: float, end: float) -> float:
        """The mean over a stretch of the clock, which is finite even where the hazard is not."""
        end = max(end, start * (1 + 1e-9), 1e-100)
        return max(self._hazard.at(end) - self._hazard.at(start), 0.0) / (end - start)

    def next_corner(self, clock: float) -> float:
        """The next clock at which the service rate bends."""
        return self._corners[bisect_right(self._corners, clock)]

    def share_before_jump(self, start: float, end: float) -> float:
        """How much of a stretch of the clock comes before a jump in the survival begins or ends.

        A step across a jump gets it wrong however finely the step is split, so shows no error.
        """
        slack = 1 + _JUMP_WIDTH / 100
        edge = self._edges[bisect_right(self._edges, start * slack)]
        return (edge - start) / (end - start) if edge * slack < end else 1.0


class _CumulativeHazard:
    """H = -log S, linear between knots on logarithmic axes, which is exact for a Weibull.

    A server that fails only when busy outlives the age at which S underflows. The table then grows
    on demand, by integrating the hazard.
    """

    def __init__(self, failure: Lifetime | None) -> None:
        self._failure = failure
        self._ages: list[float] = []
        self._totals: list[float] = []
        self._ended = False
        self.edges: list[float] = []
        self.last_quantile = 0.0
        if failure is not None:
            self._tabulate(failure)

    def at(self, age: float) -> float:
        ages, totals = self._ages, self._totals
        if not ages:
            return 0.0
        while age >= ages[-1] and not self._ended:
            self._extend()
        right = bisect_right(ages, age)
        if right == 0:
            return totals[0] * age / ages[0]
        if right == len(ages):
            return totals[-1] + (age / ages[-1] - 1) / _JUMP_WIDTH**2
        share = math.log(age / ages[right - 1]) / math.log(ages[right] / ages[right - 1])
        return totals[right - 1] * math.pow(totals[right] / totals[right - 1], share)

    def _tabulate(self, failure: Lifetime) -> None:
        quantiles = np.unique(failure.quantile(-np.expm1(-_LEVELS)))
        quantiles = quantiles[(quantiles > 0) & np.isfinite(quantiles)]
        if not quantiles.size:
            return
        between = np.geomspace(quantiles[:-1], quantiles[1:], _KNOTS_PER_LEVEL, endpoint=False)[1:]
        if _jumps(failure, quantiles).size:
            jumps = _jumps(failure, np.union1d(quantiles, failure.quantile(_PERCENTILES)))
            self.edges = np.union1d(jumps * (1 - _JUMP_WIDTH), jumps).tolist()
        ages = np.unique(np.concatenate([self.edges, quantiles, between.ravel()]))
        with np.errstate(divide="ignore"):
            totals = np.maximum.accumulate(np.maximum(-np.log(failure.survival(ages)), _LEAST))
        self.last_quantile = float(quantiles[-1])
        self._append(ages, totals)

    def _extend(self) -> None:
        assert self._failure is not None
        ages = self._ages[-1] * np.geomspace(1, 2, 65)
        with np.errstate(all="ignore"):
            hazards = self._failure.hazard(ages)
            gains = np.diff(ages) * (hazards[1:] + hazards[:-1]) / 2
            self._append(ages[1:], self._totals[-1] + np.cumsum(gains))

    def _append(self, ages: FloatArray, totals: FloatArray) -> None:
        """Add knots up to the age, if any, that nothing survives."""
        alive = totals < 1e30
        self._ages += ages[alive].tolist()
        self._totals += totals[alive].tolist()
        self._ended = not alive.all()


def _jumps(failure: Lifetime, ages: FloatArray) -> FloatArray:
    """Those of `ages` at which the survival jumps."""
    ages = ages[np.isfinite(ages)]
    return ages[failure.survival(ages * (1 - _JUMP_WIDTH)) - failure.survival(ages) > 1e-3]
