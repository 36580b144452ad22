"""How near an index is to its limit, and whether a life ended there."""

from dataclasses import replace

from advisor.core.advice import Advice, restart_withheld
from advisor.core.wording import amount
from collectors.base import OOM_CAUSE, Reading

_AT_LIMIT = 0.97
_HEAP_AT_LIMIT = 0.85
"""A garbage collector needs free space to work in, so a runtime dies before its heap is full."""
_WITHIN_REACH = 0.75
_CLEAR_DROP, _LEAST_DROP = 0.10, 0.02
_REACHED = "reached its limit"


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
    seen, reached = next_usage(None, last, lower_is_worse), next_usage(before, last, lower_is_worse)
    is_heap = "heap" in index and last.unit == "bytes" and not lower_is_worse
    if reached >= (_HEAP_AT_LIMIT if is_heap else _AT_LIMIT) and (seen >= _WITHIN_REACH or lower_is_worse):
        return f"{index} {_REACHED} of {amount(last.limit, last.unit)}"
    return ""


def next_usage(before: Reading | None, last: Reading, lower_is_worse: bool) -> float:
    """The usage after one more step like the last, if that led towards the limit. 0 without a limit."""
    step = last.value - before.value if before and before.worker == last.worker else 0.0
    ahead = last.value + (min(step, 0.0) if lower_is_worse else max(step, 0.0))
    return usage(ahead, last.limit, lower_is_worse) or 0.0


def came_down(before: float, after: float, limit: float | None, lower_is_worse: bool) -> bool:
    """Whether a level has improved by a tenth, or near the limit by enough to double the headroom."""
    sign = -1 if lower_is_worse else 1
    needed = _CLEAR_DROP * abs(before)
    if limit is not None and (headroom := sign * (limit - before)) > 0:
        needed = min(needed, max(headroom, _LEAST_DROP * abs(before)))
    return sign * (before - after) > needed


def is_relieved(advice: Advice, latest: Reading, limit_then: float | None, lower_is_worse: bool) -> bool:
    """Whether the headroom has clearly grown since the advice, by a fall or by a wider limit.

    `limit_then` is that of the reading that was advised on. The advice may have learnt another.
    """
    widened = 0.0 if latest.limit is None or limit_then is None else latest.limit - limit_then
    return came_down(advice.level, latest.value - widened, advice.limit, lower_is_worse)


def is_exhaustion(cause: str) -> bool:
    """Whether this cause of a crash says that something ran out."""
    return any(words in cause for words in (OOM_CAUSE, _REACHED, "heap was full"))


def without_restart(advice: Advice) -> Advice:
    """The advice for an index that outlives the service, such as the space on a disk."""
    if advice.verdict != "aging":
        return replace(advice, restart_in_seconds=None, restart_level=None, due=False)
    return restart_withheld(advice, f"{advice.reason} A restart does not free it: make room instead.")
