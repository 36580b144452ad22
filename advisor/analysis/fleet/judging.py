"""From one service's history to its advice."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.analysis.history import History
from advisor.analysis.spark import spark
from advisor.analysis.trend.assess import assess
from advisor.analysis.trend.assessment import Assessment
from advisor.analysis.trend.experience import Experience
from advisor.core.advice import Advice
from advisor.core.advised import Advised
from advisor.core.limits import without_restart
from advisor.core.settings import Settings
from advisor.core.wording import span
from advisor.output.page.forecast import draw
from collectors.prometheus.measures import Measure
from collectors.prometheus.services import Service
from collectors.series import Series

Ask = Callable[[Series, Measure], Settings]
"""The terms for one series. It must be picklable."""


@dataclass(frozen=True, slots=True)
class Case:
    service: Service
    ask: Ask
    previous: Advice | None = None
    peers: Sequence[Experience] = ()
    charts_among: int = 0
    """How many series share the page, or 0 for no charts."""


@np.errstate(all="ignore")
def judge(case: Case) -> tuple[Advised, Experience]:
    service, measure = case.service, case.service.measure
    series, started = service.history()
    history = History(
        series.times, series.values, series.lows, series.highs, series.restarts, series.crashes, started
    )
    question = case.ask(series, measure)
    question.check()
    try:
        assessment = assess(history, question, peers=case.peers, previous=case.previous)
    except (ArithmeticError, LookupError, ValueError) as error:
        assessment = _unjudged(series, question, error)
    advice = assessment.advice if measure.restart_frees else without_restart(assessment.advice)
    notes = []
    if service.ended:
        advice = replace(advice, restart_in_seconds=None, due=False)
        advice = replace(
            advice, crash_in_seconds=None, crash_earliest_seconds=None, crash_latest_seconds=None
        )
        notes.append(f"This series ended {span(service.layout.now - assessment.as_of)} before the others.")
    advised = Advised(
        target=service.name,
        index=measure.index,
        advice=advice,
        as_of=assessment.as_of,
        samples=series.times.size,
        last_value=float(series.values[-1]),
        labels=series.labels,
        unit=series.unit or question.unit,  # type: ignore[arg-type]
        group=service.group,
        limit_source=series.limit_source if question.limit == series.limit else "",
        lower_is_worse=question.lower_is_worse,
        restart_frees=measure.restart_frees,
        started=assessment.life_starts[-1] if assessment.life_starts else started,
        ended=service.ended,
        crashes=len(series.crashes),
        restarts=len(assessment.life_starts),
        notes=tuple(notes),
        spark=spark(series.times, series.values),
        charts=draw(history, question, assessment, among=case.charts_among) if case.charts_among else (),
    )
    return advised, assessment.experience


def _unjudged(series: Series, question: Settings, error: Exception) -> Assessment:
    """One series of nonsense must not cost a whole fleet its advice."""
    advice = Advice(
        verdict="learning",
        reason=f"These values cannot be judged: {str(error).rstrip('.')}.",
        level=float(series.values[-1]),
        limit=question.limit,
        growth_per_second=0.0,
        policy=question.policy,
    )
    return Assessment(advice, float(series.times[-1]), (), None, (), Experience())
