"""A history cut into lives."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np
from numpy.typing import ArrayLike

from advisor.analysis.history import History
from advisor.core.errors import InputError
from advisor.core.settings import Settings
from estimators.arrays import floats
from estimators.growth.restarts import find_restarts
from estimators.growth.trace import Trace, clean

_LATEST = 1e11
REMEMBERED = 4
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
    cycle: float | None
    """The period of regular falls that were not taken for restarts."""
    guessed: bool
    """Whether the lives rest on falls alone, which load may cause too."""
    highest: float
    """The highest reading of any life; infinite if one crashed."""


def split(history: History, settings: Settings) -> Lives:
    trace = clean(_seconds(history.times), history.values, history.lows, history.highs)
    if trace.times[0] > _LATEST:
        raise InputError(f"times must be Unix seconds. {trace.times[0]:.0f} is in milliseconds, or finer.")
    if settings.lower_is_worse:
        trace = trace.mirrored()
    crashes, cycle = _times("crashes", history.crashes), None
    if history.restarts is None:
        # A collected heap touches its limit in health, so there the limit tells nothing.
        starts, cycle = find_restarts(trace, None if settings.crash_on == "floor" else settings.ceiling)
        after_crashes = trace.times.searchsorted(crashes, side="right").tolist()
        starts = sorted({*starts, *(float(trace.times[at]) for at in after_crashes if at < len(trace))})
    else:
        starts = _times("restarts", history.restarts)
    births = [start for start in starts if start <= trace.times[0]]
    starts = [start for start in starts if trace.times[0] < start <= trace.times[-1]]
    born = births[-1] if births else history.started
    first = float(trace.times[0]) if born is None else min(born, float(trace.times[0]))

    lives: list[Life] = []
    end = np.inf
    for start in reversed([first, *starts]):
        part = trace.between(start, end)
        if len(part):
            crashed = any(
                start < crash <= end and crash >= part.times[-1] - part.spacing for crash in crashes
            )
            lives.append(Life(part, start, start != first or born is not None, crashed))
        end = start
        if len(lives) > REMEMBERED:
            break
    if history.restarts is not None:
        cycle = find_restarts(lives[0].trace, None)[1]
    guessed, highest = (
        history.restarts is None and not crashes,
        np.inf if crashes else float(trace.highs.max()),
    )
    return Lives(lives[0], lives[:0:-1], tuple(starts), cycle, guessed, highest)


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
    try:
        times = floats(_seconds(given))
    except (TypeError, ValueError):
        times = floats(np.nan)
    if times.ndim != 1 or not np.isfinite(times).all():
        raise InputError(f"{name} must be a list of Unix times in seconds.")
    return sorted(set(times.tolist()))
