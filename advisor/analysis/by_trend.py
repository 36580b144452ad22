"""Advice from the growth of each index towards its limit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from advisor.analysis.charts import draw
from advisor.analysis.downsampling import spark
from advisor.analysis.history import History
from advisor.analysis.method import Analysis, Index, Subject
from advisor.analysis.trend.assess import assess
from advisor.core.advice import Advice
from advisor.core.limits import usage, without_restart
from advisor.core.settings import Settings
from advisor.core.snapshot import IndexStatus
from collectors.base import Reading
from policies.table import FALLBACK


def method(
    subject: Subject, settings: Settings, earlier: Sequence[Analysis]
) -> Iterator[tuple[str, Callable[[], Analysis]]]:
    if subject.lives and subject.indices:
        from advisor.analysis.lifetime.outages import downtimes_of, stakes_of

        costs = stakes_of(downtimes_of(subject.lives, subject.sample_every), settings).costs
        settings = replace(settings, restart_cost=costs.restart, crash_cost=costs.crash)
    for name, index in subject.indices.items():
        yield name, partial(_analyse, name, subject, settings_for(index, settings))


def settings_for(index: Index, settings: Settings) -> Settings:
    """The service's settings, completed for one index."""
    policy, interval = settings.rules, settings.interval
    if policy.names_level and settings.between_windows:
        # The other policies name a time, for which the caller then finds a window.
        interval = max(interval or 0.0, settings.between_windows)
    return replace(
        settings,
        policy=settings.policy if policy.by_trend else FALLBACK,
        interval=interval,
        limit=index.reading.limit,
        unit=index.reading.unit,
        lower_is_worse=index.lower_is_worse,
        crash_on=index.crash_on or settings.crash_on,
    )


def _analyse(name: str, subject: Subject, settings: Settings) -> Analysis:
    index, last = subject.indices[name], subject.previous.get(name)
    reading, history = index.reading, index.history
    if own := reading.samples:  # One worker of a pool is judged on its own history.
        history = History(own.times, own.values, None, None, own.restarts, own.crashes, own.started)
        last = last if last and last.reading and last.reading.worker == reading.worker else None
    peers, previous = subject.peers.get(name, ()), last.advice if last else None
    assessment = assess(history, settings, peers=peers, previous=previous)
    if assessment.advice.caution == "unforeseen_crash" and not own and _nearest_at_crash(subject) != name:
        assessment = assess(replace(history, crashes=()), settings, peers=peers, previous=previous)
    if assessment.limit_learned:
        reading = replace(
            reading, limit=assessment.advice.limit, limit_source="the level of its last crash", limit_doubt=""
        )
    status = IndexStatus(
        name,
        replace(reading, samples=None) if reading.samples else reading,
        lower_is_worse=index.lower_is_worse,
        advice=_qualified(assessment.advice, reading),
        as_of=assessment.as_of,
        spark=spark(history.times, history.values),
        samples=np.size(history.times),
        fit=assessment.fitted(),
        expected=assessment.expected() if reading.restart_frees else (),
    )
    if among := subject.charts_among:
        status.charts = draw(history, settings, assessment, among=among, dated=subject.dated)
    onsets = [began for _, began, _ in assessment.onsets]
    if assessment.growth_began is not None:
        onsets.append(assessment.growth_began)
    return Analysis(status, history.end, onsets, assessment.life_starts, assessment.experience)


def _nearest_at_crash(subject: Subject) -> str:
    """The index that was nearest to its limit before the last crash. No other has to account for it."""
    crash = max((time for index in subject.indices.values() for time in index.history.crashes), default=0)

    def used(name: str) -> float:
        index = subject.indices[name]
        times, values = np.asarray(index.history.times), np.asarray(index.history.values)
        before = np.flatnonzero((times <= crash) & np.isfinite(values))
        if not before.size:
            return 0.0
        level = float(values[before[times[before].argmax()]])
        return usage(level, index.reading.limit, index.lower_is_worse) or 0.0

    return max(subject.indices, key=used)


def _qualified(advice: Advice, reading: Reading) -> Advice:
    """The advice with what only the collector knows: whose the level is, and whether the limit is sure."""
    if not reading.restart_frees:
        return without_restart(advice)
    if advice.verdict != "aging":
        return advice
    if reading.worker is not None:
        advice = replace(advice, reason=f"{advice.reason} The process is pid {reading.worker}.")
    if reading.limit_doubt:
        reason = f"{advice.reason} {reading.limit_doubt}"
        advice = replace(advice, reason=reason, caution=advice.caution or "limit_unknown")
    return advice
