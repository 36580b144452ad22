"""The answer for one index. Free of NumPy, so that the resident process can hold it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

Verdict = Literal["aging", "stable", "learning"]
Caution = Literal["near_limit", "restart_will_not_help", "unforeseen_crash", "limit_unknown"]


@dataclass(frozen=True, kw_only=True)
class Advice:
    """Whether an index is aging and when to restart. Seconds count from the last sample."""

    verdict: Verdict
    reason: str
    """One sentence for an operator."""
    level: float
    limit: float | None
    growth_per_second: float
    """The lasting growth, in the index's own direction."""
    crash_in_seconds: float | None = None
    """When the limit is as likely to have been reached as not. Only an aging index has it."""
    crash_earliest_seconds: float | None = None
    crash_latest_seconds: float | None = None
    """With `crash_earliest_seconds`, the 90% prediction interval."""
    policy: str = "risk"
    restart_in_seconds: float | None = None
    """None means that no restart is needed."""
    due: bool = False
    """Whether to restart now, and not at the next chance."""
    age_seconds: float = 0.0
    """How long the present life has lasted, as far as the history shows."""
    restart_level: float | None = None
    """The reading at which the policy would restart, for tools that take a threshold."""
    caution: Caution | None = None
    """Something other than a restart needs attention; `reason` says what."""


@dataclass(frozen=True)
class Curve:
    """What a policy weighs (`y`, named by `label`) over the seconds to a restart, and the one it chose."""

    x: Sequence[float]
    y: Sequence[float]
    label: str
    chosen: float | None


def advice_at_age(age: float, wait: float | None, **rest: Any) -> Advice:
    """Advice that goes by no index, with a restart in `wait` seconds. JSON shows the age as its level."""
    return Advice(
        level=age,
        limit=None,
        growth_per_second=0.0,
        restart_in_seconds=wait,
        due=wait == 0,
        age_seconds=age,
        **rest,
    )


def restart_withheld(advice: Advice, reason: str) -> Advice:
    """The advice where a restart would not help."""
    return replace(
        advice,
        reason=reason,
        caution="restart_will_not_help",
        restart_in_seconds=None,
        restart_level=None,
        due=False,
    )
