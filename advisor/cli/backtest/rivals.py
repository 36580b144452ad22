"""The usual rules. Each restarts at the first chance at which its score reaches a setting."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from advisor.cli.backtest.record import Run
from advisor.core.settings import Settings
from advisor.core.wording import amount, span
from estimators.arrays import FloatArray

_FEWEST_FOR_A_LINE = 10


@dataclass(frozen=True)
class Rival:
    name: str
    score: Callable[[Run, Settings], FloatArray]
    """After each sample of a life."""
    describe: Callable[[float, Settings], str]


def _age(run: Run, settings: Settings) -> FloatArray:
    return run.trace.times - run.start + run.trace.spacing


def _level(run: Run, settings: Settings) -> FloatArray:
    return settings.sign * run.trace.values


def _nearness(run: Run, settings: Settings) -> FloatArray:
    """Minus the time until a least-squares line through the life so far reaches the limit."""
    x = run.trace.times - run.trace.times[0]
    y = _level(run, settings) - (settings.ceiling or 0.0)
    count = np.arange(1, x.size + 1)
    mean_x, mean_y, mean_xx, mean_xy = np.cumsum([x, y, x * x, x * y], axis=1) / count
    slope = (mean_xy - mean_x * mean_y) / np.maximum(mean_xx - mean_x**2, 1e-12)
    rising = (slope > 0) & (count >= _FEWEST_FOR_A_LINE)
    return np.where(rising, np.minimum(mean_y / np.where(rising, slope, 1.0) + x - mean_x, 0.0), -np.inf)


CRON = Rival("cron", _age, lambda age, _: f"every {span(age)}")
THRESHOLD = Rival("threshold", _level, lambda level, s: f"at {amount(s.sign * level, s.unit)}")
LINE = Rival("straight line", _nearness, lambda nearness, _: f"{span(abs(nearness))} ahead")


class Trial:
    """One rival on a set of lives, for any value of its setting."""

    def __init__(self, rival: Rival, runs: Sequence[Run], settings: Settings, interval: float) -> None:
        self._runs, self._costs = runs, settings.costs
        chances = [run.chances(interval) for run in runs]
        self._times = [run.trace.times[at] for run, at in zip(runs, chances, strict=True)]
        self._highest = [
            np.maximum.accumulate(rival.score(run, settings)[at])
            for run, at in zip(runs, chances, strict=True)
        ]

    def restarts(self, setting: float) -> list[float | None]:
        """When it restarts each life."""
        firsts = (int(highest.searchsorted(setting)) for highest in self._highest)
        return [
            float(t[first]) if first < t.size else None for t, first in zip(self._times, firsts, strict=True)
        ]

    def best_setting(self) -> float:
        """The one with the lowest cost for the uptime, in hindsight. Infinite if that is never to restart.

        Raising the setting only lengthens lives until it passes one's highest score, so those are all to try.
        """
        tops = [highest[-1] for highest in self._highest if highest.size and np.isfinite(highest[-1])]
        candidates = np.array([math.inf, *sorted(set(tops), reverse=True)])
        cost, uptime = np.zeros(candidates.size), np.zeros(candidates.size)
        for run, times, highest in zip(self._runs, self._times, self._highest, strict=True):
            first = highest.searchsorted(candidates)
            cost += np.where(first < times.size, self._costs.restart, self._costs.crash * run.crashed)
            uptime += np.append(times, run.end)[first] - run.start
        return float(candidates[np.argmin(np.where(uptime > 0, cost / np.maximum(uptime, 1e-9), np.inf))])
