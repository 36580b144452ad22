"""The policies that go by a lifetime, behind one signature. Each loads NumPy only when it is called."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from estimators.lifetime import Lifetime
    from estimators.numerics import Function
    from policies.costs import Costs

_DAY = 86_400.0
_USUAL_HORIZON = 365 * _DAY
_WORTHWHILE = 0.95
"""Restarts must bring the rate of crashes below this share of what it is without them."""


@dataclass(frozen=True)
class Checkpoints:
    every: float
    takes: float
    error_mean: float | None = None
    """The mean time to an error that breaks a checkpoint, while one runs."""
    recovery_error_mean: float | None = None


@dataclass(frozen=True, kw_only=True)
class Stakes:
    """What a rule weighs. Times are seconds."""

    risk: float
    costs: Costs
    basis: str
    """The costs in words, to follow "given"."""
    restart_seconds: float | None = None
    crash_seconds: float | None = None
    """With `restart_seconds`, the median downtimes, where any were measured."""
    discount_horizon: float | None = None
    checkpoint: Checkpoints | None = None
    healthy: Lifetime | None = None
    """The time before a crash becomes possible. The lifetime and the restart age count from its end."""


@dataclass(frozen=True)
class AgePlan:
    age: float | None
    why: str
    """What the restart is for, to end a sentence. With no age, a whole sentence on why there is none."""
    label: str
    curve: Function
    """What the rule weighs at each restart age, named by `label`."""
    conditional: Callable[[float], float | None] | None = None
    """The wait for a life that is known to have reached an age, if that knowledge changes the plan."""
    availability: Callable[[float | None], float] | None = None
    """At any restart age, if the rule has a model of its own for that."""

    def for_life_aged(self, age: float) -> float | None:
        """The age at which to restart a life that has lasted until `age`."""
        if self.conditional is None or self.age is None or age <= 0:
            return self.age
        wait = self.conditional(age)
        return None if wait is None else age + wait


AgeRule = Callable[["Lifetime", Stakes], AgePlan]


def by_risk(life: Lifetime, stakes: Stakes) -> AgePlan:
    """The age by which `risk` of the lives crash, among those that reached the present age."""
    from policies.risk import restart_at_risk

    age, share = restart_at_risk(life, stakes.risk), f"{100 * stakes.risk:.3g}%"
    why = f"to keep the crash risk under {share}"
    conditional: Callable[[float], float | None] | None = partial(restart_at_risk, life, stakes.risk)
    if not age or age <= (stakes.restart_seconds or 0) or _crashes_left(life, age) > _WORTHWHILE:
        cheapest = by_cost(life, stakes)
        age, conditional = cheapest.age, cheapest.conditional
        why = f"No restart time holds the risk to {share} and also makes crashes rarer."
        if age is not None:
            why = f"{cheapest.why}; early crashes put a risk of {share} out of reach"
    return AgePlan(age, why, "Crash probability", lambda ages: 1 - life.survival(ages), conditional)


def by_cost(life: Lifetime, stakes: Stakes) -> AgePlan:
    from policies.interval import cheapest_interval, cheapest_wait, cost_rate

    best = cheapest_interval(life, stakes.costs)

    def conditional(age: float) -> float | None:
        if age < (best.restart_after or 0):
            return (best.restart_after or 0) - age
        return cheapest_wait(life.residual(age), stakes.costs, best.cost_rate)

    why = _why(best.restart_after, "keep the cost lowest", stakes)
    return AgePlan(
        best.restart_after,
        why,
        "Cost per day",
        lambda ages: _DAY * cost_rate(life, ages, stakes.costs),
        conditional,
    )


def by_discounted_cost(life: Lifetime, stakes: Stakes) -> AgePlan:
    from estimators.distributions import Constant
    from policies.discounted import TwoStage, cheapest_discounted, discounted_cost_rate

    instant, healthy = 1e-6 * float(life.quantile(0.5)), stakes.healthy or Constant(0.0)
    repair, restart = stakes.crash_seconds or instant, stakes.restart_seconds or instant
    service = TwoStage(
        healthy=healthy,
        failure=life,
        repair=Constant(repair),
        restart=Constant(restart),
        repair_cost_rate=stakes.costs.crash / repair,
        restart_cost_rate=stakes.costs.restart / restart,
        discount_rate=1 / (stakes.discount_horizon or _USUAL_HORIZON),
    )
    wait = cheapest_discounted(service).restart_after
    if wait == 0 and healthy.mean() == 0:
        wait = None  # Nothing but restarts is cheap only because the service never runs.
    why = _why(wait, "keep the cost lowest", stakes)
    return AgePlan(
        wait, why, "Discounted cost per day", lambda waits: _DAY * discounted_cost_rate(service, waits)
    )


def by_availability(life: Lifetime, stakes: Stakes) -> AgePlan:
    """The costs are taken as seconds of downtime.

    A restart saves its work first, and a crash redoes the work since the last checkpoint, half an
    interval on average. Without that, restarting would look like a cheap way to skip checkpoints.
    """
    from estimators.distributions import Constant
    from estimators.errors import ModelError
    from policies.checkpoint.exact import Exact
    from policies.checkpoint.model import Checkpointed

    if (checkpoint := stakes.checkpoint) is None:
        raise ModelError("The checkpoint policy needs to be told how often checkpoints come.")
    errors, recovery_errors = checkpoint.error_mean, checkpoint.recovery_error_mean
    solver = Exact(
        Checkpointed(
            failure=life,
            interval=Constant(checkpoint.every),
            checkpoint=Constant(checkpoint.takes),
            load=Constant(0.0),
            recovery=Constant(stakes.costs.crash + checkpoint.every / 2),
            restart=Constant(stakes.costs.restart + checkpoint.takes),
            checkpoint_error_rate=1 / errors if errors else 0.0,
            recovery_error_rate=1 / recovery_errors if recovery_errors else 0.0,
        )
    )
    best = solver.best()
    why = _why(best.restart_after, f"keep availability highest, at {best.availability:.3%}", stakes)
    return AgePlan(
        best.restart_after or None,
        why,
        "Availability",
        lambda ages: solver.figures(ages)[0],
        availability=lambda age: solver.plan_at(age).availability,
    )


def _crashes_left(life: Lifetime, age: float) -> float:
    """The rate of crashes when restarting at `age`, as a share of that with no restarts."""
    return float((1 - life.survival(age)) / life.restricted_mean(age)) * life.mean()


def _why(age: float | None, aim: str, stakes: Stakes) -> str:
    if age is not None:
        return f"to {aim}, given {stakes.basis}"
    why = f"Restarts would not pay, given {stakes.basis}."
    cheap_crash = stakes.costs.crash <= 2 * stakes.costs.restart
    return f"{why} Set crash_cost if a crash costs more than that." if cheap_crash else why
