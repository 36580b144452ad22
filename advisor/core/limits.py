"""How near an index is to its limit, and whether a life ended there."""

from dataclasses import replace

from advisor.core.advice import Advice, restart_withheld
from advisor.core.wording import amount
from collectors.base import Reading

_AT_LIMIT = 0.97
_WITHIN_REACH = 0.75


def usage(level: float, limit: float | None, lower_is_worse: bool) -> float | None:
    """The share of the limit that is used, so that 1 is exhausted whichever way the index moves."""
    if limit is None:
        return None
    used, whole = (limit, level) if lower_is_worse else (level, limit)
    if used >= 0 and whole > 0:
        return used / whole
    return 1.0 if used >= whole else 0.0


def fatal(index: str, before: Reading | None, last: Reading, lower_is_worse: bool) -> str:
    """Why the end that followed the `last` reading was a crash, or "" if the readings do not show it.

    The moment at the limit is rarely sampled. So an index counts as having reached it when one more
    step like its last would have. A long way below the limit, one step says too little for that.
    """
    if last.limit is None or not last.restart_frees:
        return ""
    step = last.value - before.value if before else 0.0
    ahead = last.value + (min(step, 0.0) if lower_is_worse else max(step, 0.0))
    seen, reached = (usage(level, last.limit, lower_is_worse) or 0.0 for level in (last.value, ahead))
    if reached >= _AT_LIMIT and (seen >= _WITHIN_REACH or lower_is_worse):
        return f"{index} reached its limit of {amount(last.limit, last.unit)}"
    return ""


def without_restart(advice: Advice) -> Advice:
    """The advice for an index that outlives the service, such as the space on a disk."""
    if advice.verdict != "aging":
        return replace(advice, restart_in_seconds=None, restart_level=None, due=False)
    return restart_withheld(advice, f"{advice.reason} A restart does not free it: make room instead.")
