"""What was fitted to a series, and what to expect of restarting it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

NEVER = "never"
"""Stands in place of a policy for the service that is never restarted."""


@dataclass(frozen=True, slots=True)
class Fit:
    model: str
    """The chosen distribution or growth model, such as "weibull" or "gamma"."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    """Times are seconds, and levels are in the index's unit."""
    clock: str = "time"
    """What age is counted in: "time", "busy" or "work"."""
    favoured_clock: str | None = None
    """The clock that explains the data best. None if they cannot tell."""
    growth_per_request: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Expected:
    """The long-run result of following one policy. A figure that its model does not give is None."""

    policy: str
    restart_after_seconds: float | None = None
    restart_after_requests: int | None = None
    restart_level: float | None = None
    crash_probability: float | None = None
    """Of one life."""
    cost_per_second: float | None = None
    availability: float | None = None
    loss_probability: float | None = None
    """Of one request."""
    response_seconds: float | None = None
