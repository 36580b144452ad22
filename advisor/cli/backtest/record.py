"""What really happened: the lives in a history, and how each ended."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from advisor.analysis.history import History
from advisor.analysis.trend.lives import split
from advisor.core.limits import fatal
from advisor.core.settings import Settings
from collectors.base import Reading
from estimators.growth.trace import Trace, clean

_FLOOR_SHARE = 50
"""The floor at the end of a life is the lowest value in the last part of so many."""


@dataclass(frozen=True)
class Run:
    """One life, up to its crash if it had one."""

    trace: Trace
    start: float
    end: float
    crashed: bool
    """False for a life that was cut short: by a restart, an unexplained end, or the end of the history."""

    def chances(self, interval: float) -> NDArray[np.intp]:
        """The position of the latest sample at each multiple of `interval`."""
        times = self.trace.times
        before_a_chance = np.floor(np.nextafter(np.append(times, self.end), 0) / interval)
        return np.flatnonzero((np.diff(before_a_chance) > 0) & (times < self.end))


def runs_of(history: History, settings: Settings, labelled: bool) -> tuple[Trace, list[Run]]:
    """The usable samples, and their lives. If `labelled`, the history names every crash."""
    trace = clean(history.times, history.values, history.lows, history.highs)
    starts = split(history, settings).starts
    first = float(trace.times[0]) if history.started is None else min(history.started, float(trace.times[0]))
    return trace, [
        _run(part, start, following, history, settings, labelled)
        for start, following in pairwise([first, *starts, math.inf])
        if len(part := trace.between(start, following))
    ]


def _run(
    trace: Trace, start: float, following: float, history: History, settings: Settings, labelled: bool
) -> Run:
    rising = trace.mirrored() if settings.lower_is_worse else trace
    floor = settings.crash_on == "floor"
    reached = (rising.lows if floor else rising.highs) >= (settings.ceiling or 0.0)
    if floor:
        reached = np.logical_and.accumulate(reached[::-1])[::-1]
    if reached.any():
        at = int(np.argmax(reached))
        return Run(trace[: at + 1], start, float(trace.times[at]), crashed=True)
    last = float(trace.times[-1])
    known = [crash for crash in history.crashes if max(start, last - trace.spacing) < crash <= following]
    if known:
        return Run(trace, start, max(min(known), last), crashed=True)
    if following < math.inf and not labelled and _ended_at_limit(rising, settings):
        return Run(trace, start, min(last + trace.spacing, following), crashed=True)
    return Run(trace, start, last, crashed=False)


def _ended_at_limit(rising: Trace, settings: Settings) -> bool:
    levels = rising.values[-2:]
    if settings.crash_on == "floor":
        levels = rising.lows[-max(len(rising) // _FLOOR_SHARE, 1) :].min(keepdims=True)
    before, last = (Reading(settings.sign * float(level), limit=settings.limit) for level in levels[[0, -1]])
    return bool(fatal("", before, last, settings.lower_is_worse))
