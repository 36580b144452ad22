"""Walk through each recorded life, and let every method restart it when it would have."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from advisor.analysis.history import History
from advisor.analysis.trend.assess import assess
from advisor.analysis.trend.lives import REMEMBERED
from advisor.cli.backtest.record import Run, runs_of
from advisor.cli.backtest.rivals import CRON, LINE, THRESHOLD, Rival, Trial
from advisor.core.advice import Advice
from advisor.core.errors import InputError
from advisor.core.settings import Settings
from advisor.core.wording import DAY, HOUR, MINUTE
from estimators.growth.trace import Trace, median

_ROUND = (1.0, 2.0, 5.0, 10.0, 30.0, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 6 * HOUR, DAY, 7 * DAY)
_CHANCES_IN_A_LIFE = 40
_MOST_CHANCES = 2000


@dataclass
class Tally:
    """What one method made of the lives."""

    method: str
    setting: str
    tuned: bool = False
    """Whether its setting is the best for this history, in hindsight."""
    crashes: int = 0
    restarted_at: list[float] = field(default_factory=list)
    cut_short: int = 0
    uptime: float = 0.0

    def add(self, run: Run, restart: float | None) -> None:
        self.uptime += (run.end if restart is None else restart) - run.start
        if restart is not None:
            self.restarted_at.append(restart)
        elif run.crashed:
            self.crashes += 1
        else:
            self.cut_short += 1

    def cost(self, settings: Settings) -> float:
        return self.crashes * settings.costs.crash + len(self.restarted_at) * settings.costs.restart

    def cost_per_day(self, settings: Settings) -> float:
        return self.cost(settings) * DAY / self.uptime if self.uptime else np.nan


@dataclass
class Score:
    """Lives, each counted once, by the advice that stood at its end."""

    judged: int = 0
    late: int = 0
    """They crashed before a restart was due, whether or not one had been advised for later."""
    unknown: int = 0
    """They were cut short before their advised restart."""

    def add(self, run: Run, last: Advice | None) -> None:
        due = bool(last and last.due)
        self.judged += due or run.crashed
        self.late += run.crashed and not due
        self.unknown += bool(last and last.restart_in_seconds is not None and not due and not run.crashed)


@dataclass(frozen=True)
class Backtest:
    trace: Trace
    settings: Settings
    """With the interval that was used."""
    runs: list[Run]
    tallies: list[Tally]
    """The advice first."""
    score: Score


def backtest(
    history: History,
    settings: Settings,
    *,
    labelled: bool = False,
    every: float | None = None,
    level: float | None = None,
    report: Callable[[float], None] = lambda share: None,
) -> Backtest:
    """`every` and `level` fix cron and the threshold, which are else tuned. `report` is told the progress."""
    settings.check()
    if settings.limit is None:
        raise InputError("A backtest needs the level at which the service crashes. Give --limit.")
    trace, runs = runs_of(history, settings, labelled)
    if all(run.crashed and len(run.trace) == 1 for run in runs):
        raise InputError("Every life starts past the limit, so there is nothing to replay. Check --limit.")
    if len(trace) < 2:
        raise InputError("One sample is no history to replay.")
    life = median(np.array([run.end - run.start for run in runs]))
    interval = settings.interval or max(
        _round(max(life / _CHANCES_IN_A_LIFE, trace.span / _MOST_CHANCES)), trace.spacing
    )
    settings = replace(settings, interval=interval)
    own = f"{100 * settings.risk:.3g}% risk" if settings.rules.states_risk else f"cheapest {settings.policy}"
    ours, never, score = Tally("advisor", own), Tally("no restarts", ""), Score()
    for number, run in enumerate(runs):
        times, advice, restart = run.trace.times[run.chances(interval)], None, None
        advices = _advices(trace, history, runs[: number + 1], times, settings)
        for time, advice in zip(times.tolist(), advices, strict=True):
            report((time - trace.times[0]) / trace.span)
            if advice.due:
                restart = time
                break
        ours.add(run, restart)
        never.add(run, None)
        score.add(run, advice)
    given = {CRON: every, THRESHOLD: None if level is None else settings.sign * level, LINE: None}
    rivals = [_tally(rival, setting, runs, settings, interval) for rival, setting in given.items()]
    return Backtest(trace, settings, runs, [ours, *rivals, never], score)


def _tally(rival: Rival, given: float | None, runs: list[Run], settings: Settings, interval: float) -> Tally:
    trial = Trial(rival, runs, settings, interval)
    setting = trial.best_setting() if given is None else given
    tally = Tally(
        rival.name, "never" if setting == math.inf else rival.describe(setting, settings), given is None
    )
    for run, restart in zip(runs, trial.restarts(setting), strict=True):
        tally.add(run, restart)
    return tally


def _advices(
    trace: Trace, history: History, runs: list[Run], times: NDArray[np.float64], settings: Settings
) -> Iterator[Advice]:
    """The advice at each time in the last of `runs`, from what was known by then.

    Restarts that were found in the whole history are hindsight, so the analysis has to find them anew.
    """
    since, advice = runs[-REMEMBERED - 1 :][0].start, None
    if len(runs) > REMEMBERED + 1:
        history = replace(history, started=since)
    for now in times.tolist():
        seen = trace.between(since, np.nextafter(now, np.inf))
        known = replace(
            history,
            times=seen.times,
            values=seen.values,
            lows=seen.lows,
            highs=seen.highs,
            crashes=[crash for crash in history.crashes if since < crash <= now],
        )
        advice = assess(known, settings, previous=advice).advice
        yield advice


def _round(seconds: float) -> float:
    """The longest round period within `seconds`."""
    return max((period for period in _ROUND if period <= seconds), default=seconds or _ROUND[0])
