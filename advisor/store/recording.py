"""From what systemd or a file says about past lives to what the store keeps."""

import hashlib
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import psutil

from advisor.core.errors import InputError
from advisor.core.life import IMPORTED
from advisor.core.wording import DAY, span
from advisor.store import Life
from advisor.store.labels import GRACE
from advisor.store.records import FROM_FILE
from collectors.base import Outcome
from collectors.systemd.journal import outcome

if TYPE_CHECKING:
    from collectors.saved.lifetimes import SavedLives

_NEVER_STARTED = ("resources", "start-limit-hit", "exec-condition")
_LONGEST_LIFE = 100 * 365 * DAY


def systemd_outcome(variables: Mapping[str, str]) -> tuple[Outcome, str] | None:
    """The end that ExecStopPost= is told of, as systemd.exec(5) has it. None if the start failed."""
    result, code, status = (
        variables.get(name, "") for name in ("SERVICE_RESULT", "EXIT_CODE", "EXIT_STATUS")
    )
    # EXIT_CODE is the main process's. Without it, what failed came earlier, as ExecStartPre= does.
    if result in _NEVER_STARTED or (result in ("protocol", "exit-code") and not code):
        return None
    if result == "success" and code == "killed" and status != "PIPE":
        return "restart", "stopped on request"
    return outcome(result, status)


def past_lives(saved: "SavedLives", name: str, known: Sequence[Life], now: float) -> list[Life]:
    """A file's lives, with keys that are the same when it is imported again."""
    if not saved.timed:
        raise InputError(f"{name}: the durations have no unit. Give it with --unit, as in --unit h.")
    durations: list[float] = saved.durations.tolist()
    if max(durations) > _LONGEST_LIFE:
        raise InputError(f"{name}: a life lasts over 100 years. Check the unit of the durations.")
    if saved.started is not None and saved.ended is not None:
        starts, ends = saved.started.tolist(), saved.ended.tolist()
        if max(ends) > now + DAY:
            raise InputError(
                f"{name}: a life ends {span(max(ends) - now)} from now. "
                "If the dates were misread, give --day-first or --month-first."
            )
        names = [f"{start:.3f}:{end:.3f}" for start, end in zip(starts, ends, strict=True)]
    else:
        # Undated lives are laid end to end, before any life that is known or could still be running.
        starts, ends, names = [], [], []
        start = min([psutil.boot_time(), *(life.started for life in known)]) - sum(durations)
        so_far = hashlib.blake2s(digest_size=8)
        for duration in durations:
            starts.append(start)
            ends.append(start := start + duration)
            so_far.update(f"{duration:.9g},".encode())  # A file that has grown keeps its earlier keys.
            names.append(so_far.hexdigest())
    return [
        Life(IMPORTED + key, start, end, how, FROM_FILE)
        for key, start, end, how in zip(names, starts, ends, saved.outcomes, strict=True)
    ]


def explained(past: Sequence[Life], known: Sequence[Life]) -> Iterator[tuple[float, Outcome]]:
    """The known ends that had no outcome, with the one that the file gives them."""
    unexplained = [life for life in known if life.outcome == "unknown"]
    starts = [life.started for life in unexplained]
    for life in past:
        if life.ended is None or life.outcome in (None, "unknown"):
            continue
        middle = (life.started + life.ended) / 2
        if place := bisect_right(starts, middle):
            ended = unexplained[place - 1].ended
            if ended is not None and middle < ended and abs(ended - life.ended) <= GRACE:
                yield ended, life.outcome
