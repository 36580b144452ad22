"""What was fitted to a service's lives and what each policy leads to, as figures and charts."""

import math
from collections.abc import Mapping

import numpy as np

from advisor.analysis.clocks import Ages
from advisor.analysis.lifetime.evidence import Record
from advisor.core.chart import Axis, Chart, Mark, Trace
from advisor.core.fit import NEVER, Expected, Fit
from estimators.choice import parameters_of
from estimators.hazard import HazardFit
from estimators.kaplan_meier import KaplanMeier
from estimators.lifetime import Lifetime
from policies.age_rules import AgePlan, Stakes
from policies.costs import Costs
from policies.renewal import long_run

_UNITS = {"time": "seconds", "busy": "seconds", "work": "requests"}
_AXES = {
    "time": Axis("Age", "seconds"),
    "busy": Axis("Busy time", "seconds"),
    "work": Axis("Requests served"),
}
_POINTS = 200


def fit_of(found: HazardFit, record: Record) -> Fit | None:
    """Its scale and mean are on the clock that was used."""
    if found.kind is None or found.fitted is None:
        return None
    own, ages = parameters_of(found.fitted), record.ages
    parameters = {name: value for name, value in own.items() if name in ("shape", "sigma", "phases")}
    for name, seconds in (("scale", own.get("scale")), ("mean", found.origin + found.fitted.mean())):
        if seconds and np.isfinite(seconds):
            parameters[f"{name}_{_UNITS[ages.clock]}"] = seconds * ages.rate
    return Fit(found.kind, parameters, ages.clock, record.favoured)


def expectations(life: Lifetime, plans: Mapping[str, AgePlan], stakes: Stakes, ages: Ages) -> list[Expected]:
    """Each policy's long run, and last that of never restarting."""
    restart, crash = stakes.restart_seconds, stakes.crash_seconds
    downtimes = Costs(restart, crash) if restart and crash else None
    modelled = next((plan.availability for plan in plans.values() if plan.availability), None)
    rows = []
    for policy, age in {**{name: plan.age for name, plan in plans.items()}, NEVER: None}.items():
        run = long_run(life, age, stakes.costs, downtimes)
        rows.append(
            Expected(
                policy=policy,
                restart_after_seconds=age,
                restart_after_requests=max(int(age * ages.rate), 1) if age and ages.clock == "work" else None,
                crash_probability=run.crash_probability,
                cost_per_second=run.cost_rate,
                availability=modelled(age) if modelled else run.availability,
            )
        )
    return rows


def after_healthy_time(
    healthy: Lifetime, failure: Lifetime, policy: str, wait: float | None, stakes: Stakes
) -> list[Expected]:
    """The long run of restarting `wait` after the healthy time ends, and that of never restarting."""
    rows = []
    for name, end in ((policy, math.inf if wait is None else wait), (NEVER, math.inf)):
        crashed, length = 1 - failure.survival(end), healthy.mean() + float(failure.restricted_mean(end))
        cost = float(stakes.costs.expected(crashed)) / length
        rows.append(Expected(policy=name, crash_probability=float(crashed), cost_per_second=cost))
    return rows


def survival_chart(found: HazardFit, record: Record, restart_age: float | None) -> Chart:
    """The share of lives that reached each age, with the fitted curve over it."""
    seen, rate = KaplanMeier(record.lives), record.ages.rate
    steps = np.concatenate([[0], seen.ages, [seen.longest]])
    traces = [Trace("Seen", (steps * rate).tolist(), seen.survival(steps).tolist(), "steps")]
    ages = np.linspace(found.origin, 1.1 * seen.longest, _POINTS)
    started, x = seen.survival(found.origin), (ages * rate).tolist()
    if found.fitted and found.kind != "kaplan-meier":
        traces.append(
            Trace(f"Fitted {found.kind}", x, (started * found.fitted.survival(ages - found.origin)).tolist())
        )
    if found.cautious and found.kind == "weibull":
        traces.append(Trace("Planned for", x, (started * found.cautious.survival(ages)).tolist(), "dashed"))
    marks = [Mark("Now", x=record.age * rate, tone="quiet")]
    if restart_age is not None:
        marks.append(Mark("Restart", x=restart_age * rate))
    running = Axis("Lives still running", "ratio", low=0, high=1)
    return Chart("Past lives and their fit", _AXES[record.ages.clock], running, traces, marks=marks)
