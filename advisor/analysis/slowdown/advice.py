"""Advice for a server that may be slowing down, from its counters. A pure function, run in the worker."""

import math

from advisor.analysis.downsampling import spark
from advisor.analysis.lifetime.outages import downtimes_of
from advisor.analysis.method import Subject
from advisor.analysis.slowdown import figures
from advisor.analysis.slowdown.reading import Serving, counters_of, failure_of, sees_idle, serving_of
from advisor.core.advice import Verdict, advice_at_age
from advisor.core.cycle import Cycle
from advisor.core.errors import InputError
from advisor.core.settings import Settings, costs_of
from advisor.core.snapshot import SERVICE_RATE, IndexStatus
from advisor.core.wording import YEAR, number, span
from estimators.slowdown.fit import LEAST_STRETCHES, Slowdown, fit_slowdown
from estimators.slowdown.traffic import SATURATED, Traffic, traffic
from estimators.slowdown.work import LEAST_REQUESTS, Counters
from policies.queue.measured import LivePlan, Service, live_plan
from policies.queue.model import MAX_CAPACITY
from policies.queue.search import Goal
from policies.table import POLICIES, QueueRule

_USUAL_RESTART = 30.0
"""Seconds of downtime, until one has been measured."""
_FAR = 5.0
"""A restart age this many times the oldest seen is called a rough figure."""
_LEFT_ALONE: dict[str, tuple[Verdict, str]] = {
    "little_traffic": (
        "learning",
        f"Too little traffic yet: it takes {LEAST_STRETCHES} samples and "
        f"{LEAST_STRETCHES * LEAST_REQUESTS} requests after the warm-up, with time counted for them.",
    ),
    "steady": ("stable", "Requests are not getting slower with age. No restart needed."),
    "uneven": ("stable", "The time per request has changed, but not steadily with age. No restart needed."),
    "unproven": ("learning", "{slower}, but it is too early to say that age is the cause."),
    "follows_load": ("learning", "{slower}, but the load has risen too and may be the cause."),
    "outlasts_restarts": ("stable", "{slower}, but restarts have not undone that: the cause outlives them."),
}


def advise_from_load(subject: Subject, settings: Settings) -> IndexStatus:
    """Whether the service slows with age and, if so, the best time or count under the policy."""
    if (rule := settings.rules.by_slowdown) is None:
        raise InputError(f"The policy {settings.policy} does not go by request counters.")
    counters = counters_of(subject)
    work, slowdown = counters.work(settings.warm_up), None
    as_of, started = (
        float(each[-1]) if each.size else subject.now for each in (counters.time, counters.life)
    )
    status = IndexStatus(SERVICE_RATE, as_of=as_of, samples=counters.time.size)
    verdict, reason = _LEFT_ALONE["little_traffic"]
    if len(work) >= LEAST_STRETCHES:
        serving = serving_of(work, subject, settings.workers)
        work, arrivals = serving.work, traffic(serving.work, settings.workers)
        last = subject.previous.get(SERVICE_RATE)
        known = bool(last and last.advice and last.advice.verdict == "aging")
        found = fit_slowdown(work, arrivals, known=known, clock=settings.clock)
        if found.finding == "slowing":
            slowdown, status.fit = found, figures.fit_of(found, settings.clock)
            service = _service(subject, settings, found, arrivals)
            verdict, reason = _plan(status, subject, settings, rule, service, serving, counters)
        else:
            verdict, reason = _LEFT_ALONE[found.finding]
            reason = reason.format(slower=_slower(found))
    wait = max(status.cycle.restart_at - as_of, 0.0) if status.cycle else None
    status.advice = advice_at_age(
        as_of - started, wait, verdict=verdict, reason=reason, policy=settings.policy
    )
    if len(work) > 1:
        status.spark = spark(work.time, work.busy / work.requests)
        if subject.charts_among:
            status.charts = (figures.latency_chart(work, slowdown, dated=subject.dated), *status.charts)
    return status


def _service(subject: Subject, settings: Settings, slowdown: Slowdown, arrivals: Traffic) -> Service:
    """The service at its busy hour."""
    down = downtimes_of(subject.lives, 0.0)
    restart = settings.restart_cost or down.restart or _USUAL_RESTART
    return Service(
        slowdown=slowdown,
        arrival_rate=arrivals.peak,
        workers=settings.workers,
        capacity=min(settings.capacity, MAX_CAPACITY),
        failure=failure_of(subject, settings, slowdown, arrivals.mean),
        repair=float(costs_of(restart, settings.crash_cost or down.crash).crash),
        restart=float(restart),
        fails_when_idle=settings.fails_when_idle,
    )


def _plan(
    status: IndexStatus,
    subject: Subject,
    settings: Settings,
    rule: QueueRule,
    service: Service,
    serving: Serving,
    counters: Counters,
) -> tuple[Verdict, str]:
    """Fills in the status's cycle, expectations and curve, and returns the verdict with its reason."""
    slowdown = service.slowdown
    if misfit := _misfit(service, serving):
        return "aging", f"{_slower(slowdown)}, but no restart time can be worked out. {misfit}"
    others = [
        name
        for name, policy in POLICIES.items()
        if (other := policy.by_slowdown)
        and other != rule
        and (sees_idle(subject) or not other.waits_for_idle)
    ]
    goal = Goal(settings.objective, settings.max_response_time)
    plan = live_plan(service, settings.policy, goal, settings.risk, settings.warm_up, others)
    status.expected = figures.expectations(plan, slowdown)
    status.charts = (figures.policy_chart(plan, goal),) if subject.charts_among else ()
    caveats = _caveats(rule, service, serving, plan)
    if plan.age is None or plan.age > YEAR:
        verdict, reason = _without_restart(service, plan, goal)
        return verdict, " ".join((reason, *caveats))
    count, started = figures.requests_by(plan.age, slowdown), float(counters.life[-1])
    at, every = started + plan.age, span(plan.age)
    if rule.counts:
        to_go = (count - float(counters.requests[-1])) / slowdown.requests_per_second
        at, every = max(status.as_of + to_go, started), f"{count:,} requests"
    status.cycle = Cycle(
        started=started,
        age=plan.age,
        restart_at=at,
        requests=count if rule.counts else None,
        longest_wait=plan.wait if rule.waits_for_idle else None,
        idle_level=serving.idle_level,
    )
    if not (settings.restart_cost or downtimes_of(subject.lives, 0.0).restart):
        caveats.append(f"A restart is assumed to take {span(service.restart)}; set `restart_cost`.")
    when = f"at the first quiet moment after {every}" if rule.waits_for_idle else f"after {every}"
    return "aging", " ".join((f"{_slower(slowdown)}, so it is best restarted {when}.", *caveats))


def _without_restart(service: Service, plan: LivePlan, goal: Goal) -> tuple[Verdict, str]:
    slower = _slower(service.slowdown)
    if plan.age is not None or YEAR < service.saturation_age < math.inf:
        return "stable", f"{slower}, but it will keep up for over a year."
    if service.saturation_age == math.inf:
        return "stable", f"{slower}, but that has levelled off and it keeps up."
    why = "a restart would lose more requests than it saves"
    if goal.objective == "availability":
        why = 'no restart raises its availability; set objective = "loss" to count the requests it drops'
    return "aging", f"{slower}, but {why}."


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
