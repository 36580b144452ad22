"""Restart once the index is seen above a level (Bobbio, Sereno and Anglano, 2001).

A life crashes if the index overshoots the level by more than the headroom above it. That risk is per life,
however often the index is checked. Each growth model gives the risk and the mean life at every level, and
`Thresholds` chooses among them.
"""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import FloatArray
from estimators.passage import GammaPassage, ShockPassage, steps_to_pass
from policies.costs import Costs

_CELLS = 2000


@dataclass(frozen=True)
class ThresholdPlan:
    level: float
    """Above a fresh start. The whole headroom means never restarting."""
    crash_probability: float
    cost_rate: float


@dataclass(frozen=True)
class Thresholds:
    """What each level leads to. The levels rise, and the last is the limit."""

    levels: FloatArray
    crash_probability: FloatArray
    mean_life: FloatArray
    costs: Costs

    @property
    def cost_rate(self) -> FloatArray:
        """Renewal-reward: (restart + (crash - restart) * P(crash)) / mean life."""
        return self.costs.expected(self.crash_probability) / self.mean_life

    def plan(self, row: int) -> ThresholdPlan:
        crashed = self.crash_probability[row]
        cost_rate = self.costs.expected(crashed) / self.mean_life[row]
        return ThresholdPlan(float(self.levels[row]), float(crashed), float(cost_rate))

    def cheapest(self) -> ThresholdPlan:
        return self.plan(int(np.argmin(self.cost_rate)))

    def at_risk(self, risk: float) -> ThresholdPlan:
        """The highest level at which at most this share of lives crash, or else the lowest."""
        return self.plan(max(int(self.crash_probability.searchsorted(risk, side="right")) - 1, 0))

    def never(self) -> ThresholdPlan:
        return self.plan(-1)


def thresholds(growth: GammaPassage | ShockPassage, costs: Costs, also: float = 0.0) -> Thresholds:
    """The whole curve, with the level `also` among its points.

    A gamma process is checked once a step, and shocks are seen as they come. With U(z) the mean number of
    checks that find the index at z or below, one increment leaps from below the level past the limit with
    the probability integral over [0, level] of P(increment > room - z) dU(z).
    """
    room = growth.room
    increment = growth.increment if isinstance(growth, GammaPassage) else growth.shocks.size
    leap = min(float(increment.quantile(1 - 1e-13)), room)
    # Closer together at both ends, where the integrand's slope can be infinite.
    near = room - leap * (1 + np.cos(np.linspace(0, np.pi, _CELLS))) / 2
    levels = np.unique(np.concatenate([np.linspace(0, room - leap, 100), near, [also]]))
    checks = steps_to_pass(increment, levels)
    middles = (levels + np.concatenate([[0.0], levels[:-1]])) / 2
    crashed = np.minimum(np.cumsum(increment.survival(room - middles) * np.diff(checks, prepend=0)), 1)
    crashed[-1] = 1
    lives = growth.step * checks if isinstance(growth, GammaPassage) else growth.shocks.time_to_pass(levels)
    return Thresholds(levels, crashed, lives, costs)


def threshold_at(growth: GammaPassage | ShockPassage, level: float, costs: Costs) -> ThresholdPlan:
    """What a given level, from 0 to the whole headroom, leads to."""
    curve = thresholds(growth, costs, also=level)
    return curve.plan(int(np.searchsorted(curve.levels, level)))


def sampled_thresholds(overshoots: FloatArray, rate: float, full_life: float, costs: Costs) -> Thresholds:
    """The curve from equally likely draws of how far the index overshoots a level, peaks included.

    A life that is never restarted lasts `full_life`, and the index grows by `rate` a second. With a
    headroom h kept, it is shorter by E[max(h - overshoot, 0)] / rate. Levels count from the limit, so
    they are -h.
    """
    kept = np.sort(overshoots)
    safe = np.arange(1, kept.size + 1)
    unused = (safe * kept - kept.cumsum()) / kept.size
    lives = np.maximum(full_life - unused / rate, 1e-3 * full_life)
    return Thresholds(
        levels=np.concatenate((-kept[::-1], [max(-kept[0], 0)])),
        crash_probability=np.concatenate((safe / (kept.size + 1), [1.0])),
        mean_life=np.concatenate((lives[::-1], [full_life])),
        costs=costs,
    )
