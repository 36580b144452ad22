"""What every live collector offers: one call that looks at a target once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol

Outcome = Literal["crash", "restart", "unknown"]
Unit = Literal["bytes", "count", "percent", "seconds", ""]
OOM_CAUSE = "killed for want of memory"


class CollectorError(Exception):
    """The target could not be read. The message names the cause and the remedy."""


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


@dataclass(frozen=True, slots=True)
class Observation:
    """All that one look at a target showed."""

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


class Collector(Protocol):
    """Reads one target. It may keep state between calls, and is never called twice at once."""

    @property
    def indices(self) -> Sequence[str]:
        """The indices that it is expected to read."""

    def collect(self) -> Observation:
        """Look once. Raises `CollectorError` when nothing at all can be said."""
