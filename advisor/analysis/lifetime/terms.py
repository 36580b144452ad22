"""What is asked and answered about a target's recorded lives. Free of NumPy. Times are seconds."""

from dataclasses import dataclass

from advisor.core.advice import Curve, Verdict


@dataclass(frozen=True)
class PastLife:
    duration: float
    crashed: bool
    """False for a planned or an unexplained end."""
    onset: float | None = None
    """The age at which an index began to grow, if one did."""
    downtime: float | None = None
    """From its end to the next start."""


@dataclass(frozen=True)
class Checkpoints:
    every: float
    takes: float
    error_mean: float | None = None
    """The mean time to an error that breaks a checkpoint, while one runs."""
    recovery_error_mean: float | None = None


@dataclass(frozen=True, kw_only=True)
class LivesQuestion:
    """The terms of the advice. A cost of None means "use the measured downtime"."""

    policy: str = "risk"
    risk: float = 0.05
    interval: float | None = None
    """The time between chances to restart; now is such a chance."""
    restart_cost: float | None = None
    crash_cost: float | None = None
    discount_rate: float | None = None
    """Per second. None discounts over a year."""
    checkpoints: Checkpoints | None = None


@dataclass(frozen=True, kw_only=True)
class LivesAdvice:
    """Whether crashes come with age, and when to restart the present life."""

    verdict: Verdict
    reason: str
    policy: str
    restart_in_seconds: float | None = None
    """From now. None means that age gives no reason to restart."""
    due: bool = False
    restart_age_seconds: float | None = None
    """The age at which the present life is to be restarted."""
    crash_in_seconds: float | None = None
    """The median time left, at the present age. None unless aging."""
    crash_earliest_seconds: float | None = None
    crash_latest_seconds: float | None = None
    """With `crash_earliest_seconds`, the 90% prediction interval."""
    curve: Curve | None = None
