"""Walk through each recorded life, and let every method restart it when it would have."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from advisor.analysis.history import History
from advisor.analysis.trend.assess import assess
from advisor.analysis.trend.lives import REMEMBERED
from advisor.cli.backtest.record import Run, runs_of
from advisor.cli.backtest.rivals import Rivals
from advisor.core.advice import Advice
from advisor.core.errors import InputError
from advisor.core.settings import Settings
from advisor.core.wording import DAY, HOUR, MINUTE
from estimators.growth.trace import Trace, median

_ROUND = (1.0, 2.0, 5.0, 10.0, 30.0, MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 6 * HOUR, DAY, 7 * DAY)
_CHANCES_IN_A_LIFE = 40
_MOST_CHANCES = 2000
_THRESHOLD = 0.8


@dataclass
class Tally:
    """What one method made of the lives."""

    method: str
    setting: str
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
class Promises:
    """The advised restart times whose outcome the history shows."""

    judged: int = 0
    late: int = 0
    unknown: int = 0
    """Their life was cut short before the advised time."""
    lives: int = 0
    """How many lives the judged ones come from."""

    def add(self, run: Run, restarts: list[float]) -> None:
        held = sum(restart < run.end for restart in restarts)
        judged = len(restarts) if run.crashed else held
        self.judged += judged
        self.late += judged - held
        self.unknown += len(restarts) - judged
        self.lives += judged > 0


@dataclass(frozen=True)
class Backtest:
    trace: Trace
    settings: Settings
    """With the interval that was used."""
    runs: list[Run]
    tallies: list[Tally]
    """The advice first."""
    promises: Promises


def backtest(
    history: History,
    settings: Settings,
    *,
    labelled: bool = False,
    every: float | None = None,
    level: float | None = None,
    report: Callable[[float], None] = lambda share: None,
) -> Backtest:
    """`every` and `level` set cron and the threshold, and `report` hears what share is done."""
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
    rivals = Rivals(
        every or _round(life / 2), _threshold(trace, settings) if level is None else level, interval
    )

    own = f"{100 * settings.risk:.3g}% risk" if settings.rules.states_risk else f"cheapest {settings.policy}"
    described = {"advisor": own, **rivals.described(settings.unit), "no restarts": ""}
    tallies, promises = {name: Tally(name, setting) for name, setting in described.items()}, Promises()
    for number, run in enumerate(runs):
        chances = run.chances(interval)
        times, advices = run.trace.times[chances], []
        for time, advice in zip(
            times, _advices(trace, history, runs[: number + 1], times, settings), strict=True
        ):
            advices.append(advice)
            report((time - trace.times[0]) / trace.span)
        due = {"advisor": np.array([advice.due for advice in advices]), **rivals.due(run, chances, settings)}
        for name, tally in tallies.items():
            tally.add(run, float(times[due[name].argmax()]) if name in due and due[name].any() else None)
        waits = [advice.restart_in_seconds for advice in advices]
        promises.add(run, [float(t + wait) for t, wait in zip(times, waits, strict=True) if wait is not None])
    return Backtest(trace, settings, runs, list(tallies.values()), promises)


def _advices(
    trace: Trace, history: History, runs: list[Run], times: NDArray[np.float64], settings: Settings
) -> Iterator[Advice]:
    """The advice at each time in the last of `runs`, from what was known by then.

    Restarts that were found in the whole history are hindsight, so the engine has to find them anew.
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


def _threshold(trace: Trace, settings: Settings) -> float:
    limit = settings.limit or 0.0
    empty = float(trace.values.max()) if settings.lower_is_worse else 0.0
    return empty + _THRESHOLD * (limit - empty)
