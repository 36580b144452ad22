"""Judge whether a restart did what it was for."""

from bisect import bisect_right
from dataclasses import replace
from statistics import median

from advisor.config.target import Action as Rules
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.core.wording import MINUTE, amount
from advisor.store import Action, Reader

_SETTLING = 10 * MINUTE
"""How much of the new life is looked at, or `min_uptime` if that is less."""
_FEWEST_SAMPLES = 3
_CLEAR_DROP, _LEAST_DROP = 0.10, 0.02


def level_before(index: IndexStatus) -> float | None:
    """The worse of the reading and the advice's level, since a reading may fall in a sawtooth's trough."""
    if index.reading is None or index.advice is None:
        return None
    return (min if index.lower_is_worse else max)(index.reading.value, index.advice.level)


def is_back(action: Action, status: TargetStatus) -> bool:
    """Whether the target is running again after this action."""
    if not _is_up(status):
        return False
    if action.helped is not None or action.result == "failed" or _began_anew(action, status):
        return True
    index = _index(action, status)
    return bool(index and index.reading and _came_down(action, index, index.reading.value))


def judged(
    action: Action, status: TargetStatus, rules: Rules, reader: Reader, now: float, watching_since: float
) -> Action:
    """The action with `helped` and the cause of a failure filled in, or as it was if it is too soon."""
    finished = action.time if action.finished is None else action.finished
    settling = min(rules.min_uptime, _SETTLING)
    # A command may only ask for the restart and return, so the target has the time-out to respond.
    overdue = now > max(finished, watching_since) + rules.timeout + settling
    anew = _began_anew(action, status)
    if action.level is None:  # It was for age or for slowness, which any new life mends.
        if anew and _is_up(status):
            return replace(action, helped=True)
        return _in_vain(action, "no new life began") if overdue else action

    index = _index(action, status)
    since = status.started if anew and status.started is not None else finished
    samples = reader.samples(action.target, action.index, since=since)
    if not (index and index.reading and len(samples) >= _FEWEST_SAMPLES and now >= since + settling):
        lost = overdue and (not index or not index.reading or now < since + settling)
        return _in_vain(action, "it did not come back, or did not stay up") if lost else action

    # A new life that began while the daemon was stopped has grown since, and proves nothing.
    unseen = anew and samples.times[0] > finished + rules.timeout + settling
    early = max(bisect_right(samples.times, since + settling), _FEWEST_SAMPLES)
    after = median(samples.values[:early] if anew else samples.values)
    if unseen or _came_down(action, index, after):
        return replace(action, helped=True)
    if anew or overdue:
        before, now_at = (amount(level, index.reading.unit) for level in (action.level, after))
        return _in_vain(action, f"{action.index} stood at {before} before it and {now_at} after")
    return action


def _came_down(action: Action, index: IndexStatus, after: float) -> bool:
    """By a tenth, or near the limit by enough to double the room that was left."""
    if action.level is None:
        return False
    gained = after - action.level if index.lower_is_worse else action.level - after
    needed = _CLEAR_DROP * abs(action.level)
    if index.reading and index.reading.limit is not None:
        room = (index.reading.limit - action.level) * (-1 if index.lower_is_worse else 1)
        if room > 0:
            needed = min(needed, max(room, _LEAST_DROP * abs(action.level)))
    return gained > needed


def _in_vain(action: Action, cause: str) -> Action:
    return replace(action, helped=False, detail=f"The last restart did not help: {cause}.")


def _began_anew(action: Action, status: TargetStatus) -> bool:
    return status.started is not None and status.started > action.time - 1


def _is_up(status: TargetStatus) -> bool:
    return not status.down and any(index.reading for index in status.indices)


def _index(action: Action, status: TargetStatus) -> IndexStatus | None:
    return next((index for index in status.indices if index.name == action.index), None)
