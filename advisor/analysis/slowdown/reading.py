"""What a service's counters and lives say, before any policy is applied."""

import math
from dataclasses import dataclass, replace

import numpy as np

from advisor.analysis.lifetime.evidence import record_of
from advisor.analysis.method import COUNTER_HISTORY, Subject
from advisor.core.settings import Settings
from estimators.arrays import FloatArray, floats
from estimators.hazard import FEWEST_CRASHES
from estimators.lifetime import Lifetime, WhileBusy
from estimators.lives import Lives
from estimators.slowdown.fit import Slowdown
from estimators.slowdown.traffic import includes_waiting, without_waiting
from estimators.slowdown.work import Counters, Work
from estimators.weibull import WeibullForecast

_STEEPEST_HAZARD = 30.0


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


def _samples(subject: Subject, name: str) -> tuple[FloatArray, FloatArray]:
    history = subject.counters.get(name)
    times, values = (floats(history.times), floats(history.values)) if history else (floats([]), floats([]))
    recent = times >= np.nanmax(times, initial=-np.inf) - COUNTER_HISTORY
    return times[recent], values[recent]


def counters_of(subject: Subject) -> Counters:
    """The readings at which both counters were seen."""
    (times, requests), (busy_times, busy) = _samples(subject, "requests"), _samples(subject, "busy_seconds")
    shared, first, second = np.intersect1d(times, busy_times, return_indices=True)
    return Counters.of(shared, requests[first], busy[second], [life.started for life in subject.lives])


def sees_idle(subject: Subject) -> bool:
    return bool(_samples(subject, "in_flight")[0].size)


def serving_of(work: Work, subject: Subject, workers: int) -> Serving:
    times, values = _samples(subject, "in_flight")
    in_flight: FloatArray = values[np.isfinite(values) & (values >= 0) & (times >= work.time[0])]
    idle_level = math.floor(in_flight.min()) if in_flight.size else 0
    in_progress = work.busy / work.seconds
    # What stays in flight while hardly any time is counted is no work: a scrape, or an open connection.
    permanent = idle_level if idle_level > in_progress.min() else 0
    if not includes_waiting(work, in_flight - permanent, workers):
        return Serving(work, False, None, idle_level)
    young = float(np.median(in_progress[work.age <= np.quantile(work.age, 0.25)]))
    if young > workers + 2 * math.sqrt(workers):
        return Serving(work, False, young, idle_level)
    return Serving(without_waiting(work, workers), True, None, idle_level)


def failure_of(subject: Subject, settings: Settings, slowdown: Slowdown, load: float) -> Lifetime | None:
    """The time to a crash, once there have been enough of them to say. `load` is the mean request rate.

    If the service does not fail while idle, its hazard is that of the time for which it is busy.
    """
    if not subject.lives:
        return None
    record = record_of(subject, replace(settings, fails_when_idle=True))
    lives = record.lives
    if lives.failures < FEWEST_CRASHES:
        return None
    if record.age > 0 and subject.lives[-1].ended is None:
        lives = Lives(np.append(lives.durations, record.age), np.append(lives.failed, False))
    failure, decline = WeibullForecast(lives, steepest=_STEEPEST_HAZARD), slowdown.decline
    if settings.fails_when_idle:
        return failure
    return WhileBusy(failure, lambda ages: load * decline.fresh * decline.slowdown(ages) / settings.workers)
