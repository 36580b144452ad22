"""The interface of the three methods of advice: by trend, by lifetime and by slowdown."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

from advisor.analysis.history import History
from advisor.core.life import Life
from advisor.core.settings import Settings
from advisor.core.snapshot import IndexStatus
from advisor.core.wording import DAY
from collectors.base import Reading

if TYPE_CHECKING:
    from advisor.analysis.trend.experience import Experience

COUNTER_HISTORY = 28 * DAY
"""A slowdown is fitted to this much of the counters' history."""


@dataclass(frozen=True, slots=True)
class Index:
    """One index of a service. Its `reading` is the latest, and gives the unit and the limit."""

    history: History
    reading: Reading
    lower_is_worse: bool = False
    crash_on: str | None = None
    """Given where the source knows better than the settings, as it does of a collected heap."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Subject:
    """All that is known about one service, wherever it came from."""

    now: float
    indices: Mapping[str, Index] = field(default_factory=dict)
    lives: Sequence[Life] = ()
    """Oldest first. The last is the present one."""
    counters: Mapping[str, History] = field(default_factory=dict)
    """`requests`, `busy_seconds` and `in_flight`, as they were read, with their resets."""
    life_totals: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """For the clocks "work" and "busy", a recorded total for each of `lives`, or NaN."""
    sample_every: float = 0.0
    """A gap between lives that is shorter than this was not really seen."""
    previous: Mapping[str, IndexStatus] = field(default_factory=dict)
    """The last results for the present life, so that a verdict changes only for a reason."""
    peers: Mapping[str, Sequence["Experience"]] = field(default_factory=dict)
    """For each index, the empirical prior from the service's replicas."""
    charts_among: int = 0
    """How many series share the page, or 0 for no charts."""
    dated: bool = True
    watched: bool = False
    """A daemon keeps its restart time, and so can restart it between two rounds of advice."""


@dataclass(frozen=True, slots=True)
class Analysis:
    """A method's result for one series, and what later methods and replicas learn from it."""

    status: IndexStatus
    sampled: float = 0.0
    """The time of the index's last sample, usable or not."""
    onsets: Sequence[float] = ()
    """When growth began, in any life."""
    life_starts: Sequence[float] = ()
    experience: "Experience | None" = None


class Method(Protocol):
    def __call__(
        self, subject: Subject, settings: Settings, earlier: Sequence[Analysis]
    ) -> Iterator[tuple[str, Callable[[], Analysis | None]]]:
        """The name of each series that it can advise on, with the call that does so.

        `earlier` holds the results of the methods before it.
        """
