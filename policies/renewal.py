"""What restarting at an age leads to in the long run, for comparing policies with never restarting."""

import math
from dataclasses import dataclass

from estimators.arrays import FloatArray
from estimators.lifetime import Lifetime
from policies.costs import Costs


@dataclass(frozen=True)
class LongRun:
    crash_probability: float
    cost_rate: float
    availability: float | None
    """None unless the downtimes are known."""


def long_run(life: Lifetime, age: float | None, costs: Costs, downtimes: Costs | None = None) -> LongRun:
    """By renewal-reward, with U = E[min(X, age)]: the cost rate is E[cost] / U, and the availability
    U / (U + E[downtime]). An `age` of None means never restarting.
    """
    end = math.inf if age is None else age
    crashed, up = 1 - life.survival(end), float(life.restricted_mean(end))
    availability = None if downtimes is None else up / (up + float(downtimes.expected(crashed)))
    return LongRun(float(crashed), float(costs.expected(crashed)) / up if up else math.inf, availability)


def crash_share(crash_probability: FloatArray, costs: Costs) -> FloatArray:
    """The share of the expected cost that crashes cause. Planned restarts cause the rest."""
    return costs.crash * crash_probability / costs.expected(crash_probability)
