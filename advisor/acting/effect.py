"""Judge whether a restart did what it was for."""

from bisect import bisect_right
from dataclasses import replace
from statistics import median

from advisor.acting.subject import Subject
from advisor.core.limits import came_down
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.core.wording import MINUTE, amount
from advisor.store import Action, Reader

_SETTLING = 10 * MINUTE
"""How much of the new life is examined, or `min_uptime` if that is less."""
_FEWEST_SAMPLES = 3
_LIVES_SEARCHED = 5


def level_before(index: IndexStatus) -> float | None:
    """The worse of the reading and the advice's level, since a reading may fall in a sawtooth's trough."""
    if index.reading is None or index.advice is None:
        return None
    return (min if index.lower_is_worse else max)(index.reading.value, index.advice.level)


def is_back(action: Action, subject: Subject) -> bool:
    """Whether the target is running again after this action."""
    if not subject.is_up:
        return False
    if action.helped is not None or _began_anew(action, subject.status):
        return True
    index = _index(action, subject.status)
    return index is not None and has_fallen(action, index)


def has_fallen(action: Action, index: IndexStatus) -> bool:
    """Whether the latest reading is clearly better than the level before the action."""
    if action.level is None or index.reading is None:
        return False
    return came_down(action.level, index.reading.value, index.reading.limit, index.lower_is_worse)


def still_high(action: Action, index: IndexStatus, after: float | None = None) -> Action:
    """The action as one that left the index at `after`, or else at its latest reading."""
    assert action.level is not None and index.reading is not None
    levels = action.level, index.reading.value if after is None else after
    before, now_at = (amount(level, index.reading.unit) for level in levels)
    return in_vain(action, f"{action.index} stood at {before} before it and {now_at} after")


def judged(action: Action, subject: Subject, reader: Reader, now: float, watching_since: float) -> Action:
    """The action with `helped` and the cause of a failure filled in, or as it was if it is too soon."""
    status, rules = subject.status, subject.rules
    assert rules is not None
    finished = action.time if action.finished is None else action.finished
    settling = min(rules.min_uptime, _SETTLING)
    # A command may only ask for the restart and return, so the target has the time-out to respond.
    overdue = now > max(finished, watching_since) + rules.timeout + settling
    anew = _began_anew(action, status)
    if anew and _crashed_after(action, reader, 0.0 if action.result == "timeout" else min(settling, MINUTE)):
        return in_vain(action, "the service went on running after the command, and then crashed")
    if action.level is None:  # It was for age or for slowness, which any new life mends.
        if anew and subject.is_up:
            return replace(action, helped=True)
        return in_vain(action, "no new life began") if overdue else action

    index = _index(action, status)
    since = status.started if anew and status.started is not None else finished
    samples = reader.samples(action.target, action.index, since=since)
    if not (index and index.reading and len(samples) >= _FEWEST_SAMPLES and now >= since + settling):
        lost = overdue and (not index or not index.reading or now < since + settling)
        return in_vain(action, "it did not come back, or did not stay up") if lost else action

    # A new life that began while the daemon was stopped has grown since, and proves nothing.
    unseen = anew and samples.times[0] > finished + rules.timeout + settling
    early = max(bisect_right(samples.times, since + settling), _FEWEST_SAMPLES)
    after = median(samples.values[:early] if anew else samples.values)
    if unseen or came_down(action.level, after, index.reading.limit, index.lower_is_worse):
        return replace(action, helped=True)
    return still_high(action, index, after) if anew or overdue else action


def _crashed_after(action: Action, reader: Reader, seconds: float) -> bool:
    """Whether the life that the command was to end crashed more than `seconds` after the command."""
    finished = action.finished
    return finished is not None and any(
        life.outcome == "crash" and life.started < action.time - 1 and (life.ended or 0) > finished + seconds
        for life in reader.lives(action.target, last=_LIVES_SEARCHED)
    )


def in_vain(action: Action, cause: str) -> Action:
    return replace(action, helped=False, detail=f"The last restart did not help: {cause}.")


def _began_anew(action: Action, status: TargetStatus) -> bool:
    return status.started is not None and status.started > action.time - 1


def _index(action: Action, status: TargetStatus) -> IndexStatus | None:
    return next((index for index in status.indices if index.name == action.index), None)
