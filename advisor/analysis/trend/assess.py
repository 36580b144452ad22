"""The one way to advice, for the daemon, the commands and the Python call."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.analysis.history import History
from advisor.analysis.trend import reasons
from advisor.analysis.trend.assessment import Assessment
from advisor.analysis.trend.cautions import cautioned, undone_by_restart
from advisor.analysis.trend.experience import (
    Experience,
    Precedents,
    Track,
    familiarity,
    track_of,
    unproven_level,
)
from advisor.analysis.trend.lives import Lives, split
from advisor.analysis.trend.timing import Timing, steadied
from advisor.analysis.trend.verdict import Judgement, judge
from advisor.core.advice import Advice, restart_withheld
from advisor.core.settings import Settings
from estimators.growth.forecast import Forecast
from estimators.growth.trace import median
from estimators.sampled import Sampled


def assess(
    history: History, settings: Settings, *, peers: Sequence[Experience] = (), previous: Advice | None = None
) -> Assessment:
    """Judge the present life of an index, and time its restart.

    `peers` is what replicas have learned. With `previous`, the last advice on this index, verdict and
    time change only for a reason.
    """
    settings.check()
    lives = split(history, settings)
    life = lives.present
    if previous and previous.age_seconds > life.age and life.born:
        previous = None
    doubt = familiarity(lives)
    past = [(earlier, judge(earlier, settings, prior=doubt)) for earlier in lives.earlier]
    tracks = [track_of(*pair) for pair in past]
    precedents = Precedents([track for track in tracks if track], [t for peer in peers for t in peer.tracks])
    judged = judge(
        life,
        settings,
        prior=precedents.prior + doubt,
        jump=precedents.jump,
        previous=previous.verdict if previous else None,
    )
    model = None if life.age < settings.warm_up else precedents.speaking_for(life, judged, settings.ceiling)

    as_of, began, timing = float(life.trace.times[-1]), None, None
    if judged.verdict != "stable" and (unproven := unproven_level(lives, tracks, settings)) is not None:
        advice = _not_aging(None, lives, replace(judged, verdict="learning"), settings)
        advice, model = replace(advice, reason=reasons.left_to_run(unproven, settings)), None
    elif model and model.pace > 0:
        advice, timing = _aging(precedents.forecast(model, life), None, lives, settings, previous)
    elif model is None and judged.verdict == "aging" and judged.outlook and judged.growth and judged.whole:
        began = (judged.whole if judged.growth.story(grows=True).onset <= 0 else judged.growth).began
        advice, timing = _aging(judged.outlook, as_of - began, lives, settings, previous)
    else:
        advice = _not_aging(model, lives, judged, settings)

    last = tracks[-1] if tracks and not lives.guessed else None
    if (
        advice.verdict == "aging"
        and last
        and last.pace > 0
        and not undone_by_restart(past[-1][0], last, life)
    ):
        advice = restart_withheld(advice, reasons.outlasts_restarts(advice.reason))
    else:
        advice = cautioned(advice, lives, settings)
    onsets = tuple(
        (earlier.start, its.whole.began, earlier.start + earlier.age)
        for earlier, its in past
        if its.verdict == "aging" and its.whole
    )
    own = None if model else track_of(life, judged)
    learned = Experience((*precedents.own, *([own] if own else [])))
    return Assessment(advice, as_of, lives.starts, began, onsets, learned, timing)


def _not_aging(model: Track | None, lives: Lives, judged: Judgement, settings: Settings) -> Advice:
    life, verdict, pace = lives.present, judged.verdict, 0.0
    level = median(life.trace.values[-3:])
    if model and verdict != "stable":
        verdict, reason = "stable", reasons.like_before(model.base, settings)
    elif verdict == "stable" and judged.whole:
        reason = reasons.stable(lives, judged, judged.whole, settings)
        pace = judged.outlook.pace if judged.too_slow and judged.outlook else 0.0
        if judged.whole.floor:
            level = float(judged.whole.calm[-2:].min())
    else:
        reason = reasons.learning(lives, judged, settings)
        pace = judged.outlook.pace if judged.outlook else 0.0
    return Advice(
        verdict=verdict,
        reason=reason,
        level=settings.sign * level + 0.0,
        limit=None if settings.limit is None else float(settings.limit),
        growth_per_second=settings.sign * pace + 0.0,
        policy=settings.policy,
        age_seconds=life.age,
    )


def _aging(
    outlook: Forecast, began: float | None, lives: Lives, settings: Settings, previous: Advice | None
) -> tuple[Advice, Timing | None]:
    life, sign, ceiling = lives.present, settings.sign, settings.ceiling
    advice = Advice(
        verdict="aging",
        reason=reasons.aging(outlook, began, None, settings),
        level=sign * outlook.level,
        limit=None,
        growth_per_second=sign * outlook.pace,
        policy=settings.policy,
        age_seconds=life.age,
    )
    if ceiling is None:
        return advice, None
    interval = settings.interval or life.trace.spacing or outlook.peaks.block
    timing = Timing(outlook, settings, ceiling, life.age, interval, outlook.times_to(ceiling))
    time_left = Sampled(timing.times)
    earliest, middle, latest = time_left.quantile(np.array([0.05, 0.5, 0.95])).tolist()
    wait, alert, due = timing.plan(time_left)
    reason = reasons.aging(outlook, began, middle, settings)
    return replace(
        advice,
        reason=reason if wait is not None else reasons.not_worth_it(reason),
        limit=sign * ceiling + 0.0,
        crash_in_seconds=middle,
        crash_earliest_seconds=earliest,
        crash_latest_seconds=latest,
        restart_in_seconds=wait if wait is None or due else steadied(wait, life.age, previous),
        restart_level=None if alert is None else sign * alert,
        due=bool(due),
    ), timing
