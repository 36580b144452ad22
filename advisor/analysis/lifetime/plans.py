"""Each policy's restart age, for a lifetime that was fitted to recorded lives."""

from dataclasses import dataclass

from advisor.analysis.lifetime.outages import Outages
from advisor.analysis.lifetime.terms import Checkpoints
from advisor.core.wording import DAY, YEAR, number
from estimators.laws import Constant
from estimators.lifetime import Lifetime
from estimators.numerics import Function
from policies.checkpoint.exact import Exact
from policies.checkpoint.model import Checkpointed
from policies.discounted import TwoStage, cheapest_discounted, discounted_cost_rate
from policies.interval import cheapest_interval, cost_rate
from policies.risk import restart_at_risk

_WORTHWHILE = 0.95
"""Restarts must bring the rate of crashes below this share of what it is without them."""


@dataclass(frozen=True)
class Plan:
    age: float | None
    why: str
    """What the restart is for, to end a sentence. With no age, a whole sentence on why there is none."""
    label: str
    curve: Function


def by_risk(life: Lifetime, risk: float, outages: Outages) -> Plan:
    """The age by which `risk` of all lives crash. Counted from the present age, it would never arrive."""
    age, share = restart_at_risk(life, risk), f"{number(100 * risk)}%"
    why = f"to keep the crash risk under {share}"
    if not age or age <= (outages.restart_seconds or 0) or _crashes_left(life, age) > _WORTHWHILE:
        cheapest = by_cost(life, outages)
        age = cheapest.age
        why = f"No restart time holds the risk to {share} and also makes crashes rarer."
        if age is not None:
            why = f"{cheapest.why}; early crashes put a risk of {share} out of reach"
    return Plan(age, why, "Chance of a crash first", lambda ages: 1 - life.survival(ages))


def by_cost(life: Lifetime, outages: Outages) -> Plan:
    age = cheapest_interval(life, outages.costs).restart_after
    why = _why(age, "keep the cost lowest", outages)
    return Plan(age, why, "Cost per day", lambda ages: DAY * cost_rate(life, ages, outages.costs))


def by_discounted_cost(healthy: Lifetime, failure: Lifetime, rate: float | None, outages: Outages) -> Plan:
    """Its age counts from the end of the healthy time."""
    instant = 1e-6 * float(failure.quantile(0.5))
    repair, restart = outages.crash_seconds or instant, outages.restart_seconds or instant
    service = TwoStage(
        healthy=healthy,
        failure=failure,
        repair=Constant(repair),
        restart=Constant(restart),
        repair_cost_rate=outages.costs.crash / repair,
        restart_cost_rate=outages.costs.restart / restart,
        discount_rate=1 / YEAR if rate is None else rate,
    )
    wait = cheapest_discounted(service).restart_after
    if wait == 0 and healthy.mean() == 0:
        wait = None  # Nothing but restarts is cheap only because the service never runs.
    why = _why(wait, "keep the cost lowest", outages)
    return Plan(
        wait, why, "Discounted cost per day", lambda waits: DAY * discounted_cost_rate(service, waits)
    )


def by_availability(life: Lifetime, checkpoints: Checkpoints, outages: Outages) -> Plan:
    """The costs are taken as seconds of downtime.

    A restart saves its work first, and a crash redoes the work since the last checkpoint, half an
    interval on average. Without that, restarting would look like a cheap way to skip checkpoints.
    """
    errors, recovery_errors = checkpoints.error_mean, checkpoints.recovery_error_mean
    solver = Exact(
        Checkpointed(
            failure=life,
            interval=Constant(checkpoints.every),
            checkpoint=Constant(checkpoints.takes),
            load=Constant(0.0),
            recovery=Constant(outages.costs.crash + checkpoints.every / 2),
            restart=Constant(outages.costs.restart + checkpoints.takes),
            checkpoint_error_rate=1 / errors if errors else 0.0,
            recovery_error_rate=1 / recovery_errors if recovery_errors else 0.0,
        )
    )
    best = solver.best()
    why = _why(best.restart_after, f"keep availability highest, at {best.availability:.3%}", outages)
    return Plan(best.restart_after or None, why, "Availability", lambda ages: solver.figures(ages)[0])


def _crashes_left(life: Lifetime, age: float) -> float:
    """The rate of crashes when restarting at `age`, as a share of that with no restarts."""
    return float((1 - life.survival(age)) / life.restricted_mean(age)) * life.mean()


def _why(age: float | None, aim: str, outages: Outages) -> str:
    if age is not None:
        return f"to {aim}, given {outages.basis}"
    why = f"Restarts would not pay, given {outages.basis}."
    cheap_crash = outages.costs.crash <= 2 * outages.costs.restart
    return f"{why} Set crash_cost if a crash costs more than that." if cheap_crash else why
