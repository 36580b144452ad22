"""What is asked and answered about a target's recorded lives. Free of NumPy. Times are seconds."""

from dataclasses import dataclass

from advisor.core.advice import Curve, Verdict
from advisor.core.settings import Settings


@dataclass(frozen=True)
class PastLife:
    duration: float
    crashed: bool
    """False for a planned or an unexplained end."""
    onset: float | None = None
    """The age at which an index began to grow, if one did."""
    downtime: float | None = None
    """From its end to the next start."""


LivesQuestion = Settings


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
