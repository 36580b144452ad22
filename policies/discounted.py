"""Restart so that all future outages, discounted, cost least (Dohi, Danjou and Okamura)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray, floats
from estimators.lifetime import Lifetime
from policies.search import best_age


@dataclass(frozen=True, kw_only=True)
class TwoStage:
    """A service that is `healthy` for a time, and from then on takes `failure` to fail."""

    healthy: Lifetime
    failure: Lifetime
    repair: Lifetime
    restart: Lifetime
    repair_cost_rate: float
    restart_cost_rate: float
    discount_rate: float


@dataclass(frozen=True)
class DiscountedPlan:
    restart_after: float | None
    """From the end of the healthy time: 0 for at once, None for never."""
    total_cost: float
    """Infinite without discounting."""
    cost_rate: float
    crash_probability: float


def discounted_cost_rate(service: TwoStage, wait: ArrayLike) -> FloatArray:
    """The steady payment that is worth as much as all future outages: the total cost times the rate.

    It is one cycle's discounted cost over its discounted length. With d the discounted mean of a time,
    l the Laplace transform of the healthy time, g = E[exp(-rate X); X <= t] and h = exp(-rate t) S(t):

        l (repair_cost_rate g d_repair + restart_cost_rate h d_restart)
        / (d_healthy + l (d_failure(t) + g d_repair + h d_restart))

    Unlike the paper's form this loses no digits at a small rate. At 0 it is the long-run cost rate.
    """
    rate, waits = service.discount_rate, floats(wait)
    running = service.failure.discounted_mean(rate, waits)
    restarted = service.failure.survival(waits) * (np.exp(-rate * waits) if rate else 1)
    repairing = np.maximum(1 - restarted - rate * running, 0) * service.repair.discounted_mean(rate)
    restarting = restarted * service.restart.discounted_mean(rate)
    reached = service.healthy.laplace(rate)
    cost = reached * (service.repair_cost_rate * repairing + service.restart_cost_rate * restarting)
    length = service.healthy.discounted_mean(rate) + reached * (running + repairing + restarting)
    # A cycle of no length is nothing but restarts.
    return np.divide(cost, length, out=np.full_like(waits, service.restart_cost_rate), where=length > 0)


def discounted_at(service: TwoStage, restart_after: float | None) -> DiscountedPlan:
    """What restarting a given time after the healthy time ends leads to."""
    wait = math.inf if restart_after is None else restart_after
    rate = float(discounted_cost_rate(service, wait))
    total = rate / service.discount_rate if service.discount_rate else math.inf
    return DiscountedPlan(restart_after, total, rate, float(1 - service.failure.survival(wait)))


def cheapest_discounted(service: TwoStage) -> DiscountedPlan:
    """The wait with the lowest total cost.

    With a Kaplan-Meier `failure` this is the estimator from the discounted total time on test.
    """
    wait = best_age(service.failure, lambda waits: discounted_cost_rate(service, waits))
    return discounted_at(service, wait)
