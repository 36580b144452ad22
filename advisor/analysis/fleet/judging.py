"""From one series of a fleet to its result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from advisor.analysis.analyse import analyse
from advisor.analysis.history import History
from advisor.analysis.method import Analysis, Index, Subject
from advisor.analysis.trend.experience import Experience
from advisor.core.advice import Advice
from advisor.core.errors import InputError
from advisor.core.life import Life
from advisor.core.settings import Settings
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.core.wording import span
from collectors.base import Reading, Unit
from collectors.prometheus.lives import readings
from collectors.prometheus.measures import Measure
from collectors.prometheus.services import Service
from collectors.series import Series
from policies.table import FALLBACK, POLICIES

Judged = tuple[TargetStatus, Experience | None]
"""A row with one index, and what its replicas can learn from it."""


@dataclass(frozen=True, slots=True)
class FleetSettings:
    """The settings of a whole fleet, with those that override what is found for each series."""

    settings: Settings
    limit: float | None = None
    unit: Unit = ""
    """That of `limit`."""
    lower_is_worse: bool | None = None

    def check(self, measures: Iterable[Measure]) -> None:
        """Raises `InputError` for settings that have no meaning for these measures."""
        rules = self.settings.rules
        if not (rules.by_trend or rules.by_slowdown):
            known = ", ".join(name for name, each in POLICIES.items() if each.by_trend or each.by_slowdown)
            raise InputError(
                f"The policy {self.settings.policy} needs recorded lives. A fleet takes: {known}."
            )
        policy = FALLBACK if rules.by_slowdown else self.settings.policy
        falls = all(self._falls(measure) for measure in measures if measure.takes_limit)
        replace(self.settings, policy=policy, limit=self.limit, lower_is_worse=falls).check()

    def _falls(self, measure: Measure) -> bool:
        told = self.lower_is_worse if measure.is_own else None
        return measure.lower_is_worse if told is None else told

    def index(self, service: Service, series: Series, started: float | None) -> Index:
        measure, falls = service.measure, self._falls(service.measure)
        unit, limit, source, doubt = measure.unit, service.limit, service.limit_source, service.limit_doubt
        if self.limit is not None and measure.takes_limit:
            unit, limit, source, doubt = unit or self.unit, self.limit, "", ""
        elif not falls and not limit:
            limit, source = None, ""
        value = float(series.values[-1])
        return Index(
            History(
                series.times,
                series.values,
                series.lows,
                series.highs,
                series.restarts,
                series.crashes,
                started,
            ),
            Reading(value, unit, limit, source, measure.note, measure.restart_frees, doubt),
            falls,
            "floor" if measure.crash_on == "floor" else None,
        )


@dataclass(frozen=True, slots=True)
class Case:
    service: Service
    settings: FleetSettings
    previous: IndexStatus | None = None
    peers: Sequence[Experience] = ()
    charts_among: int = 0
    """How many series share the page, or 0 for no charts."""


@np.errstate(all="ignore")
def judge(case: Case) -> Judged:
    service, settings, name = case.service, case.settings.settings, case.service.measure.index
    series, started = service.history()
    if service.measure.busy_seconds:
        indices, lives = {}, _lives(series, started)
    else:
        indices, lives = {name: case.settings.index(service, series, started)}, []
        # The slowdown is judged in a row of its own.
        settings = replace(settings, policy=FALLBACK) if settings.rules.by_slowdown else settings
    subject = Subject(
        now=service.layout.now,
        indices=indices,
        lives=lives,
        counters={
            counter: History(*readings(tracks, service.layout, counts=counter != "in_flight"))
            for counter, tracks in service.counters.items()
        },
        previous={name: case.previous} if case.previous else {},
        peers={name: case.peers},
        charts_among=case.charts_among,
    )
    result = next(each for each in analyse(subject, settings) if each.status.name == name)
    if result.status.advice is None:
        result = _unjudged(result.status, series, indices.get(name), settings)
    index, starts = result.status, result.life_starts or series.restarts or ()
    if service.ended and index.advice:
        index.advice = _without_forecast(index.advice)
        index.notes = (f"This series ended {span(service.layout.now - index.as_of)} before the others.",)
    elif service.caution and index.advice and index.advice.verdict == "stable" and not index.advice.caution:
        reason = f"{index.advice.reason} {service.caution}"
        index.advice = replace(index.advice, caution="near_limit", reason=reason)
    ends, crashes = len(starts), len(series.crashes)
    row = TargetStatus(
        name=service.name,
        indices=(index,),
        labels=series.labels,
        risk=settings.risk,
        group=service.group,
        started=starts[-1] if starts else started,
        lives={"crash": crashes, "unknown": max(ends - crashes, 0)} if ends else {},
        gone=service.ended,
    )
    return row, result.experience


def _lives(series: Series, started: float | None) -> list[Life]:
    """Those whose starts are known. A crash is placed just before the start that follows it."""
    starts = [*([] if started is None else [started]), *(series.restarts or ())]
    ended = [
        Life(
            str(start), start, end, "crash" if any(start < at <= end for at in series.crashes) else "unknown"
        )
        for start, end in pairwise(starts)
    ]
    return [*ended, *(Life(str(start), start) for start in starts[-1:])]


def _without_forecast(advice: Advice) -> Advice:
    return replace(
        advice,
        restart_in_seconds=None,
        due=False,
        crash_in_seconds=None,
        crash_earliest_seconds=None,
        crash_latest_seconds=None,
    )


def _unjudged(failed: IndexStatus, series: Series, index: Index | None, settings: Settings) -> Analysis:
    """A series of nonsense keeps its row, and does not cost the fleet its advice."""
    reading = index.reading if index else None
    advice = Advice(
        verdict="learning",
        reason=f"These values cannot be judged: {failed.problem.rstrip('.')}.",
        level=float(series.values[-1]),
        limit=reading.limit if reading else None,
        growth_per_second=0.0,
        policy=settings.policy,
    )
    as_of = float(series.times[-1])
    return Analysis(IndexStatus(failed.name, reading, advice=advice, as_of=as_of, samples=series.times.size))
