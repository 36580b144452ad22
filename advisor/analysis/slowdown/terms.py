"""What is asked and answered about a server that may be slowing down. Free of NumPy."""

from collections.abc import Sequence
from dataclasses import dataclass

from advisor.core.advice import Curve, Verdict
from advisor.core.cycle import Cycle

Samples = tuple[Sequence[float], Sequence[float]]
"""Unix times, and the values at them."""


@dataclass(frozen=True)
class LoadHistory:
    """A service's counters as they were read, resets and all."""

    requests: Samples
    busy_seconds: Samples
    in_flight: Samples = ((), ())
    lives: Sequence[tuple[float, float | None, str]] = ()
    """Each life's start, its end if it has one, and its outcome."""


@dataclass(frozen=True, kw_only=True)
class LoadAdvice:
    """Whether a server is slowing down, when to restart it, and what to expect of that."""

    verdict: Verdict
    reason: str
    policy: str
    as_of: float
    started: float
    """When the life that this advice is about began."""
    cycle: Cycle | None = None
    restart_after_seconds: float | None = None
    restart_after_requests: int | None = None
    availability: float | None = None
    loss_probability: float | None = None
    response_seconds: float | None = None
    caveats: tuple[str, ...] = ()
    """Where the single-server model does not describe this service."""
    curve: Curve | None = None

    @property
    def restart_at(self) -> float | None:
        return self.cycle.restart_at if self.cycle else None
