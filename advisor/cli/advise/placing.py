"""A restart time for each row that `advise` prints."""

from collections.abc import Sequence
from dataclasses import replace

from advisor.core.snapshot import Plan, TargetStatus
from policies.table import POLICIES
from policies.windows import Window, place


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
    found = place(windows, now, deadline + shift, allows_for_wait=POLICIES[policy].names_level)
    plan = Plan(found.time - shift, found.deadline - shift, policy, index.name, found.cannot_wait)
    return replace(row, windows=windows, plan=plan, due=found.is_due(windows, now))
