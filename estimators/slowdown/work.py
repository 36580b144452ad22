"""From counters that reset to stretches of work, each within one life."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.arrays import FloatArray, floats

LEAST_REQUESTS = 20
"""In one stretch, so that its mean time per request says something."""
_PER_LIFE = 96
_MOST = 3000
_LONGEST = 1800.0
"""Seconds in a stretch, if requests and `_MOST` allow: short enough to follow a day's load."""


@dataclass(frozen=True)
class Work:
    """Stretches in order of time. `time`, `age` and `count` are taken at their middle."""

    time: FloatArray
    life: FloatArray
    """The time at which the stretch's life began."""
    count: FloatArray
    """The requests served since then."""
    seconds: FloatArray
    requests: FloatArray
    busy: FloatArray

    def __len__(self) -> int:
        return len(self.time)

    @property
    def age(self) -> FloatArray:
        return self.time - self.life

    @property
    def load(self) -> FloatArray:
        """Requests a second."""
        return self.requests / self.seconds

    def where(self, kept: NDArray[Any]) -> Self:
        return type(self)(*(getattr(self, field.name)[kept] for field in fields(self)))


@dataclass(frozen=True)
class Counters:
    """Usable readings in order of time, and for each the start of its life."""

    time: FloatArray
    requests: FloatArray
    busy: FloatArray
    life: FloatArray

    @classmethod
    def of(cls, times: ArrayLike, requests: ArrayLike, busy: ArrayLike, starts: ArrayLike = ()) -> Self:
        """`starts` are the known starts of lives. Others are found where the counters begin again."""
        table = np.array([floats(times), floats(requests), floats(busy)])
        table = table[:, np.isfinite(table).all(axis=0) & (table[1:] >= 0).all(axis=0)]
        table = table[:, np.unique(table[0], return_index=True)[1]]
        known = np.sort(floats(starts))
        time, served, spent = table[:, ~_lapses(table, known)]
        return cls(time, served, spent, _lives(time, served, known))

    def work(self, warm_up: float = 0.0) -> Work:
        """The work done after each life's warm-up."""
        seconds, requests, busy = np.diff(self.time), np.diff(self.requests), np.diff(self.busy)
        middle = self.time[1:] - seconds / 2
        steps = Work(middle, self.life[1:], self.requests[1:] - requests / 2, seconds, requests, busy)
        steps = steps.where(
            (np.diff(self.life) == 0) & (requests >= 0) & (busy >= 0) & (steps.age >= warm_up)
        )
        return _gather(steps) if len(steps) else steps


def _lapses(table: FloatArray, known: FloatArray) -> NDArray[np.bool_]:
    """Readings far below the one before, where the counters later carry on as if nothing had happened."""
    time, served, _ = table
    lapsed = np.zeros(len(time), dtype=bool)
    falls = np.flatnonzero(served[1:] < served[:-1] / 2)
    for before in falls:
        after = before + 2
        while after < len(time) and served[after] == served[before + 1]:
            after += 1
        if after < len(time) and served[after] >= served[before]:
            lives = np.searchsorted(known, time[[before, after]], side="right")
            lapsed[before + 1 : after] = lives[0] == lives[1]
    return lapsed


def _lives(time: FloatArray, served: FloatArray, known: FloatArray) -> FloatArray:
    """A fall is a restart if what is left could have been served since the reading before.

    A smaller fall is one series leaving a sum, such as that of a worker process.
    """
    if len(time) < 2:
        return time.copy()
    seconds, requests = np.diff(time), np.diff(served)
    rising = requests >= 0
    rate = float(requests[rising].sum() / seconds[rising].sum()) if requests[rising].any() else 1e-9
    latest = np.searchsorted(known, time, side="right")
    began = ~rising & ((served[1:] <= 10 * rate * seconds) | (served[1:] < served[:-1] / 10))
    firsts = np.append(0, 1 + np.flatnonzero(began | (np.diff(latest) > 0)))
    earliest = np.append(-np.inf, time[firsts[1:] - 1])
    marked = np.append(-np.inf, known)[latest[firsts]]
    guessed = np.maximum(time[firsts] - served[firsts] / rate, np.nextafter(earliest, np.inf))
    return np.repeat(np.where(marked > earliest, marked, guessed), np.diff(firsts, append=len(time)))


def _gather(steps: Work) -> Work:
    """Join steps into stretches that are long enough in both time and requests."""
    ends = np.append(np.flatnonzero(np.diff(steps.life)) + 1, len(steps))
    seconds, requests = (np.append(0, np.cumsum(each)) for each in (steps.seconds, steps.requests))
    longest = float(np.diff(seconds[ends], prepend=0).max())
    width = max(min(longest / _PER_LIFE, _LONGEST), float(seconds[-1]) / _MOST)
    bounds, first = [], 0
    for end in ends:
        while first < end:
            by_time = seconds.searchsorted(seconds[first] + 0.75 * width)
            by_count = requests.searchsorted(requests[first] + LEAST_REQUESTS)
            last = int(min(max(by_time, by_count), end))
            if by_count <= end:
                bounds.append((first, last))
            first = last
    first_of, end_of = np.array(bounds, dtype=int).reshape(-1, 2).T
    busy = np.append(0, np.cumsum(steps.busy))
    work = Work(
        (steps.time[first_of] + steps.time[end_of - 1]) / 2,
        steps.life[first_of],
        (steps.count[first_of] + steps.count[end_of - 1]) / 2,
        *(total[end_of] - total[first_of] for total in (seconds, requests, busy)),
    )
    return work.where(work.busy > 0)
