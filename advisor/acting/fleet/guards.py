"""A fleet's own guards. A pod's successor has another name, so halts and counts go by workload."""

import shlex
from collections.abc import Iterator

from advisor.acting.guards import Hold, Past
from advisor.config.fleet_action import FleetAction
from advisor.core.wording import DAY, HOUR
from advisor.store import Action


def halt_words(action: Action) -> str:
    scope = action.group or action.target
    return f"{action.detail} Acting on {scope} has stopped until `advisor resume {shlex.quote(scope)}`."


def on_the_workload(
    workload: str, replicas: int, rules: FleetAction, past: Past, now: float
) -> Iterator[Hold]:
    if not workload:
        return
    for action in past.last.values():
        if action.group == workload and action.helped is False:
            yield Hold("halted", halt_words(action))
        elif action.group == workload and _is_out(action, rules):
            yield Hold("group", f"{action.target}, of the same workload, is not back from its restart.")
    made = sum(action.group == workload and action.time > now - DAY for action in past.counted(rules))
    if made >= rules.max_per_day * replicas:
        each = f"{rules.max_per_day} for each replica"
        yield Hold("max_per_day", f"{workload} has had its {each} in the last 24 hours (max_per_day).")


def on_the_fleet(rules: FleetAction, shards: int, past: Past, now: float) -> Iterator[Hold]:
    """Shards do not know of each other, so each keeps to its share of a cap."""
    at_once, per_hour = (max(cap // shards, 1) for cap in (rules.max_at_once, rules.max_per_hour))
    if sum(_is_out(action, rules) for action in past.last.values()) >= at_once:
        yield Hold("max_at_once", f"The fleet has its {at_once} under way (max_at_once).")
    if sum(action.time > now - HOUR for action in past.counted(rules)) >= per_hour:
        yield Hold("max_per_hour", f"The fleet has had its {per_hour} for the last hour (max_per_hour).")


def is_replaced(action: Action, rules: FleetAction) -> bool:
    """An eviction is done only once the successor is ready. A command's success proves no such thing."""
    return rules.evict is not None and action.result == "done"


def _is_out(action: Action, rules: FleetAction) -> bool:
    return action.under_way or (action.awaits_judgement and not is_replaced(action, rules))
