"""The worker's side: from a target's stored history to its findings."""

import contextlib
import pickle
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from advisor.analysis.history import History
from advisor.analysis.lifetime.outages import outages_of
from advisor.analysis.lifetime.terms import Checkpoints, LivesAdvice, LivesQuestion
from advisor.analysis.spark import spark
from advisor.analysis.trend.assess import assess
from advisor.analysis.trend.assessment import Assessment
from advisor.config.target import AGE, SERVICE_RATE, Target
from advisor.core.advice import INDEX_POLICIES
from advisor.core.limits import without_restart
from advisor.core.load import QUEUE_POLICIES, LoadAdvice, LoadQuestion
from advisor.core.settings import Settings
from advisor.daemon.findings import Finding, Findings, Request, by_age
from advisor.daemon.worker.histories import history_of, load_history, onset_age, past_lives, reader_for
from advisor.store import Life
from policies.windows import longest_wait

_LIVES = 1000


@dataclass(frozen=True)
class Fit:
    """One index, with all that went into its advice."""

    history: History
    question: Settings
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
    lives = reader_for(request).lives(request.target, last=_LIVES)
    if request.life and not (lives and lives[-1].key == request.life):
        return Study(lives, {}, {}, None, None)  # The store and the daemon are a moment apart.
    # A target that has no lives of its own gets them from `advisor record` and from its restart command.
    labelled = bool(lives) and lives[-1].ended is None and not lives[-1].observed
    known = lives if request.life or labelled else []
    fits: dict[str, Fit] = {}
    problems: dict[str, str] = {}
    for index in request.readings:
        with _noting(problems, index):
            if fit := _fit(request, index, known):
                fits[index] = fit
    by_lives = by_load = None
    if known:
        with _noting(problems, AGE):
            by_lives = _from_lives(request, known, list(_onsets(fits)))
    if request.settings.policy in QUEUE_POLICIES:
        with _noting(problems, SERVICE_RATE):
            by_load = _from_load(request, known)
    return Study(lives, fits, problems, by_lives, by_load)


@contextlib.contextmanager
def _noting(problems: dict[str, str], index: str) -> Iterator[None]:
    """One index that cannot be fitted leaves the others their advice."""
    try:
        yield
    except ValueError as error:
        problems[index] = str(error)


def _fit(request: Request, index: str, lives: Sequence[Life]) -> Fit | None:
    settings, reading = request.settings, request.readings[index]
    history = history_of(request, index, lives)
    if history is None or (lives and np.max(history.times) < lives[-1].started):
        return None
    policy = settings.policy if settings.policy in INDEX_POLICIES else "risk"
    costs = outages_of(past_lives(request, lives), _lives_question(settings)).costs
    between_windows = longest_wait(settings.window, request.now)
    question = Settings(
        limit=reading.limit,
        policy=policy,
        risk=settings.risk,
        # The other policies name a time, for which the planner then finds a window.
        interval=max(request.interval, between_windows) if policy == "threshold" else request.interval,
        between_windows=between_windows,
        restart_cost=costs.restart,
        crash_cost=costs.crash,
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
    return Finding(advice, assessment.as_of, spark(fit.history.times, fit.history.values), experience)


def _onsets(fits: dict[str, Fit]) -> Iterator[float]:
    """When growth began, in any life and any index."""
    for fit in fits.values():
        yield from (began for _, began, _ in fit.assessment.onsets)
        if fit.assessment.growth_began is not None:
            yield fit.assessment.growth_began


def _from_lives(request: Request, lives: Sequence[Life], onsets: Sequence[float]) -> LivesAdvice:
    from advisor.analysis.lifetime.advice import advise_from_lives

    past, age = past_lives(request, lives, onsets), max(request.now - lives[-1].started, 0.0)
    onset = onset_age(lives[-1], onsets)
    return advise_from_lives(past, age, _lives_question(request.settings), onset=onset)


def _lives_question(settings: Target) -> LivesQuestion:
    return LivesQuestion(
        policy="risk" if settings.policy in QUEUE_POLICIES else settings.policy,
        risk=settings.risk,
        restart_cost=settings.restart_cost,
        crash_cost=settings.crash_cost,
        discount_rate=settings.discount_horizon and 1 / settings.discount_horizon,
        checkpoints=Checkpoints(**settings.checkpoint.model_dump()) if settings.checkpoint else None,
    )


def _from_load(request: Request, lives: Sequence[Life]) -> LoadAdvice:
    from advisor.analysis.slowdown.advice import advise_from_load

    terms = {field.name: getattr(request.settings, field.name) for field in fields(LoadQuestion)}
    return advise_from_load(load_history(request, lives), LoadQuestion(**terms), request.previous.load)
