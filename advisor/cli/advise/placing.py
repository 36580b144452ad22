"""A restart time for each row that `advise` prints."""

from collections.abc import Sequence
from dataclasses import replace

from advisor.core.snapshot import Plan, TargetStatus
from policies.table import POLICIES
from policies.windows import Window, is_open, last_safe, longest_wait


def placed(row: TargetStatus, windows: Sequence[Window], now: float) -> TargetStatus:
    """With its plan, in the last window that is still safe. An undated recording ends now."""
    index = row.first
    if index.advice is None or (wait := index.advice.restart_in_seconds) is None:
        return row
    policy, deadline = index.advice.policy, index.as_of + wait
    if not windows:
        return replace(row, plan=Plan(deadline, deadline, policy, index.name), due=index.advice.due)
    shift = 0.0 if row.dated else now - index.as_of
    now = row.present(now) if row.dated else now
    if POLICIES[policy].names_level:
        deadline += longest_wait(windows, now)
    chance = last_safe(windows, now, deadline + shift)
    plan = Plan(chance.time - shift, deadline, policy, index.name, chance.cannot_wait)
    due = now >= chance.time and (chance.cannot_wait or is_open(windows, now))
    return replace(row, windows=windows, plan=plan, due=due)
