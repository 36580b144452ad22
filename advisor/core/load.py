"""What is asked and answered about a server that may be slowing down. Free of NumPy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from advisor.core.advice import Curve, Verdict

QUEUE_POLICIES = ("time", "time_idle", "count", "count_idle")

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
class LoadQuestion:
    """The terms of the advice. Costs are seconds of downtime; None means "measure it"."""

    policy: str
    objective: str = "loss"
    max_response_time: float | None = None
    capacity: int = 1000
    workers: int = 1
    """How many requests the service works on at once."""
    restart_cost: float | None = None
    crash_cost: float | None = None
    risk: float = 0.05
    warm_up: float = 0.0


@dataclass(frozen=True, kw_only=True)
class LoadAdvice:
    """Whether a server is slowing down, when to restart it, and what to expect of that."""

    verdict: Verdict
    reason: str
    policy: str
    as_of: float
    started: float
    """When the life that this advice is about began."""
    restart_at: float | None = None
    """Unix time. Under the count policies, when the count is expected to be reached."""
    restart_after_seconds: float | None = None
    restart_after_requests: int | None = None
    availability: float | None = None
    loss_probability: float | None = None
    response_seconds: float | None = None
    wait_until: float | None = None
    """Under the idle policies, the Unix time at which to stop waiting for a quiet moment."""
    idle_level: float = 0.0
    """What is in flight at a quiet moment. Some services count the scrape, or connections that stay open."""
    caveats: tuple[str, ...] = ()
    """Where the single-server model does not describe this service."""
    curve: Curve | None = None


def for_life(advice: LoadAdvice, started: float) -> LoadAdvice:
    """The same plan for a life that began at `started`."""
    if started == advice.started:
        return advice
    if advice.restart_at is None or advice.restart_after_seconds is None:
        return replace(advice, started=started)
    restart_at = started + advice.restart_after_seconds
    wait_until = advice.wait_until and advice.wait_until + restart_at - advice.restart_at
    return replace(advice, started=started, restart_at=restart_at, wait_until=wait_until)


def is_due(
    advice: LoadAdvice,
    now: float,
    counters: Mapping[str, float],
    *,
    deadline: float | None = None,
    interval: float = 0.0,
) -> bool:
    """Whether to restart at this chance, given the latest counters and the `interval` to the next.

    Once their time or count is reached, the idle policies wait for a sample with nothing in
    flight. The wait ends at the crash-risk `deadline` or at `advice.wait_until`, whichever is first.
    """
    next_chance = now + interval
    if deadline is not None and next_chance >= deadline:
        return True
    if not _reached(advice, now, next_chance, counters.get("requests")):
        return False
    if not advice.policy.endswith("_idle") or counters.get("in_flight", math.inf) < advice.idle_level + 1:
        return True
    return advice.wait_until is not None and next_chance >= advice.wait_until


def _reached(advice: LoadAdvice, now: float, next_chance: float, served: float | None) -> bool:
    if advice.restart_at is None:
        return False
    if advice.policy.startswith("count") and served is not None and advice.restart_after_requests:
        return served >= advice.restart_after_requests or now < advice.restart_at <= next_chance
    return next_chance >= advice.restart_at
