"""The one way to advice, for the daemon, the commands and the Python call.

The stages: cut the history into lives, judge each, forecast the present one, and time its restart.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.analysis.history import History
from advisor.analysis.trend import reasons
from advisor.analysis.trend.assessment import Assessment
from advisor.analysis.trend.cautions import cautioned, outlasts_restarts
from advisor.analysis.trend.crashes import learned_ceiling
from advisor.analysis.trend.experience import Experience, Precedents, is_familiar, track_of, unproven_level
from advisor.analysis.trend.lives import Life, split
from advisor.analysis.trend.outlook import forecast_life, fresh_level
from advisor.analysis.trend.timing import Timing
from advisor.analysis.trend.verdict import Judgement, judge
from advisor.core.advice import Advice, Verdict, restart_withheld
from advisor.core.settings import Settings
from estimators.growth import parameters
from estimators.growth.forecast import Forecast
from estimators.growth.trace import median


def assess(
    history: History, settings: Settings, *, peers: Sequence[Experience] = (), previous: Advice | None = None
) -> Assessment:
    """Judge the present life of an index, and time its restart.

    `peers` is what replicas have shown. With `previous`, the last advice on this index, the verdict
    changes only for a reason.
    """
    settings.check()
    lives = split(history, settings)
    life = lives.present
    if (learned := learned_ceiling(lives, settings)) is not None:
        settings = replace(settings, limit=settings.sign * learned)
    before = previous.verdict if previous and not (previous.age_seconds > life.age and life.born) else None

    past = [judge(earlier, settings) for earlier in lives.earlier]
    tracks = [track_of(*pair) for pair in zip(lives.earlier, past, strict=True)]
    precedents = Precedents([track for track in tracks if track], [t for peer in peers for t in peer.tracks])
    prior = precedents.prior - parameters.FAMILIAR * is_familiar(lives, past)
    judged = judge(
        life, settings, sawtooth=lives.sawtooth, seen=lives.trace.span, prior=prior, previous=before
    )
    followed = None if life.age < settings.warm_up else precedents.followed_by(life, judged)
    own = None if followed else track_of(life, judged)

    as_of, began, timing = float(life.trace.times[-1]), None, None
    deciding = followed or own
    if judged.verdict != "stable" and (unproven := unproven_level(lives, tracks, settings)) is not None:
        advice = _advice("learning", reasons.left_to_run(unproven, settings), life, judged, settings)
    elif deciding and deciding.rate > 0:
        growth, fresh = None if followed else judged.growth, fresh_level(lives, judged, precedents, deciding)
        ahead = forecast_life(lives, growth, deciding, precedents, fresh, settings)
        began = growth.began if growth else None
        advice, timing = _aging(ahead, fresh, None if began is None else as_of - began, life, settings)
        if timing and before not in (None, "aging"):
            advice = _confirmed_first(advice, timing)
    elif followed:
        advice = _advice("stable", reasons.like_before(followed.base, settings), life, judged, settings)
    else:
        advice = _advice(judged.verdict, reasons.not_aging(lives, judged, settings), life, judged, settings)

    if advice.verdict == "aging" and outlasts_restarts(lives, tracks):
        advice = restart_withheld(advice, reasons.outlasts_restarts(advice.reason))
    else:
        advice = cautioned(advice, lives, settings, timing)
    if learned is not None:
        advice = replace(advice, reason=reasons.limit_learned(advice.reason, learned, settings))
    onsets = tuple(
        (earlier.start, its.growth.began, earlier.start + earlier.age)
        for earlier, its in zip(lives.earlier, past, strict=True)
        if its.verdict == "aging" and its.growth
    )
    experience = Experience((*precedents.own, *([own] if own else [])))
    return Assessment(advice, as_of, lives.starts, began, onsets, experience, timing, learned is not None)


def _advice(verdict: Verdict, reason: str, life: Life, judged: Judgement, settings: Settings) -> Advice:
    """The advice for an index that is not aging."""
    level = median(life.trace.values[-parameters.HELD_SAMPLES :])
    if judged.fit and settings.crash_on == "floor":
        level = float(judged.fit.whole.levels[-2:].min())
    grows = judged.too_slow or verdict == "learning"
    return Advice(
        verdict=verdict,
        reason=reason,
        level=settings.sign * level + 0.0,
        limit=None if settings.limit is None else float(settings.limit),
        growth_per_second=settings.sign * (judged.growth.rate if judged.growth and grows else 0.0) + 0.0,
        policy=settings.policy,
        age_seconds=life.age,
    )


def _aging(
    ahead: Forecast, fresh: float, lasted: float | None, life: Life, settings: Settings
) -> tuple[Advice, Timing | None]:
    sign, ceiling = settings.sign, settings.ceiling
    advice = Advice(
        verdict="aging",
        reason=reasons.aging(ahead, lasted, None, settings) if ceiling is None else "",
        level=sign * ahead.level,
        limit=None,
        growth_per_second=sign * ahead.rate,
        policy=settings.policy,
        age_seconds=life.age,
    )
    if ceiling is None:
        return advice, None
    interval = settings.interval or life.trace.spacing or ahead.span / parameters.BLOCKS
    timing = Timing(ahead, settings, ceiling, fresh, life.age, interval)
    earliest, middle, latest = timing.time_left.quantile(np.array([0.05, 0.5, 0.95])).tolist()
    plan, reason = timing.plan, reasons.aging(ahead, lasted, middle, settings)
    return replace(
        advice,
        reason=reason if plan.wait is not None else reasons.not_worth_it(reason),
        limit=sign * ceiling + 0.0,
        crash_in_seconds=middle,
        crash_earliest_seconds=earliest,
        crash_latest_seconds=latest,
        restart_in_seconds=plan.wait,
        restart_level=None if plan.level is None else sign * (ceiling + plan.level),
        due=bool(plan.due),
    ), timing


def _confirmed_first(advice: Advice, timing: Timing) -> Advice:
    """A verdict that is new waits one round for its restart, unless that wait alone is too risky."""
    if not advice.due or 1 - timing.time_left.survival(timing.interval) > timing.settings.risk:
        return advice
    return replace(advice, restart_in_seconds=timing.interval, due=False)
