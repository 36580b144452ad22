"""A server's slowdown and what each policy leads to, as figures and charts."""

import math

import numpy as np

from advisor.analysis.charts import curve_chart
from advisor.core.advice import Curve
from advisor.core.chart import Axis, Chart, Mark, Trace
from advisor.core.fit import NEVER, Expected, Fit
from estimators.arrays import FloatArray
from estimators.slowdown.fit import Slowdown
from estimators.slowdown.work import Work
from policies.queue.measured import LivePlan
from policies.queue.model import Cycle
from policies.queue.search import Goal

_MODELS = {-1: "falling rate", 0: "exponential slowdown", 1: "linear slowdown"}
_LATENCY = Axis("Time per request", "seconds", low=0)
_MOST_MARKS = 60


def fit_of(slowdown: Slowdown, asked: str | None) -> Fit:
    """The parameters' ages are in seconds at the present load, or in requests where those are the clock."""
    decline = slowdown.decline
    unit, rate = ("requests", slowdown.requests_per_second) if slowdown.by_count else ("seconds", 1.0)
    doubled = float(decline.age_at(2)) if decline.rate > 0 else math.inf
    ages = {
        "onset": decline.onset,
        "twice_as_slow": doubled if doubled <= decline.end else 0,
        "end": decline.end,
    }
    parameters = {f"{name}_{unit}": age * rate for name, age in ages.items() if 0 < age < math.inf}
    clock = asked or ("work" if slowdown.by_count else "time")
    # Busy time is the sum of the requests' times, so the counters cannot tell it from work.
    favoured = "busy" if clock == "busy" and slowdown.favoured == "work" else slowdown.favoured
    return Fit(
        _MODELS[decline.power], {"fresh_request_seconds": decline.fresh, **parameters}, clock, favoured
    )


def expectations(plan: LivePlan, slowdown: Slowdown) -> list[Expected]:
    """Each policy at the chosen age or count, and last never restarting."""
    count = None if plan.age is None else requests_by(plan.age, slowdown)
    rows = [_expected(policy, cycle, plan.age, count) for policy, cycle in plan.expected.items()]
    return [*rows, _expected(NEVER, plan.never, None, None)]


def requests_by(age: float, slowdown: Slowdown) -> int:
    return max(round(age * slowdown.requests_per_second), 1)


def _expected(policy: str, cycle: Cycle, age: float | None, count: int | None) -> Expected:
    return Expected(
        policy=policy,
        restart_after_seconds=age,
        restart_after_requests=count,
        crash_probability=cycle.failed if cycle.server.failure else None,
        availability=cycle.availability,
        loss_probability=cycle.loss_probability,
        response_seconds=cycle.response_time if cycle.served and cycle.loss_probability < 0.5 else None,
    )


def latency_chart(work: Work, slowdown: Slowdown | None, *, dated: bool) -> Chart:
    """The mean time per request as it was measured, with the fitted slowdown over it."""
    starts = np.flatnonzero(np.diff(work.life)) + 1

    def broken(values: FloatArray) -> list[float]:
        points: list[float] = np.insert(values, starts, np.nan).tolist()
        return points

    times = np.insert(work.time, starts, work.life[starts]).tolist()
    traces = [Trace("Measured", times, broken(work.busy / work.requests))]
    if slowdown:
        ages = work.count / slowdown.requests_per_second if slowdown.by_count else work.age
        fitted = slowdown.decline.fresh * slowdown.decline.slowdown(np.minimum(ages, slowdown.oldest))
        traces.append(Trace("Fitted, at a busy time", times, broken(fitted), "dashed"))
    marks = [Mark("New life", x=start, tone="quiet") for start in work.life[starts][-_MOST_MARKS:].tolist()]
    time = Axis("Time", "time") if dated else Axis("Time since the recording began", "seconds")
    return Chart("Time per request", time, _LATENCY, traces, marks=marks)


def policy_chart(plan: LivePlan, goal: Goal) -> Chart:
    label = "Share of requests lost" if goal.objective == "loss" else "Share of time out of service"
    return curve_chart(Curve(plan.ages, [goal.score(cycle)[1] for cycle in plan.cycles], label, plan.age))
