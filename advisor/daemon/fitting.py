"""The worker's side: from a target's stored history to its findings."""

import functools
import pickle
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from advisor.config.target import AGE, SERVICE_RATE, Target
from advisor.config.terms import INDEX_POLICIES
from advisor.daemon.findings import Finding, Findings, Request, by_age
from advisor.engine.assess import Assessment, assess
from advisor.engine.question import History, Question
from advisor.limits import without_restart
from advisor.lives import Checkpoints, LivesAdvice, LivesQuestion, PastLife
from advisor.load_advice import QUEUE_POLICIES, LoadAdvice, LoadHistory, LoadQuestion
from advisor.store import Life, Reader
from advisor.wording import DAY

_LIVES = 1000
_LIVES_WITH_SAMPLES = 100
_LOAD_HISTORY = 28 * DAY
_SPARK = 24
_LEAST_RANGE = 0.05


@dataclass(frozen=True)
class Fit:
    """One index, with all that went into its advice."""

    history: History
    question: Question
    assessment: Assessment


@dataclass(frozen=True)
class Study:
    """All that was worked out about one target."""

    lives: Sequence[Life]
    fits: dict[str, Fit]
    problems: dict[str, str]
    by_lives: LivesAdvice | None
    by_load: LoadAdvice | None


def find(request: Request) -> Findings:
    """The part of the study that the daemon keeps."""
    done = study(request)
    indices = {
        name: _finding(fit, request.readings[name].restart_frees, bool(request.settings.group))
        for name, fit in done.fits.items()
    }
    by_lives, by_load = done.by_lives, done.by_load
    if by_lives and (by_lives.verdict != "learning" or by_lives.policy not in INDEX_POLICIES):
        advice = replace(
            by_age(by_lives, request.now - done.lives[-1].started, by_lives.restart_in_seconds),
            crash_in_seconds=by_lives.crash_in_seconds,
            crash_earliest_seconds=by_lives.crash_earliest_seconds,
            crash_latest_seconds=by_lives.crash_latest_seconds,
        )
        indices[AGE] = Finding(advice, request.now)
    if by_load:
        wait = None if by_load.restart_at is None else max(by_load.restart_at - by_load.as_of, 0.0)
        indices[SERVICE_RATE] = Finding(by_age(by_load, by_load.as_of - by_load.started, wait), by_load.as_of)
    record = reader_for(request).forecast_record(request.target)
    outcomes = Counter(life.outcome for life in done.lives)
    return Findings(
        life=request.life,
        sampled=min((float(np.max(fit.history.times)) for fit in done.fits.values()), default=request.now),
        indices=indices,
        restart_age=by_lives.restart_age_seconds if by_lives and by_lives.policy != "discounted" else None,
        load=by_load and replace(by_load, curve=None),
        lives={outcome: outcomes[outcome] for outcome in ("crash", "restart", "unknown") if done.lives},
        forecasts={"in_time": record.judged - record.late, "late": record.late} if record.judged else {},
        problems=done.problems,
    )


def study(request: Request) -> Study:
    reader = reader_for(request)
    lives = reader.lives(request.target, last=_LIVES)
    if request.life and not (lives and lives[-1].key == request.life):
        return Study(lives, {}, {}, None, None)  # The store and the daemon are a moment apart.
    # A target that has no lives of its own gets them from `advisor record` and from its restart command.
    labelled = bool(lives) and lives[-1].ended is None and lives[-1].key.startswith("recorded:")
    known = lives if request.life or labelled else []
    fits, problems = {}, {}
    for index in request.readings:
        try:
            if fit := _fit(request, index, known):
                fits[index] = fit
        except ValueError as error:
            problems[index] = str(error)
    try:
        by_lives = _from_lives(request, known, list(_onsets(fits))) if known else None
    except ValueError as error:
        by_lives, problems[AGE] = None, str(error)
    queued = request.settings.policy in QUEUE_POLICIES
    return Study(lives, fits, problems, by_lives, _from_load(request, reader, known) if queued else None)


def reader_for(request: Request) -> Reader:
    return _reader(request.database, request.shard)


@functools.cache
def _reader(database: str, shard: str) -> Reader:
    return Reader.open(database, shard=shard)


def history_of(request: Request, index: str, lives: Sequence[Life]) -> History | None:
    """The stored samples, with the starts and crashes among them. None if there are none."""
    lives = lives[-_LIVES_WITH_SAMPLES:]
    since = lives[0].started if len(lives) == _LIVES_WITH_SAMPLES else None
    samples = reader_for(request).samples(request.target, index, since=since)
    if not len(samples):
        return None
    history = History(samples.times, samples.values, samples.lows, samples.highs)
    # Files are also emptied without anyone telling us, so the engine finds where that happened.
    if not lives or request.settings.path:
        return history
    first = samples.times[0]
    crashes = [life.ended for life in lives if life.outcome == "crash" and life.ended]
    return replace(
        history,
        restarts=[life.started for life in lives if life.started > first],
        crashes=[ended for ended in crashes if ended > first],
        started=max((life.started for life in lives if life.started <= first), default=None),
    )


def _fit(request: Request, index: str, lives: Sequence[Life]) -> Fit | None:
    settings, reading = request.settings, request.readings[index]
    history = history_of(request, index, lives)
    if history is None or (lives and np.max(history.times) < lives[-1].started):
        return None
    policy = settings.policy if settings.policy in INDEX_POLICIES else "risk"
    restart_cost, crash_cost = settings.costs
    question = Question(
        limit=reading.limit,
        policy=policy,
        risk=settings.risk,
        interval=request.interval,
        restart_cost=restart_cost,
        crash_cost=crash_cost,
        warm_up=settings.warm_up,
        crash_on=settings.crash_on,
        lower_is_worse=settings.falls(index),
        unit=reading.unit,
    )
    last = request.previous.indices.get(index)
    previous = last.advice if last and request.previous.life == request.life else None
    peers = [pickle.loads(experience) for experience in request.peers.get(index, ())]
    return Fit(history, question, assess(history, question, peers=peers, previous=previous))


def _finding(fit: Fit, restart_frees: bool, shared: bool) -> Finding:
    assessment = fit.assessment
    experience = pickle.dumps(assessment.experience) if shared and assessment.experience else b""
    advice = assessment.advice if restart_frees else without_restart(assessment.advice)
    return Finding(advice, assessment.as_of, _spark(fit.history), experience)


def _spark(history: History) -> bytes:
    times, values = np.asarray(history.times), np.asarray(history.values)
    heights = np.interp(np.linspace(times[0], times[-1], min(_SPARK, times.size)), times, values)
    # The least range keeps the jitter of a flat series from filling the whole height.
    height = max(np.ptp(heights), _LEAST_RANGE * np.abs(heights).max()) or 1
    return bytes(((heights - heights.min()) * (255 / height)).astype(np.uint8))


def _onsets(fits: dict[str, Fit]) -> Iterator[float]:
    """When growth began, in any life and any index."""
    for fit in fits.values():
        yield from (began for _, began, _ in fit.assessment.onsets)
        if fit.assessment.growth_began is not None:
            yield fit.assessment.growth_began


def _from_lives(request: Request, lives: Sequence[Life], onsets: Sequence[float]) -> LivesAdvice:
    from advisor.from_lives import advise_from_lives

    def onset(life: Life) -> float | None:
        end = life.ended or request.now
        return min((time - life.started for time in onsets if life.started <= time < end), default=None)

    past = [
        PastLife(
            life.ended - life.started,
            life.outcome == "crash",
            onset(life),
            max(later.started - life.ended, 0),
        )
        for life, later in pairwise(lives)
        if life.ended is not None
    ]
    age = max(request.now - lives[-1].started, 0.0)
    return advise_from_lives(past, age, _lives_question(request.settings), onset=onset(lives[-1]))


def _lives_question(settings: Target) -> LivesQuestion:
    return LivesQuestion(
        policy="risk" if settings.policy in QUEUE_POLICIES else settings.policy,
        risk=settings.risk,
        restart_cost=settings.restart_cost,
        crash_cost=settings.crash_cost,
        discount_rate=settings.discount_horizon and 1 / settings.discount_horizon,
        checkpoints=Checkpoints(**settings.checkpoint.model_dump()) if settings.checkpoint else None,
    )


def _from_load(request: Request, reader: Reader, lives: Sequence[Life]) -> LoadAdvice:
    from advisor.from_load import advise_from_load

    counters = {}
    for name in ("requests", "busy_seconds", "in_flight"):
        samples = reader.samples(request.target, name, counter=True, since=request.now - _LOAD_HISTORY)
        counters[name] = samples.times, samples.values
    history = LoadHistory(
        **counters, lives=[(life.started, life.ended, life.outcome or "") for life in lives]
    )
    terms = {name: getattr(request.settings, name) for name in LoadQuestion.__dataclass_fields__}
    return advise_from_load(history, LoadQuestion(**terms))
