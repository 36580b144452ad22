"""Look at the index once a step, and restart when it is above a level (Bobbio, Sereno and Anglano, 2001)."""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import FloatArray
from estimators.passage import GammaPassage, steps_to_pass
from policies.costs import Costs

_CELLS = 2000


@dataclass(frozen=True)
class ThresholdPlan:
    level: float
    """Above a fresh start. The whole room means never restarting."""
    crash_probability: float
    cost_rate: float


@dataclass(frozen=True)
class Thresholds:
    """What each level, from a fresh start to the limit, leads to."""

    levels: FloatArray
    crash_probability: FloatArray
    cost_rate: FloatArray

    def plan(self, row: int) -> ThresholdPlan:
        return ThresholdPlan(
            float(self.levels[row]), float(self.crash_probability[row]), float(self.cost_rate[row])
        )

    def cheapest(self) -> ThresholdPlan:
        return self.plan(int(np.argmin(self.cost_rate)))


def thresholds(growth: GammaPassage, costs: Costs, also: float = 0.0) -> Thresholds:
    """The whole curve, with the level `also` among its points.

    With U(z) the mean number of looks that find the index at z or below, a life lasts U(level) steps.
    It crashes if one increment leaps from below the level past the limit, which has the probability
    integral over [0, level] of P(increment > room - z) dU(z).
    """
    room, increment = growth.room, growth.increment
    leap = min(float(increment.quantile(1 - 1e-13)), room)
    # Closer together at both ends, where the integrand's slope can be infinite.
    near = room - leap * (1 + np.cos(np.linspace(0, np.pi, _CELLS))) / 2
    levels = np.unique(np.concatenate([np.linspace(0, room - leap, 100), near, [also]]))
    looks = steps_to_pass(increment, levels)
    middles = (levels + np.concatenate([[0.0], levels[:-1]])) / 2
    crashed = np.minimum(np.cumsum(increment.survival(room - middles) * np.diff(looks, prepend=0)), 1)
    crashed[-1] = 1
    return Thresholds(levels, crashed, costs.expected(crashed) / (growth.step * looks))


def threshold_at(growth: GammaPassage, level: float, costs: Costs) -> ThresholdPlan:
    """What a given level, from 0 to the whole room, leads to."""
    curve = thresholds(growth, costs, also=level)
    return curve.plan(int(np.searchsorted(curve.levels, level)))
