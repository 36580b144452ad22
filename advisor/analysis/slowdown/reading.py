"""What a service's counters and lives say, before any policy is applied."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import numpy as np

from advisor.analysis.slowdown.terms import LoadHistory
from estimators.arrays import FloatArray, floats
from estimators.lifetime import Lifetime
from estimators.lives import Lives
from estimators.slowdown.traffic import includes_waiting, without_waiting
from estimators.slowdown.work import Counters, Work
from estimators.weibull import WeibullForecast

Life = tuple[float, float | None, str]

_LEAST_CRASHES = 3
_STEEPEST_HAZARD = 30.0
_LONGEST_OUTAGE = 3600.0
"""A longer gap between lives is a service that was switched off, or one that nobody watched."""


@dataclass(frozen=True)
class Serving:
    """How requests share the workers."""

    work: Work
    """With any waiting taken out of its busy time."""
    waited: bool
    """Whether there was waiting to take out."""
    overlap: float | None
    """The requests in progress in a young service, if they are too many to be a queue for its workers."""
    idle_level: float


def counters_of(history: LoadHistory) -> Counters:
    """The readings at which both counters were seen."""
    (times, requests), (busy_times, busy) = history.requests, history.busy_seconds
    shared, first, second = np.intersect1d(floats(times), floats(busy_times), return_indices=True)
    starts = [started for started, _, _ in history.lives]
    return Counters.of(shared, floats(requests)[first], floats(busy)[second], starts)


def serving_of(work: Work, history: LoadHistory, workers: int) -> Serving:
    times, values = map(floats, history.in_flight)
    in_flight: FloatArray = values[np.isfinite(values) & (values >= 0) & (times >= work.time[0])]
    idle_level = math.floor(in_flight.min()) if in_flight.size else 0
    in_progress = work.busy / work.seconds
    # What stays in flight while hardly any time is counted is no work: a scrape, or an open connection.
    standing = idle_level if idle_level > in_progress.min() else 0
    if not includes_waiting(work, in_flight - standing, workers):
        return Serving(work, False, None, idle_level)
    young = float(np.median(in_progress[work.age <= np.quantile(work.age, 0.25)]))
    if young > workers + 2 * math.sqrt(workers):
        return Serving(work, False, young, idle_level)
    return Serving(without_waiting(work, workers), True, None, idle_level)


def failure_of(lives: Sequence[Life], now: float) -> Lifetime | None:
    """The time to a crash, once there have been enough of them to say."""
    spans = [((now if end is None else end) - start, outcome == "crash") for start, end, outcome in lives]
    spans = [(length, crashed) for length, crashed in spans if length > 0]
    if sum(crashed for _, crashed in spans) < _LEAST_CRASHES:
        return None
    return WeibullForecast(Lives.of(*zip(*spans, strict=True)), steepest=_STEEPEST_HAZARD)


def outage_of(lives: Sequence[Life], *, crash: bool) -> float | None:
    """The usual gap after a crash, or after a planned restart."""
    gaps = [
        following - end
        for (_, end, outcome), (following, _, _) in pairwise(sorted(lives, key=lambda life: life[0]))
        if end is not None
        and outcome == ("crash" if crash else "restart")
        and 0 < following - end <= _LONGEST_OUTAGE
    ]
    return median(gaps) if gaps else None
