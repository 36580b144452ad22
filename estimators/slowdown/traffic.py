"""The arrival rate, and the time that requests really keep a worker busy."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from estimators.arrays import FloatArray
from estimators.slowdown.work import Work

DAY = 86_400.0
SATURATED = 0.9
"""From this utilisation on, completions may fall short of arrivals."""


@dataclass(frozen=True)
class Traffic:
    """Requests a second over the last week."""

    mean: float
    last_day: float
    peak: float
    """The rate that is passed 5% of the time, apart from the chance variation of Poisson arrivals."""
    workers: int
    """How many share it."""


def traffic(work: Work, workers: int) -> Traffic:
    week = work.where(work.time >= work.time[-1] - 7 * DAY)
    unhindered = week.where(week.busy < SATURATED * workers * week.seconds)
    views = [week, unhindered] if len(unhindered) >= 8 else [week]
    mean = max(map(_mean, views))
    last_day = max(_mean(view.where(view.time >= view.time[-1] - DAY)) for view in views)
    return Traffic(mean, last_day, max(mean, last_day, *map(_peak, views)), workers)


def _mean(work: Work) -> float:
    return float(work.requests.sum() / work.seconds.sum())


def _peak(work: Work) -> float:
    mean, order = _mean(work), np.argsort(work.load)
    high = work.load[order][np.cumsum(work.seconds[order]).searchsorted(0.95 * work.seconds.sum())]
    variance = float(np.average((work.load - mean) ** 2, weights=work.seconds))
    by_chance = mean * len(work) / float(work.seconds.sum())
    return mean + float(high - mean) * math.sqrt(max(1 - by_chance / variance, 0)) if variance else mean


def includes_waiting(work: Work, in_flight: FloatArray, workers: int) -> bool:
    """Whether the counter of seconds adds up whole response times, the wait for a worker included.

    By Little's law it then rises at the mean number in flight, and otherwise at the mean number in
    service, which cannot exceed the workers. Where nobody waits, the answer makes no difference.
    """
    if np.quantile(work.busy / work.seconds, 0.98) > 1.1 * workers:
        return True
    if not in_flight.size:
        return False
    present, in_service = float(in_flight.mean()), float(np.minimum(in_flight, workers).mean())
    waiting = present - in_service
    noise = float(in_flight.std()) / math.sqrt(in_flight.size)
    return waiting > 3 * noise and float(work.busy.sum() / work.seconds.sum()) > in_service + waiting / 2


def without_waiting(work: Work, workers: int) -> Work:
    """Invert the M/M/c queue's mean number present, a + C(c, a) a / (c - a), for the load a.

    C is Erlang's probability of waiting. With one worker, a = present / (1 + present).
    """
    offered = workers * special.expit(np.linspace(-25, 12, 2000))
    last = np.exp(workers * np.log(offered) - offered - math.lgamma(workers + 1))
    blocked = last / special.pdtr(workers, offered)
    waits = blocked / (1 - offered / workers * (1 - blocked))
    present = offered + waits * offered / (workers - offered)
    return replace(work, busy=np.interp(work.busy / work.seconds, present, offered) * work.seconds)
