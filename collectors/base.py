"""The interface of every live collector, and the types that it returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol, runtime_checkable

Outcome = Literal["crash", "restart", "unknown"]
Unit = Literal["bytes", "count", "percent", "seconds", ""]
OOM_CAUSE = "killed for want of memory"
WORKER_KEY = "worker:"
"""Begins the key of an `Ending` that ends one worker of a pool, while the target's own life goes on."""


class CollectorError(Exception):
    """The target could not be read. The message names the cause and the remedy."""


class Samples(NamedTuple):
    """Levels with their Unix times, oldest first."""

    times: Sequence[float]
    values: Sequence[float]
    started: float | None = None
    """When the first life shown began."""
    restarts: Sequence[float] = ()
    crashes: Sequence[float] = ()


@dataclass(frozen=True, slots=True)
class Reading:
    """One index at one moment."""

    value: float
    unit: Unit = ""
    limit: float | None = None
    limit_source: str = ""
    """Where the limit was found, to follow "the limit is": "the host's memory"."""
    note: str = ""
    """What to know about the value, to follow "the level is": "an upper bound, since ..."."""
    restart_frees: bool = True
    """False for what outlives the service, such as disk space."""
    limit_doubt: str = ""
    """Why the true limit cannot be seen and may be lower, as a sentence. No risk may then be stated."""
    worker: int | None = None
    """In a target of several processes, the pid of the one that the value and the limit belong to."""
    samples: Samples | None = None
    """That process's own history, to be judged instead of earlier readings, which were of others."""


@dataclass(frozen=True, slots=True)
class Run:
    """The present life of a target."""

    key: str
    """The same for as long as this life lasts, whatever happens to the clock or to the advisor."""
    started: float


@dataclass(frozen=True, slots=True)
class Ending:
    """How a life ended, when the source knows. Reporting the same one twice is harmless."""

    key: str
    ended: float
    outcome: Outcome
    cause: str = ""
    started: float | None = None
    """Given for a life that may never have been seen running, such as one from the journal."""
    signal: int = 0
    """The signal that ended it, where that is known. `cause` names it too."""

    @property
    def of_worker(self) -> bool:
        return self.key.startswith(WORKER_KEY)


@dataclass(frozen=True, slots=True)
class Observation:
    """One sample of a target."""

    readings: Mapping[str, Reading] = field(default_factory=dict)
    unavailable: Mapping[str, str] = field(default_factory=dict)
    """Indices that could not be read, each with its cause and remedy."""
    run: Run | None = None
    """None for a target that has no lives, such as a disk, and for one that is down."""
    down: str = ""
    """Why the target is known not to be running. Its last life has then ended."""
    endings: Sequence[Ending] = ()
    counters: Mapping[str, float] = field(default_factory=dict)
    """Measures of work that are no index: `requests`, `busy_seconds` and `in_flight`."""
    pids: Sequence[int] = ()
    """Its processes on this host, the main one first. Two targets with a pid in common are one service."""
    finished: bool = False
    """With `down`: it was found and not asked for, and ended without a crash. So that is no problem."""


@dataclass(frozen=True, slots=True)
class Part:
    """One share of an index: a process, a kind of descriptor or memory, or a deleted file."""

    kind: str
    """A plural or mass noun, such as "TCP sockets in CLOSE_WAIT" or "heap memory"."""
    amount: float
    unit: Unit
    growth: float | None = None
    """Since it was first read in this life. None until there is enough growth to tell."""
    pid: int | None = None
    process: str = ""
    """The name of the process `pid`. It never holds an argument."""


@dataclass(frozen=True, slots=True)
class Diagnosis:
    """What an index is made of, and so what is leaking."""

    summary: str
    """One or two whole sentences, to follow the reason for the advice."""
    parts: Sequence[Part] = ()
    """The few that matter, the likeliest leak first."""
    restart_frees: bool = False
    """True if restarting the process of `parts[0]` frees what otherwise outlives a service."""


class Collector(Protocol):
    """Reads one target. It may keep state between calls, and is never called twice at once."""

    @property
    def indices(self) -> Sequence[str]:
        """The indices that it is expected to read."""

    def collect(self) -> Observation:
        """Take one sample. Raises `CollectorError` when nothing at all can be said."""


@runtime_checkable
class Diagnosing(Protocol):
    """A collector that can also tell what is leaking."""

    def diagnose(self, index: str) -> Diagnosis | None:
        """Break `index` down, or return None if there is nothing to tell.

        This is slow, so it is asked only about an index that is aging. It may be called from another
        thread while `collect` runs, but never twice at once, and it does not raise.
        """


def diagnose(collector: Collector, index: str) -> Diagnosis | None:
    """What is leaking in `index`, if the collector can tell."""
    return collector.diagnose(index) if isinstance(collector, Diagnosing) else None
