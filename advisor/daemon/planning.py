"""From the times that policies ask for to one steady restart time for each target."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from advisor.config.advice import AdviceKeys
from advisor.core.snapshot import IndexStatus, Plan, TargetStatus
from estimators.growth.parameters import RESERVE
from policies import windows
from policies.slots import assign_slots
from policies.table import POLICIES
from policies.windows import Placement, Window

_EARLIER, _LATER = 0.03, 0.25
"""By what share of the time left a new deadline must be earlier, or later, to replace the old."""
_NO_LONGER_DUE = 0.15
"""By what share of the service's age a deadline must recede before a restart is no longer due."""


@dataclass(frozen=True)
class Demand:
    """The earliest demand for a restart of one target."""

    deadline: float
    policy: str
    index: str
    life: object
    keys: AdviceKeys
    group: str = ""
    age: float = 0.0


@dataclass(frozen=True)
class Lead:
    """What a restart needs to begin in good time, in seconds."""

    interval: float = 0.0
    """Between two rounds of advice."""
    wanted: float = 0.0
    """The `lead` setting."""
    preparation: float = 0.0
    """The longest that a `before` command takes."""

    def deadline(self, index: IndexStatus) -> float | None:
        """When the restart must begin for this index, which is never later than its policy asks."""
        advice, deadline, margin = index.advice, index.deadline, 0.0
        if advice is None or deadline is None:
            return None
        if (
            POLICIES[advice.policy].states_risk
            and advice.limit is not None
            and advice.crash_in_seconds is not None
        ):
            life = advice.age_seconds + advice.crash_in_seconds
            if advice.growth_per_second:  # A leak may have begun late in a long life.
                life = min(life, abs(advice.limit / advice.growth_per_second))
            margin = max(RESERVE * life, self.interval)
            deadline = min(deadline, index.as_of + advice.crash_in_seconds - margin)
        return deadline - max(self.wanted - margin, 0.0) - self.preparation


def demand_of(status: TargetStatus, keys: AdviceKeys, now: float, lead: Lead) -> Demand | None:
    """None if no index asks for a restart. A fleet's lives have no keys, and go by their starts."""
    asked = [
        (deadline, index.name, index.advice.policy)
        for index in status.indices
        if index.advice and (deadline := lead.deadline(index)) is not None
    ]
    if not asked:
        return None
    deadline, index, policy = min(asked)
    age = max(each.advice.age_seconds + now - each.as_of for each in status.indices if each.advice)
    return Demand(deadline, policy, index, status.life or status.started, keys, status.group, age)


def with_hysteresis(old: float, new: float, now: float, age: float) -> float:
    """The deadline to go by: the `old` one, unless the `new` differs by enough to matter.

    The tolerance is a share of the time left, so it has shrunk to nothing when the new deadline
    comes, and no restart is late for it. A restart that is due stays due until the new deadline
    has moved well away.
    """
    left = new - now
    if old <= now:
        return old if left <= _NO_LONGER_DUE * age else new
    return old if -_EARLIER * left <= new - old <= _LATER * left else new


def is_due(plan: Plan | None, allowed: Sequence[Window], now: float, next_chance: float = 0.0) -> bool:
    """Whether to restart now, given that the next chance comes in `next_chance` seconds."""
    return plan is not None and Placement(plan.time, plan.deadline).is_due(allowed, now, next_chance)


class Planner:
    """Remembers its last plans, so that the next ones stay close to them."""

    def __init__(self) -> None:
        self._demands: dict[str, Demand] = {}
        self._plans: dict[str, Plan] = {}

    def plan(self, demands: Mapping[str, Demand], now: float) -> dict[str, Plan]:
        kept = {
            name: old for name, new in demands.items() if (old := self._demands.get(name)) and _same(old, new)
        }
        self._demands = {
            name: replace(new, deadline=with_hysteresis(kept[name].deadline, new.deadline, now, new.age))
            if name in kept
            else new
            for name, new in demands.items()
        }
        plans, groups = {}, defaultdict[str, dict[str, Demand]](dict)
        for name, demand in self._demands.items():
            placed = windows.place(
                demand.keys.window, now, demand.deadline, allows_for_wait=POLICIES[demand.policy].names_level
            )
            plans[name] = Plan(placed.time, placed.deadline, demand.policy, demand.index, placed.cannot_wait)
            if demand.group:
                groups[demand.group][name] = demand
        for members in groups.values():
            slots = assign_slots(
                {name: plans[name].deadline for name in members},
                max(demand.keys.spacing for demand in members.values()),
                now=now,
                windows={name: demand.keys.window for name, demand in members.items()},
                previous={name: self._plans[name].time for name in members.keys() & kept.keys()},
            )
            for name, slot in slots.items():
                plans[name] = replace(plans[name], time=slot.time, cannot_wait=slot.cannot_wait)
        self._plans = plans
        return plans


def _same(old: Demand, new: Demand) -> bool:
    return (old.life, old.policy, old.keys) == (new.life, new.policy, new.keys)
