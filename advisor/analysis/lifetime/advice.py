"""When to restart a service, from its recorded lives."""

import math
from collections.abc import Sequence
from dataclasses import replace

from advisor.analysis.charts import curve_chart
from advisor.analysis.clocks import Ages
from advisor.analysis.lifetime import figures
from advisor.analysis.lifetime.evidence import (
    Record,
    clock_remarks,
    crashes,
    evidence,
    is_outlived,
    record_of,
)
from advisor.analysis.lifetime.outages import downtimes_of, stakes_of
from advisor.analysis.method import Subject
from advisor.core.advice import Advice, Curve, advice_at_age
from advisor.core.chart import Axis, Chart
from advisor.core.cycle import Cycle
from advisor.core.life import Life
from advisor.core.settings import Settings
from advisor.core.snapshot import AGE, IndexStatus
from advisor.core.wording import span
from estimators.arrays import floats
from estimators.distributions import Constant
from estimators.hazard import FEWEST_CRASHES, HazardFit, fit_hazard
from estimators.kaplan_meier import KaplanMeier
from estimators.lifetime import Lifetime
from estimators.likelihood import fit_exponential
from estimators.lives import Lives
from policies.age_rules import AgePlan, Stakes
from policies.search import curve_ages
from policies.table import FALLBACK, POLICIES


def advise_from_lives(subject: Subject, settings: Settings, onsets: Sequence[float] = ()) -> IndexStatus:
    """The advice for the present life. `onsets` are the times at which an index began to grow.

    A policy that has no rule for lives gives way to the table's fallback.
    """
    if not settings.rules.by_lifetime:
        settings = replace(settings, policy=FALLBACK)
    stakes = stakes_of(downtimes_of(subject.lives, subject.sample_every), settings)
    record = record_of(subject, settings)
    status = IndexStatus(AGE, as_of=subject.now, samples=len(record.lives))
    if settings.rules.from_onset and (after := _after_onset(status, subject, settings, stakes, onsets)):
        return after
    found = fit_hazard(record.lives, record.age) if len(record.lives) else HazardFit(0, 0)
    status.fit = figures.fit_of(found, record)
    said = evidence(found, record.ages.clock, outlived=is_outlived(record))
    if found.forecast is None or found.cautious is None:
        reason = " ".join((said, *clock_remarks(record)))
        status.advice = _advice(subject, settings, None, verdict=found.verdict, reason=reason)
        if subject.charts_among and found.fitted:
            status.charts = (figures.survival_chart(found, record, None),)
        return status

    plans = _plans(found.cautious, stakes, settings)
    plan, anchor = plans[settings.policy], _first_advised(subject, record)
    restart_age = plan.for_life_aged(anchor / record.ages.rate)
    wait = None if restart_age is None else max(restart_age - record.age, 0.0)
    reason = " ".join((said, _instruction(plan, restart_age, record.ages), *clock_remarks(record)))
    time_left = found.forecast.residual(record.age)
    status.advice = _with_crash(_advice(subject, settings, wait, verdict="aging", reason=reason), time_left)
    status.expected = figures.expectations(found.cautious, plans, stakes, record.ages)
    if plan.age and restart_age is not None:
        at = subject.now + restart_age - record.age
        status.cycle = Cycle(started=subject.lives[-1].started, age=plan.age, restart_at=at, risk_from=anchor)
    if subject.charts_among:
        status.charts = (figures.survival_chart(found, record, restart_age), _curve(found.cautious, plan))
    return status


def _plans(life: Lifetime, stakes: Stakes, settings: Settings) -> dict[str, AgePlan]:
    """The chosen policy's, and that of every other one whose own settings are given."""
    return {
        name: policy.by_lifetime(life, stakes)
        for name, policy in POLICIES.items()
        if policy.by_lifetime
        and (name == settings.policy or all(getattr(settings, key) for key in policy.takes))
    }


def _first_advised(subject: Subject, record: Record) -> float:
    """The present life's age, on its clock, when it was first advised: now, unless it was before.

    The advice is conditional on that age. Were the risk counted afresh in each round, the restart
    would recede for ever.
    """
    last, present = subject.previous.get(AGE), float(record.ages.totals[-1])
    if last and last.cycle and last.fit and last.fit.clock == record.ages.clock:
        return min(last.cycle.risk_from, present)
    return present


def _instruction(plan: AgePlan, restart_age: float | None, ages: Ages) -> str:
    if plan.age is None:
        return plan.why
    fresh = _at(plan.age, ages)
    if restart_age is None:
        return f"This life has outlasted the risky ages. Restart later ones {fresh} {plan.why}."
    if restart_age < 1.05 * plan.age:
        return f"Restart {_at(restart_age, ages)} {plan.why}."
    return f"Restart this life {_at(restart_age, ages)}, and later ones {fresh}, {plan.why}."


def _at(age: float, ages: Ages) -> str:
    if ages.clock == "work":
        return f"after {max(int(age * ages.rate), 1):,} requests"
    return (
        f"after {span(age * ages.rate)} of busy time"
        if ages.clock == "busy"
        else f"at an uptime of {span(age)}"
    )


def _advice(subject: Subject, settings: Settings, wait: float | None, *, verdict: str, reason: str) -> Advice:
    age = max(subject.now - subject.lives[-1].started, 0.0)
    advice = advice_at_age(age, wait, verdict=verdict, reason=reason, policy=settings.policy)
    next_chance = 0 if subject.watched else settings.interval or 0
    return replace(advice, due=True) if wait is not None and wait < next_chance else advice


def _with_crash(advice: Advice, time_left: Lifetime) -> Advice:
    earliest, median, latest = time_left.quantile([0.05, 0.5, 0.95]).tolist()
    return replace(
        advice, crash_in_seconds=median, crash_earliest_seconds=earliest, crash_latest_seconds=latest
    )


def _curve(life: Lifetime, plan: AgePlan, over: str = "Age at restart") -> Chart:
    ages = curve_ages(life, plan.age, points=100)
    return curve_chart(Curve(ages.tolist(), plan.curve(ages).tolist(), plan.label, plan.age), over)


def _after_onset(
    status: IndexStatus, subject: Subject, settings: Settings, stakes: Stakes, onsets: Sequence[float]
) -> IndexStatus | None:
    """The healthy time ends where growth begins. From there even a constant hazard can call for a restart.

    None until enough crashes have followed an onset.
    """
    grown = [
        (life, onset, life.ended)
        for life in subject.lives
        if life.ended is not None and (onset := _onset(life, onsets)) is not None
    ]
    crashed = [life.outcome == "crash" for life, _, _ in grown]
    if sum(crashed) < FEWEST_CRASHES or (rule := settings.rules.by_lifetime) is None:
        return None
    prone = Lives.of([end - onset for _, onset, end in grown], crashed)
    began = _onset(subject.lives[-1], onsets)
    age = 0.0 if began is None else max(subject.now - began, 0.0)
    found = fit_hazard(prone, age)
    if found.cautious is None:
        # The present life's time without a crash counts against a constant hazard too.
        exposed = Lives.of([*prone.durations, age], [*crashed, False]) if age else prone
        found = replace(found, kind="exponential", fitted=fit_exponential(exposed), origin=0.0)
    failure = found.cautious or found.fitted
    assert failure is not None
    # Growth that is there from the start leaves no healthy time to gain by restarting.
    waits = [onset - life.started for life, onset, _ in grown if onset > life.started]
    healthy = KaplanMeier(Lives.of(waits)) if 2 * len(waits) > len(grown) else Constant(0.0)
    plan = rule(failure, replace(stakes, healthy=healthy))
    when = f"{span(plan.age)} after it begins" if plan.age else "as soon as it begins"
    reason = f"It has had {crashes(prone.failures)} after growth began. "
    reason += plan.why if plan.age is None else f"Restart {when} {plan.why}."
    record = Record(prone, Ages("time", floats([age])), None, None)
    status.fit = figures.fit_of(found, record)
    status.expected = figures.after_healthy_time(healthy, failure, settings.policy, plan.age, stakes)
    if subject.charts_among:
        chart = replace(
            figures.survival_chart(found, record, plan.age), x=Axis("Time since growth began", "seconds")
        )
        status.charts = (chart, _curve(failure, plan, "Wait after growth begins"))
    if began is None:
        status.advice = _advice(
            subject, settings, None, verdict="stable", reason=f"{reason} None has begun yet."
        )
    else:
        wait = None if plan.age is None else max(plan.age - age, 0.0)
        advice = _advice(subject, settings, wait, verdict="aging", reason=reason)
        status.advice = _with_crash(advice, (found.forecast or failure).residual(age))
    return status


def _onset(life: Life, onsets: Sequence[float]) -> float | None:
    """The first of these times that falls within the life."""
    end = math.inf if life.ended is None else life.ended
    return min((time for time in onsets if life.started <= time < end), default=None)
