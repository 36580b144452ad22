"""Everything that the daemon knows at one moment. Metrics, status, pages and acting all read this."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from advisor.core.acting import Standing
from advisor.core.advice import Advice
from advisor.core.limits import usage
from advisor.core.load import LoadAdvice
from collectors.base import Reading
from policies.windows import Window


@dataclass(frozen=True, slots=True)
class Plan:
    """When to restart a target, after its windows and its group have had their say."""

    time: float
    deadline: float
    """The time that the policy asked for, which is never earlier."""
    policy: str
    index: str
    """The index that asked first."""
    cannot_wait: bool = False


@dataclass(slots=True)
class IndexStatus:
    name: str
    reading: Reading | None = None
    problem: str = ""
    """Why there is no reading. The advice from lives or load has neither."""
    lower_is_worse: bool = False
    advice: Advice | None = None
    as_of: float = 0.0
    spark: Sequence[float] = ()

    @property
    def usage(self) -> float | None:
        reading = self.reading
        return usage(reading.value, reading.limit, self.lower_is_worse) if reading else None

    @property
    def deadline(self) -> float | None:
        """When its policy asks for a restart."""
        if self.advice is None or self.advice.restart_in_seconds is None:
            return None
        return self.as_of + (0.0 if self.advice.due else self.advice.restart_in_seconds)


@dataclass(slots=True, kw_only=True)
class TargetStatus:
    name: str
    indices: Sequence[IndexStatus]
    labels: Mapping[str, str] = field(default_factory=dict)
    risk: float = 0.05
    windows: Sequence[Window] = ()
    group: str = ""
    plan: Plan | None = None
    due: bool = False
    advised: float | None = None
    stale: bool = False
    life: str = ""
    started: float | None = None
    down: str = ""
    problems: Sequence[str] = ()
    """Troubles other than those of its indices."""
    look_seconds: float | None = None
    lives: Mapping[str, int] = field(default_factory=dict)
    forecasts: Mapping[str, int] = field(default_factory=dict)
    load: LoadAdvice | None = None
    counters: Mapping[str, float] = field(default_factory=dict)
    acting: Standing | None = None

    @property
    def lead(self) -> IndexStatus | None:
        """The index that calls for the restart."""
        return next((index for index in self.indices if self.plan and index.name == self.plan.index), None)

    def troubles(self) -> list[str]:
        """Each problem once, other than being down."""
        every = (*(index.problem for index in self.indices), *self.problems)
        return [problem for problem in dict.fromkeys(every) if problem and problem != self.down]


@dataclass(frozen=True, slots=True)
class FleetStatus:
    name: str
    series: int
    error: str


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    now: float
    targets: Sequence[TargetStatus] = ()
    fleets: Sequence[FleetStatus] = ()
    store_trouble: str = ""
    store_errors: int = 0
    fit_failures: int = 0
    config_trouble: str = ""
    textfile_trouble: str = ""

    def troubles(self) -> list[str]:
        """The daemon's own problems, a sentence each."""
        fleets = [f"Fleet {fleet.name}: {fleet.error}" for fleet in self.fleets if fleet.error]
        every = (self.store_trouble, self.config_trouble, self.textfile_trouble, *fleets)
        return [trouble for trouble in every if trouble]
