"""From the times that policies ask for to one steady restart time for each target."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from advisor.config.terms import Terms
from advisor.core.snapshot import Plan, TargetStatus
from policies.slots import assign_slots
from policies.windows import Window, is_open, last_safe, longest_wait

_EARLIER, _LATER = 0.03, 0.15


@dataclass(frozen=True)
class Call:
    """The earliest demand for a restart of one target."""

    deadline: float
    policy: str
    index: str
    life: object
    terms: Terms
    group: str = ""
    age: float = 0.0


def deadlines(status: TargetStatus) -> list[tuple[float, str, str]]:
    """Each demand for a restart, with its index and its policy."""
    return [
        (deadline, index.name, index.advice.policy)
        for index in status.indices
        if index.advice and (deadline := index.deadline) is not None
    ]


def call_of(status: TargetStatus, terms: Terms, now: float) -> Call | None:
    """None if no index asks for a restart. A fleet's lives have no keys, and go by their starts."""
    if not (demands := deadlines(status)):
        return None
    deadline, index, policy = min(demands)
    age = max(each.advice.age_seconds + now - each.as_of for each in status.indices if each.advice)
    return Call(deadline, policy, index, status.life or status.started, terms, status.group, age)


def steady(old: float, new: float, now: float, age: float) -> float:
    """The deadline to go by: the `old` one, unless the `new` differs by enough to matter.

    The tolerance is a share of the time left, so it has shrunk to nothing when the new deadline
    comes, and no restart is late for it. A restart that is due stays due until the new deadline
    has moved away by that share of the service's age.
    """
    left = new - now
    if old <= now:
        return old if left <= _LATER * age else new
    return old if -_EARLIER * left <= new - old <= _LATER * left else new


def is_due(plan: Plan | None, windows: Sequence[Window], now: float, next_look: float = 0.0) -> bool:
    """Whether to restart now, given that the next look comes in `next_look` seconds."""
    soon = now + next_look
    return plan is not None and soon >= plan.time and (soon >= plan.deadline or is_open(windows, now))


class Planner:
    """Remembers its last plans, so that the next ones stay close to them."""

    def __init__(self) -> None:
        self._calls: dict[str, Call] = {}
        self._plans: dict[str, Plan] = {}

    def plan(self, calls: Mapping[str, Call], now: float) -> dict[str, Plan]:
        kept = {name for name, call in calls.items() if _same(self._calls.get(name), call)}
        self._calls = {
            name: replace(call, deadline=steady(self._calls[name].deadline, call.deadline, now, call.age))
            if name in kept
            else call
            for name, call in calls.items()
        }
        previous = {name: self._plans[name].time for name in kept}
        plans, groups = {}, defaultdict[str, dict[str, Call]](dict)
        for name, call in self._calls.items():
            if call.group:
                groups[call.group][name] = call
            elif windows := call.terms.window:
                chance = last_safe(windows, now, _deadline(call, now))
                plans[name] = _plan(call, chance.time, chance.cannot_wait, now)
            else:
                plans[name] = _plan(call, call.deadline, False, now)
        for members in groups.values():
            slots = assign_slots(
                {name: _deadline(call, now) for name, call in members.items()},
                max(call.terms.spacing for call in members.values()),
                now=now,
                windows={name: call.terms.window for name, call in members.items()},
                previous={name: previous[name] for name in members.keys() & kept},
            )
            plans |= {name: _plan(members[name], s.time, s.cannot_wait, now) for name, s in slots.items()}
        self._plans = plans
        return plans


def _same(old: Call | None, new: Call) -> bool:
    return old is not None and (old.life, old.policy, old.terms) == (new.life, new.policy, new.terms)


def _deadline(call: Call, now: float) -> float:
    """An alert level already allows for the wait until the next window, which may then follow it."""
    if call.policy == "threshold" and call.terms.window:
        return call.deadline + longest_wait(call.terms.window, now)
    return call.deadline


def _plan(call: Call, time: float, cannot_wait: bool, now: float) -> Plan:
    return Plan(time, _deadline(call, now), call.policy, call.index, cannot_wait)
