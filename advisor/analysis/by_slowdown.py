"""Advice from request counters, for a server that slows down with age."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from advisor.analysis.charts import curve_chart
from advisor.analysis.method import Analysis, Subject
from advisor.analysis.slowdown.advice import advise_from_load
from advisor.analysis.slowdown.terms import LoadHistory
from advisor.core.advice import advice_at_age
from advisor.core.fit import Expected
from advisor.core.settings import Settings
from advisor.core.snapshot import SERVICE_RATE, IndexStatus


def method(
    subject: Subject, settings: Settings, earlier: Sequence[Analysis]
) -> Iterator[tuple[str, Callable[[], Analysis]]]:
    if settings.rules.by_slowdown:
        yield SERVICE_RATE, partial(_analyse, subject, settings)


def _analyse(subject: Subject, settings: Settings) -> Analysis:
    counters = {name: (np.asarray(c.times), np.asarray(c.values)) for name, c in subject.counters.items()}
    lives = [(life.started, life.ended, life.outcome or "") for life in subject.lives]
    last = subject.previous.get(SERVICE_RATE)
    known = bool(last and last.advice and last.advice.verdict == "aging")
    found = advise_from_load(LoadHistory(**counters, lives=lives), settings, known=known)  # type: ignore[arg-type]
    advice = advice_at_age(
        found.as_of - found.started,
        None if found.cycle is None else max(found.cycle.restart_at - found.as_of, 0.0),
        verdict=found.verdict,
        reason=" ".join((found.reason, *found.caveats)),
        policy=found.policy,
    )
    status = IndexStatus(
        SERVICE_RATE,
        advice=advice,
        as_of=found.as_of,
        samples=counters["requests"][0].size,
        cycle=found.cycle,
    )
    if found.availability is not None:
        status.expected = (
            Expected(
                policy=found.policy,
                restart_after_seconds=found.restart_after_seconds,
                restart_after_requests=found.restart_after_requests,
                availability=found.availability,
                loss_probability=found.loss_probability,
                response_seconds=found.response_seconds,
            ),
        )
    if subject.charts_among and found.curve:
        status.charts = (curve_chart(found.curve),)
    return Analysis(status)
