"""What the pages are told about a target, and where that puts it in the order of urgency."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from advisor.core.advice import Advice, Verdict
from advisor.output.page.report import Chart
from collectors.base import Outcome

Status = Literal["due", "down", "aging", "learning", "stable", "unknown"]

_VERDICT_ORDER = {"aging": 0, "learning": 1, "stable": 2, None: 3}
_CAUTIONS = {
    "near_limit": "Near its limit",
    "restart_will_not_help": "A restart will not help",
    "unforeseen_crash": "Unforeseen crash",
}


@dataclass(frozen=True, slots=True)
class Decision:
    """The word on a whole target, with its windows, slots, lives and load taken into account."""

    verdict: Verdict | None
    reason: str
    restart_at: float | None = None
    due: bool = False
    cannot_wait: bool = False
    """No maintenance window comes soon enough."""
    deadline: float | None = None
    """The time that the policy asked for, if a window or a slot has moved the restart from it."""


@dataclass(frozen=True, slots=True)
class Index:
    """One index of a target. The seconds in `advice` count from `as_of`."""

    name: str
    advice: Advice | None = None
    as_of: float = 0.0
    _: KW_ONLY
    unit: str = ""
    level: float | None = None
    limit: float | None = None
    """With `level`, the latest reading, if there is one newer than the advice."""
    limit_source: str = ""
    lower_is_worse: bool = False
    has_level: bool = True
    """False for advice that comes from past lives or from load."""
    note: str = ""
    facts: Sequence[tuple[str, str]] = ()
    spark: Sequence[float] = ()
    """The history in a few heights. Left out, they are taken from the first chart."""
    charts: Sequence[Chart] = ()

    def reading(self) -> tuple[float | None, float | None]:
        """The latest known level and limit."""
        if self.level is None and self.advice and self.has_level:
            return self.advice.level, self.advice.limit
        return self.level, self.advice.limit if self.limit is None and self.advice else self.limit

    def usage(self) -> float | None:
        """The share of the limit that is taken."""
        level, limit = self.reading()
        return level / limit if level is not None and limit and not self.lower_is_worse else None

    def decision(self) -> Decision:
        if self.advice is None:
            return Decision(None, self.note or "No advice yet.")
        wait = self.advice.restart_in_seconds
        restart_at = None if wait is None else self.as_of + wait
        return Decision(self.advice.verdict, self.advice.reason, restart_at, self.advice.due)

    def urgency(self) -> tuple[float, ...]:
        if (advice := self.advice) is None:
            return (1, math.inf, 1, _VERDICT_ORDER[None], -(self.usage() or 0))
        wait = math.inf if advice.restart_in_seconds is None else advice.restart_in_seconds
        return (
            not advice.due,
            wait,
            not advice.caution,
            _VERDICT_ORDER[advice.verdict],
            -(self.usage() or 0),
        )


@dataclass(frozen=True, slots=True)
class Life:
    started: float
    ended: float | None = None
    outcome: Outcome = "unknown"
    cause: str = ""


@dataclass(frozen=True, slots=True)
class Target:
    name: str
    indices: Sequence[Index] = ()
    _: KW_ONLY
    decision: Decision | None = None
    """Left out, the most urgent index decides."""
    risk: float | None = None
    """The crash risk that the `risk` policy was given."""
    stale: bool = False
    down: str = ""
    """Why the target is known not to be running."""
    problems: Sequence[str] = ()
    """What keeps it from being read or advised on, a sentence each."""
    facts: Sequence[tuple[str, str]] = ()
    """Names and values to show beside the advice, such as the maintenance window."""
    lives: Sequence[Life] = ()
    dated: bool = True
    """False when the times count from the start of a recording."""


class Standing:
    """How a target stands: what sorts, filters and heads it."""

    __slots__ = ("decision", "flags", "lead", "status", "target")

    def __init__(self, target: Target) -> None:
        self.target = target
        self.lead = min(target.indices, key=Index.urgency, default=Index(""))
        self.decision = target.decision or self.lead.decision()
        self.flags = _flags(target, self.decision)
        self.status: Status = (
            "down" if target.down else "due" if self.decision.due else self.decision.verdict or "unknown"
        )

    def indices(self) -> list[Index]:
        """Most urgent first."""
        return sorted(self.target.indices, key=Index.urgency)

    def groups(self) -> list[str]:
        """The filters under which it is listed."""
        groups = ["all"]
        if self.status == "due":
            groups.append("due")
        if self.flags or self.target.down:
            groups.append("attention")
        if self.decision.verdict and not self.target.down:
            groups.append(self.decision.verdict)
        return groups

    def urgency(self, now: float | None) -> tuple[int, float, int, float, str]:
        """Sorts what is due first, then what is down, then by restart time, then what needs a look.

        Without `now`, each target's time counts from its own last sample.
        """
        restart_at = self.decision.restart_at
        wait = math.inf if restart_at is None else restart_at - (self.lead.as_of if now is None else now)
        if self.status == "down":
            rank = 1
        elif self.status == "due" or self.decision.cannot_wait:
            rank = 0
        else:
            rank = 2 if self.flags or restart_at is not None else 3
        return rank, wait, _VERDICT_ORDER[self.decision.verdict], -(self.lead.usage() or 0), self.target.name


def _flags(target: Target, decision: Decision) -> list[str]:
    flags = ["Cannot wait for the window"] if decision.cannot_wait else []
    for index in target.indices:
        if index.advice and index.advice.caution and _CAUTIONS[index.advice.caution] not in flags:
            flags.append(_CAUTIONS[index.advice.caution])
    if target.stale:
        flags.append("Stale advice")
    if target.problems:
        flags.append("Problem")
    return flags
