"""Advice from a target's recorded lives, for crashes that no index foretells. Runs in the worker."""

import math
from collections.abc import Sequence
from dataclasses import replace

from advisor.analysis.lifetime.outages import stakes_of
from advisor.analysis.lifetime.reasons import crashes, evidence
from advisor.analysis.lifetime.terms import LivesAdvice, PastLife
from advisor.core.advice import Curve
from advisor.core.settings import Settings
from advisor.core.wording import span
from estimators.kaplan_meier import KaplanMeier
from estimators.laws import Constant
from estimators.lifetime import Lifetime
from estimators.likelihood import fit_exponential
from estimators.lives import Lives
from estimators.wear import FEWEST_CRASHES, Wear, find_wear
from policies.age_rules import AgePlan, AgeRule, Stakes
from policies.search import curve_ages
from policies.table import FALLBACK, POLICIES


def advise_from_lives(
    past: Sequence[PastLife], age: float, settings: Settings, *, onset: float | None = None
) -> LivesAdvice:
    """When to restart a life that has lasted `age`, and whose growth began at the age `onset`.

    Once it is the longest, the present life counts as one more censored life, so a service that has
    outlived its old crashes is left alone. Until then the time holds still. A policy that has
    no rule for lives gives way to the table's fallback.
    """
    policy = settings.policy if settings.rules.by_lifetime else FALLBACK
    rule = POLICIES[policy].by_lifetime
    assert rule is not None
    past = [life for life in past if 0 < life.duration < math.inf]
    stakes = stakes_of(past, settings)
    oldest = age > max((life.duration for life in past), default=0)
    seen = [*past, PastLife(age, False, onset)] if oldest else past
    if POLICIES[policy].from_onset:
        grown = [life for life in seen if life.onset is not None and 0 <= life.onset < life.duration]
        if sum(life.crashed for life in grown) >= FEWEST_CRASHES:
            return _after_onset(grown, age, onset, policy, rule, stakes, settings.interval)

    wear = find_wear(_lives(seen)) if seen else Wear(0, 0)
    life = wear.forecast
    if life is None:
        return LivesAdvice(verdict=wear.verdict, reason=evidence(wear), policy=policy)
    plan = rule(life, stakes)
    when = f"at an uptime of {span(plan.age or 0)}"
    return _advice(policy, plan, _reason(evidence(wear), when, plan), life, age, 0.0, settings.interval)


def _lives(lives: Sequence[PastLife], from_onset: bool = False) -> Lives:
    durations = [life.duration - (life.onset or 0 if from_onset else 0) for life in lives]
    return Lives.of(durations, [life.crashed for life in lives])


def _after_onset(
    grown: Sequence[PastLife],
    age: float,
    onset: float | None,
    policy: str,
    rule: AgeRule,
    stakes: Stakes,
    interval: float | None,
) -> LivesAdvice:
    """The healthy time ends where growth begins. From there even a constant hazard can call for a restart."""
    prone = _lives(grown, from_onset=True)
    failure = find_wear(prone).forecast or fit_exponential(prone)
    # Growth that is there from the start leaves no healthy time to gain by restarting.
    onsets = [life.onset for life in grown if life.onset]
    healthy = KaplanMeier(Lives.of(onsets)) if 2 * len(onsets) > len(grown) else Constant(0.0)
    plan = rule(failure, replace(stakes, healthy=healthy))
    found = f"It has had {crashes(prone.failures)} after growth began."
    when = f"{span(plan.age)} after it begins" if plan.age else "as soon as it begins"
    reason = _reason(found, when, plan)
    if onset is None:
        return LivesAdvice(verdict="stable", reason=f"{reason} None has begun yet.", policy=policy)
    return _advice(policy, plan, reason, failure, age, onset, interval)


def _reason(found: str, when: str, plan: AgePlan) -> str:
    return f"{found} {plan.why}" if plan.age is None else f"{found} Restart {when} {plan.why}."


def _advice(
    policy: str,
    plan: AgePlan,
    reason: str,
    life: Lifetime,
    age: float,
    origin: float,
    interval: float | None,
) -> LivesAdvice:
    """`life` and the plan count from the age `origin`."""
    restart_age = None if plan.age is None else origin + plan.age
    wait = None if restart_age is None else max(restart_age - age, 0.0)
    earliest, median, latest = life.residual(age - origin).quantile([0.05, 0.5, 0.95]).tolist()
    ages = curve_ages(life, plan.age, points=100)
    return LivesAdvice(
        verdict="aging",
        reason=reason,
        policy=policy,
        restart_in_seconds=wait,
        due=wait is not None and (wait == 0 or wait < (interval or 0)),
        restart_age_seconds=restart_age,
        crash_in_seconds=median,
        crash_earliest_seconds=earliest,
        crash_latest_seconds=latest,
        curve=Curve(
            tuple((origin + ages).tolist()), tuple(plan.curve(ages).tolist()), plan.label, restart_age
        ),
    )
