"""Advice for a server that may be slowing down, from its counters. A pure function, run in the worker."""

import math
from dataclasses import replace

from advisor.analysis.slowdown.reading import Serving, counters_of, failure_of, outage_of, serving_of
from advisor.analysis.slowdown.terms import LoadAdvice, LoadHistory
from advisor.core.advice import Curve, Verdict
from advisor.core.cycle import Cycle
from advisor.core.errors import InputError
from advisor.core.settings import Settings, costs_of
from advisor.core.wording import YEAR, number, span
from estimators.slowdown.fit import LEAST_STRETCHES, Slowdown, fit_slowdown
from estimators.slowdown.traffic import SATURATED, Traffic, traffic
from estimators.slowdown.work import LEAST_REQUESTS
from policies.queue.measured import LivePlan, Service, live_plan
from policies.queue.model import MAX_CAPACITY
from policies.queue.search import Goal
from policies.table import QueueRule

_USUAL_RESTART = 30.0
"""Seconds of downtime, until one has been measured."""
_FAR = 5.0
"""A restart age this many times the oldest seen is called a rough figure."""
_LEFT_ALONE: dict[str, tuple[Verdict, str]] = {
    "steady": ("stable", "Requests are not getting slower with age. No restart needed."),
    "uneven": ("stable", "The time per request has changed, but not steadily with age. No restart needed."),
    "unproven": ("learning", "{slower}, but it is too early to say that age is the cause."),
    "follows_load": ("learning", "{slower}, but the load has risen too and may be the cause."),
    "outlasts_restarts": ("stable", "{slower}, but restarts have not undone that: the cause outlives them."),
}


def advise_from_load(history: LoadHistory, settings: Settings, *, known: bool = False) -> LoadAdvice:
    """Whether the service slows with age and, if so, the best time or count under the policy.

    A slowdown that is `known` from the last advice needs less evidence to stand.
    """
    if (rule := settings.rules.by_slowdown) is None:
        raise InputError(f"The policy {settings.policy} does not go by request counters.")
    counters = counters_of(history)
    work = counters.work(settings.warm_up)
    as_of = float(counters.time[-1]) if counters.time.size else 0.0
    advice = LoadAdvice(
        verdict="learning",
        reason=f"Too little traffic yet: it takes {LEAST_STRETCHES} samples and "
        f"{LEAST_STRETCHES * LEAST_REQUESTS} requests after the warm-up, with time counted for them.",
        policy=settings.policy,
        as_of=as_of,
        started=float(counters.life[-1]) if counters.time.size else as_of,
    )
    if len(work) < LEAST_STRETCHES:
        return advice
    serving = serving_of(work, history, settings.workers)
    arrivals = traffic(serving.work, settings.workers)
    slowdown = fit_slowdown(serving.work, arrivals, known=known)
    if slowdown.finding != "slowing":
        verdict, reason = _LEFT_ALONE[slowdown.finding]
        return replace(advice, verdict=verdict, reason=reason.format(slower=_slower(slowdown)))
    service, assumed = _service(history, settings, slowdown, arrivals, as_of)
    if misfit := _misfit(service, serving):
        reason = f"{_slower(slowdown)}, but no restart time can be worked out."
        return replace(advice, verdict="aging", reason=reason, caveats=(misfit,))
    goal = Goal(settings.objective, settings.max_response_time)
    plan = live_plan(service, settings.policy, goal, settings.risk, earliest=settings.warm_up)
    advice = replace(
        advice,
        availability=plan.expected.availability,
        loss_probability=plan.expected.loss_probability,
        response_seconds=plan.expected.response_time if plan.expected.served else None,
        caveats=(*_caveats(rule, service, serving, plan), *(assumed if plan.age else ())),
        curve=_curve(plan, goal),
    )
    if plan.age is None or plan.age > YEAR:
        return _without_restart(advice, service, plan, goal)
    return _with_restart(advice, rule, slowdown, plan.age, plan.wait, serving, float(counters.requests[-1]))


def _service(
    history: LoadHistory, settings: Settings, slowdown: Slowdown, arrivals: Traffic, now: float
) -> tuple[Service, list[str]]:
    """The service at its busy hour, and what had to be assumed about it."""
    known = settings.restart_cost or outage_of(history.lives, crash=False)
    restart = known or _USUAL_RESTART
    repair = costs_of(restart, settings.crash_cost or outage_of(history.lives, crash=True)).crash
    service = Service(
        slowdown=slowdown,
        arrival_rate=arrivals.peak,
        workers=settings.workers,
        capacity=min(settings.capacity, MAX_CAPACITY),
        failure=failure_of(history.lives, now),
        repair=float(repair),
        restart=float(restart),
    )
    return service, [] if known else [f"A restart is assumed to take {span(restart)}; set `restart_cost`."]


def _with_restart(
    advice: LoadAdvice,
    rule: QueueRule,
    slowdown: Slowdown,
    age: float,
    wait: float,
    serving: Serving,
    served: float,
) -> LoadAdvice:
    rate = slowdown.requests_per_second
    count = max(round(age * rate), 1)
    at, every = advice.started + age, span(age)
    if rule.counts:
        at, every = max(advice.as_of + (count - served) / rate, advice.started), f"{count:,} requests"
    idle = rule.waits_for_idle
    when = f"at the first quiet moment after {every}" if idle else f"after {every}"
    return replace(
        advice,
        verdict="aging",
        reason=f"{_slower(slowdown)}, so it is best restarted {when}.",
        restart_after_seconds=age,
        restart_after_requests=count,
        cycle=Cycle(
            started=advice.started,
            age=age,
            restart_at=at,
            requests=count if rule.counts else None,
            longest_wait=wait if idle else None,
            idle_level=serving.idle_level,
        ),
    )


def _without_restart(advice: LoadAdvice, service: Service, plan: LivePlan, goal: Goal) -> LoadAdvice:
    slower = _slower(service.slowdown)
    if plan.age is not None or YEAR < service.saturation_age < math.inf:
        return replace(advice, verdict="stable", reason=f"{slower}, but it will keep up for over a year.")
    if service.saturation_age == math.inf:
        return replace(
            advice, verdict="stable", reason=f"{slower}, but that has levelled off and it keeps up."
        )
    why = "a restart would lose more requests than it saves"
    if goal.objective == "availability":
        why = 'no restart raises its availability; set objective = "loss" to count the requests it drops'
    return replace(advice, verdict="aging", reason=f"{slower}, but {why}.")


def _slower(slowdown: Slowdown) -> str:
    by = (
        f"{number(slowdown.seen, 2)} times as long"
        if slowdown.seen >= 2
        else f"{slowdown.seen - 1:.0%} longer"
    )
    return f"Requests take {by} at an age of {span(slowdown.oldest)}"


def _misfit(service: Service, serving: Serving) -> str:
    """Why one queue for the workers is no description of this service, if it is not."""
    if serving.overlap:
        return (
            f"Even when young it has {number(serving.overlap, 2)} requests in progress, which is no "
            f"queue for workers = {service.workers}. Set `workers` to how many it can work on at once."
        )
    if service.fresh_utilisation >= SATURATED:
        return (
            f"Even a fresh start is {min(service.fresh_utilisation, 1):.0%} busy at its peak load, so "
            "the rate of arrivals cannot be seen. It needs more capacity, or a higher `workers`."
        )
    return ""


def _caveats(rule: QueueRule, service: Service, serving: Serving, plan: LivePlan) -> list[str]:
    slowdown, idle = service.slowdown, rule.waits_for_idle
    caveats = {
        f"The bound on the response time cannot be met, and is left out: the least is "
        f"{number(plan.least_response_time or 0)} s.": plan.least_response_time is not None,
        "Overlapping requests are read as a queue. If they run in parallel, raise `workers`.": serving.waited,
        f"Its {service.workers} workers are modelled as one fast server, which understates response times "
        "and overstates how often it is idle.": service.workers > 1,
        f"It never has fewer than {serving.idle_level} in flight, so that counts as quiet.": (
            idle and serving.idle_level > 0
        ),
        "It slows with the requests served rather than with time, so a count policy suits it better.": (
            slowdown.by_count and not rule.counts
        ),
        "That is far beyond any age seen so far, so the figure is rough and will move.": (
            _FAR * slowdown.oldest < (plan.age or 0) <= YEAR
        ),
    }
    return [caveat for caveat, applies in caveats.items() if applies]


def _curve(plan: LivePlan, goal: Goal) -> Curve:
    label = "Share of requests lost" if goal.objective == "loss" else "Share of time out of service"
    return Curve(plan.ages, tuple(goal.score(cycle)[1] for cycle in plan.cycles), label, plan.age)
