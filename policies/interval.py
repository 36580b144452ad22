"""Restart at the fixed age that costs least in the long run."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray
from estimators.lifetime import Lifetime
from policies.costs import Costs
from policies.search import best_age


@dataclass(frozen=True)
class IntervalPlan:
    restart_after: float | None
    """None means never: let it run until it fails."""
    crash_probability: float
    cost_rate: float


def cost_rate(life: Lifetime, age: ArrayLike, costs: Costs) -> FloatArray:
    """The mean cost of a life X that is ended at `age`, over its mean length.

    That is E[crash if X <= age, else restart] / E[min(X, age)], and also the cost rate in the long run.
    """
    with np.errstate(divide="ignore", over="ignore"):
        return costs.expected(1 - life.survival(age)) / life.restricted_mean(age)


def plan_at(life: Lifetime, restart_after: float | None, costs: Costs) -> IntervalPlan:
    """What restarting at a given age leads to."""
    age = math.inf if restart_after is None else restart_after
    return IntervalPlan(restart_after, float(1 - life.survival(age)), float(cost_rate(life, age, costs)))


def cheapest_interval(life: Lifetime, costs: Costs) -> IntervalPlan:
    """The age with the lowest `cost_rate`, for lives that start fresh."""
    return plan_at(life, best_age(life, lambda age: cost_rate(life, age, costs)), costs)


def cheapest_wait(time_left: Lifetime, costs: Costs, long_run_rate: float) -> float | None:
    """How much longer to let the present life run: 0 for no longer, None for as long as it lasts.

    Each moment gained puts off the later lives, which cost `long_run_rate`. So the wait t minimises
    restart * S(t) + crash * F(t) - long_run_rate * integral of S over [0, t], S being that of `time_left`.
    """

    def net_cost(wait: FloatArray) -> FloatArray:
        gained = long_run_rate * time_left.restricted_mean(wait) if long_run_rate > 0 else 0
        # The added constant keeps the sum away from 0, where a relative margin would vanish.
        return costs.expected(1 - time_left.survival(wait)) - gained + costs.crash

    if time_left.survival(0) == 0:
        return 0.0
    return best_age(time_left, net_cost)
