"""The results that every output reads: for one series, for its service, and for the whole daemon."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Literal

from advisor.core.acting import ActingStatus
from advisor.core.advice import Advice
from advisor.core.chart import Chart
from advisor.core.cycle import Cycle
from advisor.core.fit import Expected, Fit
from advisor.core.life import Life
from advisor.core.limits import usage
from advisor.core.settings import Settings
from collectors.base import Diagnosis, Reading
from policies.table import POLICIES
from policies.windows import Window

AGE, SERVICE_RATE = "age", "service_rate"
"""The names under which the advice by lifetime and by slowdown stands among a target's indices."""
Basis = Literal["trend", "lifetime", "slowdown"]

_BASES: dict[str, Basis] = {AGE: "lifetime", SERVICE_RATE: "slowdown"}
_VERDICTS = ("aging", "learning", "stable", None)


@dataclass(frozen=True, slots=True)
class Plan:
    """When to restart a target, once its windows and its group are allowed for."""

    time: float
    deadline: float
    """The time that the policy asked for, which is never earlier."""
    policy: str
    index: str
    """The index that asked first."""
    cannot_wait: bool = False


@dataclass(slots=True)
class IndexStatus:
    """The result for one series. The seconds in `advice` count from `as_of`."""

    name: str
    reading: Reading | None = None
    """The latest one. Advice by lifetime or by slowdown has none."""
    problem: str = ""
    """Why it could not be read or fitted."""
    lower_is_worse: bool = False
    advice: Advice | None = None
    as_of: float = 0.0
    spark: Sequence[float] = ()
    """The history in a few heights."""
    _: KW_ONLY
    last_unit: str = ""
    """The unit of the advice, while there is no reading."""
    samples: int = 0
    notes: Sequence[str] = ()
    cycle: Cycle | None = None
    """The rule behind the advice, if it holds for later lives too."""
    fit: Fit | None = None
    expected: Sequence[Expected] = ()
    diagnosis: Diagnosis | None = None
    charts: Sequence[Chart] = ()

    @property
    def basis(self) -> Basis:
        return "trend" if self.reading else _BASES.get(self.name, "trend")

    @property
    def unit(self) -> str:
        return self.reading.unit if self.reading else self.last_unit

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

    @property
    def states_risk(self) -> bool:
        """Whether its restart time keeps to the target's risk. Under a limit in doubt, none can."""
        policy = POLICIES.get(self.advice.policy) if self.advice else None
        return bool(policy and policy.states_risk and not (self.reading and self.reading.limit_doubt))

    def urgency(self) -> tuple[float, ...]:
        """Sorts the indices of one target: the nearest restart first, then the nearest crash."""
        advice = self.advice
        if advice is None:
            return True, math.inf, math.inf, True, _VERDICTS.index(None)
        waits = (math.inf if s is None else s for s in (advice.restart_in_seconds, advice.crash_in_seconds))
        return not advice.due, *waits, not advice.caution, _VERDICTS.index(advice.verdict)


@dataclass(slots=True, kw_only=True)
class TargetStatus:
    name: str
    indices: Sequence[IndexStatus]
    labels: Mapping[str, str] = field(default_factory=dict)
    risk: float = Settings.risk
    windows: Sequence[Window] = ()
    group: str = ""
    plan: Plan | None = None
    due: bool = False
    advised: float | None = None
    stale: bool = False
    life: str = ""
    pid: int | None = None
    """Of its main process, if that runs on this host."""
    started: float | None = None
    down: str = ""
    problems: Sequence[str] = ()
    """Those other than its indices' own."""
    sample_seconds: float | None = None
    lives: Mapping[str, int] = field(default_factory=dict)
    forecasts: Mapping[str, int] = field(default_factory=dict)
    counters: Mapping[str, float] = field(default_factory=dict)
    acting: ActingStatus | None = None
    dated: bool = True
    """False when the times count from the start of a recording."""
    current: bool = True
    """False when the history ended so long ago that the advice is about then, not now."""
    gone: bool = False
    """Its samples stop while those of its source go on, as a replaced pod's do."""

    @property
    def lead(self) -> IndexStatus | None:
        """The index that calls for the restart."""
        return next((index for index in self.indices if self.plan and index.name == self.plan.index), None)

    @property
    def first(self) -> IndexStatus:
        """The index that speaks for the target: the lead, or else the most urgent."""
        return self.lead or min(self.indices, key=IndexStatus.urgency, default=IndexStatus(""))

    def present(self, now: float) -> float:
        """The moment from which its advice is seen."""
        return max(now, self.first.as_of) if self.current else self.first.as_of

    def all_problems(self) -> list[str]:
        """Each problem once, other than being down."""
        every = (*(index.problem for index in self.indices), *self.problems)
        return [problem for problem in dict.fromkeys(every) if problem and problem != self.down]

    @property
    def is_held(self) -> bool:
        """Whether a guard keeps the daemon from a restart that is needed."""
        return bool(self.acting and (self.acting.held or self.acting.halted))

    def urgency(self, now: float | None = None) -> tuple[float, ...]:
        """Sorts what is due first, then what is down, then by restart time, then what needs attention.

        Without `now`, each target's time counts from its own last sample.
        """
        first, plan = self.first, self.plan
        wait = plan.time - (first.as_of if now is None else now) if plan else math.inf
        cautioned = any(index.advice and index.advice.caution for index in self.indices)
        if self.down:
            rank = 1
        elif self.due or (plan and plan.cannot_wait):
            rank = 0
        else:
            rank = 2 if plan or cautioned or self.stale or self.is_held or self.all_problems() else 3
        return self.gone, rank, wait, *first.urgency()[2:]


def merged(rows: Iterable[TargetStatus]) -> list[TargetStatus]:
    """One target for each name, with the indices of all its rows and the rest from the first."""
    targets: dict[str, TargetStatus] = {}
    for row in rows:
        known = targets.get(row.name)
        targets[row.name] = (
            replace(known, indices=(*known.indices, *row.indices), lives=known.lives or row.lives)
            if known
            else row
        )
    return list(targets.values())


@dataclass(frozen=True)
class Detail:
    """What a target's own page needs beyond its status. The worker fills it in."""

    charts: Mapping[str, Sequence[Chart]] = field(default_factory=dict)
    """By index."""
    lives: Sequence[Life] = ()
    problem: str = ""
    """Why there are no charts."""


@dataclass(frozen=True, slots=True)
class FleetStatus:
    name: str
    series: int
    error: str
    acting: ActingStatus | None = None
    """Totals that outlast the pods that they count."""


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """Everything that the daemon knows at one moment."""

    now: float
    targets: Sequence[TargetStatus] = ()
    fleets: Sequence[FleetStatus] = ()
    store_error: str = ""
    store_errors: int = 0
    fit_failures: int = 0
    config_error: str = ""
    textfile_error: str = ""
    notify_error: str = ""

    def all_problems(self) -> list[str]:
        """The daemon's own problems, a sentence each."""
        fleets = [f"Fleet {fleet.name}: {fleet.error}" for fleet in self.fleets if fleet.error]
        fleets += [f"Fleet {f.name}: {f.acting.why}" for f in self.fleets if f.acting and f.acting.halted]
        every = (self.store_error, self.config_error, self.textfile_error, self.notify_error, *fleets)
        return [problem for problem in every if problem]
