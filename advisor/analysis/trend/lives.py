"""A history cut into lives."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from advisor.analysis.history import History
from advisor.core.errors import InputError
from advisor.core.settings import Settings
from estimators.arrays import floats
from estimators.growth import parameters
from estimators.growth.restarts import Sawtooth, find_restarts
from estimators.growth.trace import Trace, clean

_LATEST = 1e11
REMEMBERED = parameters.REMEMBERED
"""Earlier lives that are learned from. Older ones ran other code."""


@dataclass(frozen=True)
class Life:
    """The samples of one life, turned so that they rise towards the limit."""

    trace: Trace
    start: float
    born: bool
    """Whether `start` is known to be its birth, and not only the first sample."""
    crashed: bool = False

    @property
    def age(self) -> float:
        return float(self.trace.times[-1]) - self.start


@dataclass(frozen=True)
class Lives:
    present: Life
    earlier: list[Life]
    """The latest few, oldest first."""
    starts: tuple[float, ...]
    """When every later life began."""
    sawtooth: Sawtooth | None
    """Regular falls that were not taken for restarts."""
    trace: Trace
    """The samples of all lives."""
    guessed: bool
    """Whether the lives rest on falls alone, which load may cause too."""
    last_crashed: Life | None
    """The latest life that is known to have crashed, however long ago."""
    highest: float
    """The highest reading after that life, or of all lives."""


def split(history: History, settings: Settings) -> Lives:
    trace = clean(_seconds(history.times), history.values, history.lows, history.highs)
    if trace.times[0] > _LATEST:
        raise InputError(f"times must be Unix seconds. {trace.times[0]:.0f} is in milliseconds, or finer.")
    if settings.lower_is_worse:
        trace = trace.mirrored()
    crashes, sawtooth = _times("crashes", history.crashes), None
    if history.restarts is None:
        # A collected heap touches its limit in health, so there the limit tells nothing.
        starts, sawtooth = find_restarts(trace, None if settings.crash_on == "floor" else settings.ceiling)
        after_crashes = trace.times.searchsorted(crashes, side="right").tolist()
        starts = sorted({*starts, *(float(trace.times[at]) for at in after_crashes if at < len(trace))})
    else:
        starts = _times("restarts", history.restarts)
    births = [start for start in starts if start <= trace.times[0]]
    starts = [start for start in starts if trace.times[0] < start <= trace.times[-1]]
    born = births[-1] if births else history.started
    first = float(trace.times[0]) if born is None else min(born, float(trace.times[0]))

    edges = [first, *starts, np.inf]

    def life(number: int) -> Life:
        start, end = edges[number : number + 2]
        part = trace.between(start, end)
        crashed = bool(len(part)) and any(
            start < crash <= end and crash >= part.times[-1] - part.spacing for crash in crashes
        )
        return Life(part, start, number > 0 or born is not None, crashed)

    latest = (each for each in map(life, reversed(range(len(starts) + 1))) if len(each.trace))
    present, *earlier = islice(latest, parameters.REMEMBERED + 1)
    if history.restarts is not None:
        sawtooth = find_restarts(present.trace, None)[1]
    crashed = (life(max(bisect_left(edges, crash) - 1, 0)) for crash in reversed(crashes))
    last_crashed = next((each for each in crashed if each.crashed), None)
    since = trace.highs[trace.times > last_crashed.trace.times[-1]] if last_crashed else trace.highs
    return Lives(
        present=present,
        earlier=earlier[::-1],
        starts=tuple(starts),
        sawtooth=sawtooth,
        trace=trace,
        guessed=history.restarts is None and not crashes,
        last_crashed=last_crashed,
        highest=float(since.max(initial=-np.inf)),
    )


def _seconds(times: ArrayLike) -> ArrayLike:
    """Dates as Unix seconds, where NumPy would take them as nanoseconds or not at all."""
    given = np.asarray(times)
    if given.dtype.kind == "M":
        return floats((given - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    if given.dtype.kind == "m":
        return floats(given / np.timedelta64(1, "s"))
    if given.dtype.kind == "O" and given.ndim == 1:
        return [time.timestamp() if isinstance(time, datetime) else time for time in given]
    return given


def _times(name: str, given: ArrayLike) -> list[float]:
    if isinstance(given, tuple | list) and not given:
        return []
    try:
        times = floats(_seconds(given))
    except (TypeError, ValueError):
        times = floats(np.nan)
    if times.ndim != 1 or not np.isfinite(times).all():
        raise InputError(f"{name} must be a list of Unix times in seconds.")
    return sorted(set(times.tolist()))
