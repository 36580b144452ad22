"""From one series of a fleet to its result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.analysis.analyse import analyse
from advisor.analysis.history import history_of
from advisor.analysis.method import Index, Subject
from advisor.analysis.trend.experience import Experience
from advisor.core.advice import Advice
from advisor.core.settings import Settings
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.core.wording import span
from collectors.base import Reading
from collectors.prometheus.measures import Measure
from collectors.prometheus.services import Service
from collectors.series import Series

Ask = Callable[[Series, Measure], Settings]
"""The settings for one series. It must be picklable."""
Judged = tuple[TargetStatus, Experience | None]
"""A row with one index, and what its replicas can learn from it."""


@dataclass(frozen=True, slots=True)
class Case:
    service: Service
    ask: Ask
    previous: IndexStatus | None = None
    peers: Sequence[Experience] = ()
    charts_among: int = 0
    """How many series share the page, or 0 for no charts."""


@np.errstate(all="ignore")
def judge(case: Case) -> Judged:
    service, measure = case.service, case.service.measure
    series, started = service.history()
    settings, name = case.ask(series, measure), measure.index
    settings.check()
    reading = Reading(
        float(series.values[-1]),
        series.unit or settings.unit,  # type: ignore[arg-type]
        settings.limit,
        series.limit_source if settings.limit == series.limit else "",
        restart_frees=measure.restart_frees,
    )
    subject = Subject(
        now=service.layout.now,
        indices={name: Index(replace(history_of(series), started=started), reading, settings.lower_is_worse)},
        previous={name: case.previous} if case.previous else {},
        peers={name: case.peers},
        charts_among=case.charts_among,
    )
    (result,) = analyse(subject, settings)
    index = result.status if result.status.advice else _unjudged(result.status, series, reading, settings)
    if service.ended and index.advice:
        index.advice = _without_forecast(index.advice)
        index.notes = (f"This series ended {span(service.layout.now - index.as_of)} before the others.",)
    ends, crashes = len(result.life_starts), len(series.crashes)
    row = TargetStatus(
        name=service.name,
        indices=(index,),
        labels=series.labels,
        risk=settings.risk,
        group=service.group,
        started=result.life_starts[-1] if result.life_starts else started,
        lives={"crash": crashes, "unknown": max(ends - crashes, 0)} if ends else {},
        gone=service.ended,
    )
    return row, result.experience


def _without_forecast(advice: Advice) -> Advice:
    return replace(
        advice,
        restart_in_seconds=None,
        due=False,
        crash_in_seconds=None,
        crash_earliest_seconds=None,
        crash_latest_seconds=None,
    )


def _unjudged(failed: IndexStatus, series: Series, reading: Reading, settings: Settings) -> IndexStatus:
    """A series of nonsense keeps its row, and does not cost the fleet its advice."""
    advice = Advice(
        verdict="learning",
        reason=f"These values cannot be judged: {failed.problem.rstrip('.')}.",
        level=reading.value,
        limit=reading.limit,
        growth_per_second=0.0,
        policy=settings.policy,
    )
    return IndexStatus(
        failed.name, reading, advice=advice, as_of=float(series.times[-1]), samples=series.times.size
    )
