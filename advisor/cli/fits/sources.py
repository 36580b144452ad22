"""The lives and series to fit: from files, or from the daemon's store."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from advisor.analysis.clocks import COUNTERS, ages_by_clock
from advisor.analysis.history import history_of
from advisor.analysis.lifetime.outages import Downtimes, downtimes_of
from advisor.analysis.method import Subject
from advisor.cli.stored import Place
from advisor.core.errors import InputError
from advisor.core.wording import number, span
from advisor.output.terminal.output import note
from collectors.saved.options import ReadOptions
from collectors.saved.recording import read_file
from collectors.series import Series
from estimators.arrays import FloatArray
from estimators.clocks import Clock
from estimators.lives import Lives

SERIES_KINDS = ("gamma", "shocks", "auto")


@dataclass(frozen=True)
class LivesSample:
    name: str
    lives: Lives
    timed: bool = True
    """Whether the durations are seconds, rather than of a unit that the file does not name."""
    totals: Mapping[Clock, FloatArray] = field(default_factory=dict)
    """Each life's requests and busy seconds, where they were recorded."""
    downtimes: Downtimes = field(default_factory=Downtimes)

    def say(self, age: float) -> str:
        return span(age) if self.timed else number(age, 4)


@dataclass(frozen=True)
class SeriesSample:
    name: str
    series: Series
    counters: Mapping[Clock, Series]


Sample = LivesSample | SeriesSample


def from_file(file: str, kind: str, reading: ReadOptions) -> list[Sample]:
    if kind in SERIES_KINDS:
        recording = read_file(file, reading, prefer_lives=True)
    else:
        recording = read_file(file, reading, expect="lives")
    if recording.guessed:
        note(recording.summary)
    if not recording.lives:
        counters = _clocks(recording.counters)
        return [SeriesSample(series.name, series, counters) for series in recording.gauges()]
    if kind == "shocks":
        raise InputError(
            f"{recording.name}: This holds lives, and shocks are fitted to a series. "
            "Try weibull, or --sample-every."
        )
    samples: list[Sample] = []
    for saved in recording.lives:
        recorded: dict[Clock, FloatArray | None] = {"work": saved.work, "busy": saved.busy}
        totals = {clock: each for clock, each in recorded.items() if each is not None}
        name = saved.name if len(recording.lives) > 1 else recording.name
        samples.append(LivesSample(name, Lives.of(saved.durations, saved.failed), saved.timed, totals))
    return samples


def from_store(place: Place, targets: Sequence[str], kind: str, columns: Sequence[str]) -> list[Sample]:
    """Each target's ended lives, and its indices. With `columns`, only those indices."""
    from advisor.cli.recorded import recorded_targets

    samples: list[Sample] = []
    with recorded_targets(place, targets) as recorded:
        for target in recorded:
            series = list(target.series())
            counters = _clocks([one for one in series if one.counter])
            if kind != "shocks" and not columns:
                subject = Subject(
                    now=time.time(),
                    lives=target.reader.lives(target.name),
                    counters={one.name: history_of(one) for one in counters.values()},
                    sample_every=target.sample_every,
                )
                samples += _ended_lives(target.name, subject)
            if kind in SERIES_KINDS:
                chosen = (one for one in series if not one.counter and (one.name in columns or not columns))
                samples += [SeriesSample(f"{target.name} {one.name}", one, counters) for one in chosen]
    if not samples:
        wanted = (
            "such index"
            if columns or kind == "shocks"
            else "ended life" + " or index" * (kind in SERIES_KINDS)
        )
        raise InputError(f"The database holds no {wanted} to fit for {', '.join(targets) or 'any target'}.")
    return samples


def _ended_lives(name: str, subject: Subject) -> Iterator[LivesSample]:
    ended = np.array([(life.duration or 0) > 0 for life in subject.lives])
    if ended.any():
        totals = {clock: ages.totals[ended] for clock, ages in ages_by_clock(subject).items()}
        lives = Lives(
            totals.pop("time"), np.array([life.outcome == "crash" for life in subject.lives])[ended]
        )
        yield LivesSample(name, lives, True, totals, downtimes_of(subject.lives, subject.sample_every))


def _clocks(counters: Sequence[Series]) -> dict[Clock, Series]:
    return {clock: one for clock, name in COUNTERS.items() for one in counters if one.name == name}
