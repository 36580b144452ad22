"""What a restart and a crash cost a target, from its config or from its measured downtimes."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from advisor.analysis.lifetime.terms import LivesQuestion, PastLife
from advisor.core.wording import number, span
from policies.costs import Costs

_CRASH_IN_RESTARTS = 10.0


@dataclass(frozen=True)
class Outages:
    costs: Costs
    restart_seconds: float | None
    crash_seconds: float | None
    """With `restart_seconds`, the median downtimes, where any were measured."""
    basis: str
    """The costs in words, to follow "given"."""


def outages_of(past: Sequence[PastLife], question: LivesQuestion) -> Outages:
    """Where only one cost is known, a crash costs ten restarts. With none, a restart is one checkpoint."""
    downtimes = (
        [life.downtime for life in past if life.downtime and life.crashed == c] for c in (False, True)
    )
    down_restart, down_crash = (median(seconds) if seconds else None for seconds in downtimes)
    restart, crash = question.restart_cost, question.crash_cost
    basis = ""
    if restart is None and crash is None:
        restart, crash = down_restart, down_crash
        if restart and crash:
            basis = f"measured downtimes of {span(restart)} for a restart and {span(crash)} for a crash"
    unknown = question.checkpoints.takes if question.checkpoints else 1.0
    restart = restart or (crash / _CRASH_IN_RESTARTS if crash else unknown)
    crash = crash or restart * _CRASH_IN_RESTARTS
    basis = basis or f"that a crash costs {number(crash / restart)} times as much as a restart"
    return Outages(Costs(restart, crash), down_restart, down_crash, basis)
