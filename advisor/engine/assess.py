"""The one way to advice, for the daemon, the commands and the Python call."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.advice import Advice, restart_withheld
from advisor.engine import reasons
from advisor.engine.assessment import Assessment
from advisor.engine.cautions import cautioned, undone_by_restart
from advisor.engine.experience import Experience, Precedents, Track, familiarity, track_of, unproven_level
from advisor.engine.lives import Lives, split
from advisor.engine.question import History, Question
from advisor.engine.timing import Timing, steadied
from advisor.engine.verdict import Judgement, judge
from estimators.growth.forecast import Forecast
from estimators.growth.trace import median
from estimators.sampled import Sampled


def assess(
    history: History, question: Question, *, peers: Sequence[Experience] = (), previous: Advice | None = None
) -> Assessment:
    """Judge the present life of an index, and time its restart.

    `peers` is what replicas have learned. With `previous`, the last advice on this index, verdict and
    time change only for a reason.
    """
    question.check()
    lives = split(history, question)
    life = lives.present
    if previous and previous.age_seconds > life.age and life.born:
        previous = None
    doubt = familiarity(lives)
    past = [(earlier, judge(earlier, question, prior=doubt)) for earlier in lives.earlier]
    tracks = [track_of(*pair) for pair in past]
    precedents = Precedents([track for track in tracks if track], [t for peer in peers for t in peer.tracks])
    judged = judge(
        life,
        question,
        prior=precedents.prior + doubt,
        jump=precedents.jump,
        previous=previous.verdict if previous else None,
    )
    model = None if life.age < question.warm_up else precedents.speaking_for(life, judged, question.ceiling)

    as_of, began, timing = float(life.trace.times[-1]), None, None
    if judged.verdict != "stable" and (unproven := unproven_level(lives, tracks, question)) is not None:
        advice = _not_aging(None, lives, replace(judged, verdict="learning"), question)
        advice, model = replace(advice, reason=reasons.left_to_run(unproven, question)), None
    elif model and model.pace > 0:
        advice, timing = _aging(precedents.forecast(model, life), None, lives, question, previous)
    elif model is None and judged.verdict == "aging" and judged.outlook and judged.growth and judged.whole:
        began = (judged.whole if judged.growth.story(grows=True).onset <= 0 else judged.growth).began
        advice, timing = _aging(judged.outlook, as_of - began, lives, question, previous)
    else:
        advice = _not_aging(model, lives, judged, question)

    last = tracks[-1] if tracks and not lives.guessed else None
    if (
        advice.verdict == "aging"
        and last
        and last.pace > 0
        and not undone_by_restart(past[-1][0], last, life)
    ):
        advice = restart_withheld(advice, reasons.outlasts_restarts(advice.reason))
    else:
        advice = cautioned(advice, lives, question)
    onsets = tuple(
        (earlier.start, its.whole.began, earlier.start + earlier.age)
        for earlier, its in past
        if its.verdict == "aging" and its.whole
    )
    own = None if model else track_of(life, judged)
    learned = Experience((*precedents.own, *([own] if own else [])))
    return Assessment(advice, as_of, lives.starts, began, onsets, learned, timing)


def _not_aging(model: Track | None, lives: Lives, judged: Judgement, question: Question) -> Advice:
    life, verdict, pace = lives.present, judged.verdict, 0.0
    level = median(life.trace.values[-3:])
    if model and verdict != "stable":
        verdict, reason = "stable", reasons.like_before(model.base, question)
    elif verdict == "stable" and judged.whole:
        reason = reasons.stable(lives, judged, judged.whole, question)
        pace = judged.outlook.pace if judged.too_slow and judged.outlook else 0.0
        if judged.whole.floor:
            level = float(judged.whole.calm[-2:].min())
    else:
        reason = reasons.learning(lives, judged, question)
        pace = judged.outlook.pace if judged.outlook else 0.0
    return Advice(
        verdict=verdict,
        reason=reason,
        level=question.sign * level + 0.0,
        limit=None if question.limit is None else float(question.limit),
        growth_per_second=question.sign * pace + 0.0,
        policy=question.policy,
        age_seconds=life.age,
    )


def _aging(
    outlook: Forecast, began: float | None, lives: Lives, question: Question, previous: Advice | None
) -> tuple[Advice, Timing | None]:
    life, sign, ceiling = lives.present, question.sign, question.ceiling
    advice = Advice(
        verdict="aging",
        reason=reasons.aging(outlook, began, None, question),
        level=sign * outlook.level,
        limit=None,
        growth_per_second=sign * outlook.pace,
        policy=question.policy,
        age_seconds=life.age,
    )
    if ceiling is None:
        return advice, None
    interval = question.interval or life.trace.spacing or outlook.peaks.block
    timing = Timing(outlook, question, ceiling, life.age, interval, outlook.times_to(ceiling))
    time_left = Sampled(timing.times)
    earliest, middle, latest = time_left.quantile(np.array([0.05, 0.5, 0.95])).tolist()
    wait, alert, due = timing.plan(time_left)
    reason = reasons.aging(outlook, began, middle, question)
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
