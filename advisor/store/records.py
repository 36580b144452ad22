"""What goes into the store and comes out of it. Times are Unix seconds."""

from __future__ import annotations

from array import array
from dataclasses import dataclass
from typing import Literal

from collectors.base import Observation, Unit

Source = Literal["systemd", "action", "operator"]
Result = Literal[
    "preparing",  # The `before` command is running.
    "running",
    "done",
    "failed",
    "timeout",
    "interrupted",
    "dry_run",
    "cancelled",  # Called off after the `before` command.
    "refused",  # The other side declined, as a disruption budget does.
    "shared",  # Another target that watches the same service restarted it.
]
MAY_HAVE_RESTARTED: tuple[Result, ...] = ("running", "done", "timeout", "interrupted", "shared")
FROM_FILE = "imported"
"""The cause of an end that a file told of."""


@dataclass(frozen=True, slots=True)
class Scrape:
    """What a collector saw of a target, and when."""

    target: str
    time: float
    observation: Observation


@dataclass(frozen=True, slots=True)
class SeriesInfo:
    """An index or a counter, with the unit and limit of its latest reading."""

    target: str
    name: str
    counter: bool
    unit: Unit
    limit: float | None
    limit_source: str


@dataclass(frozen=True, slots=True)
class Samples:
    """Points at strictly rising times. A downsampled point is a mean, between its low and its high."""

    times: array[float]
    values: array[float]
    lows: array[float]
    highs: array[float]

    def __len__(self) -> int:
        return len(self.times)


@dataclass(frozen=True, slots=True)
class Forecast:
    """The claim, made at `time`, that a crash before `restart_at` has a probability of `risk`.

    `restart_at` is infinite where no restart is advised.
    """

    target: str
    index: str
    time: float
    restart_at: float
    risk: float


@dataclass(frozen=True, slots=True)
class ForecastRecord:
    """How many lives have put their advice to the test, and how many of them crashed before its time."""

    judged: int
    late: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Action:
    """One run of a target's restart command."""

    target: str
    time: float
    result: Result
    finished: float | None = None
    group: str = ""
    reason: str = ""
    detail: str = ""
    index: str = ""
    level: float | None = None
    """Where `index` stood before the restart."""
    helped: bool | None = None
    """Whether the index came down. None until that is known."""
    id: int | None = None

    @property
    def under_way(self) -> bool:
        return self.result in ("preparing", "running")

    @property
    def may_have_restarted(self) -> bool:
        return self.result in MAY_HAVE_RESTARTED

    @property
    def awaits_judgement(self) -> bool:
        return self.helped is None and self.result in ("done", "timeout", "interrupted")
