"""Every policy that can be asked for by name: what it needs, and how it is called. Loads no NumPy.

A policy has a rule for each kind of evidence that it can go by. Nothing else branches on its name.
"""

from dataclasses import dataclass

from policies import age_rules, trend
from policies.age_rules import AgeRule, Checkpoints
from policies.trend import TrendRule

__all__ = ["FALLBACK", "POLICIES", "Checkpoints", "Policy", "QueueRule"]


@dataclass(frozen=True)
class QueueRule:
    """One of Okamura's T and N policies, for a server that slows down."""

    counts: bool = False
    """It restarts after a number of requests, and not at an age."""
    waits_for_idle: bool = False


@dataclass(frozen=True, kw_only=True)
class Policy:
    by_trend: TrendRule | None = None
    """For an index that grows towards its limit."""
    by_lifetime: AgeRule | None = None
    """For a distribution that was fitted to past lives."""
    by_slowdown: QueueRule | None = None
    """For request counters."""
    takes: tuple[str, ...] = ()
    """The settings that mean something only under policies that name them here."""
    needs: tuple[str, ...] = ()
    """Those of them that have no default."""
    states_risk: bool = False
    """Its restart time is a claim about the chance of a crash, which can be scored."""
    names_level: bool = False
    """It restarts at the first chance after a level is passed, and so allows for the wait for a window."""
    from_onset: bool = False
    """Its age counts from the onset of growth, where past lives show one."""


_QUEUE = ("objective", "max_response_time", "capacity", "workers")

POLICIES: dict[str, Policy] = {
    "risk": Policy(by_trend=trend.by_risk, by_lifetime=age_rules.by_risk, states_risk=True),
    "interval": Policy(by_trend=trend.by_interval, by_lifetime=age_rules.by_cost),
    "threshold": Policy(by_trend=trend.by_threshold, names_level=True),
    "discounted": Policy(
        by_lifetime=age_rules.by_discounted_cost, takes=("discount_horizon",), from_onset=True
    ),
    "checkpoint": Policy(by_lifetime=age_rules.by_availability, takes=("checkpoint",), needs=("checkpoint",)),
    "time": Policy(by_slowdown=QueueRule(), takes=_QUEUE),
    "time_idle": Policy(by_slowdown=QueueRule(waits_for_idle=True), takes=_QUEUE),
    "count": Policy(by_slowdown=QueueRule(counts=True), takes=_QUEUE),
    "count_idle": Policy(by_slowdown=QueueRule(counts=True, waits_for_idle=True), takes=_QUEUE),
}
FALLBACK = "risk"
"""Guards against a crash that trend or lives foretell, where the chosen policy has no rule for those."""
