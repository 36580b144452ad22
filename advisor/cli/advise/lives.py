"""Advice from a file of lives, or a plain list of crash times."""

import math
import time
from itertools import accumulate, pairwise

from advisor.analysis.analyse import analyse
from advisor.analysis.method import Subject
from advisor.cli.flags import Flags
from advisor.core.errors import InputError
from advisor.core.life import IMPORTED, Life
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import plain, span
from collectors.saved.lives.reading import SavedLives


def advise_lives(saved: SavedLives, flags: Flags, age: float | None, *, charts: bool) -> TargetStatus:
    """For a present life of `age`. Without one, see `_present_age`."""
    if not saved.timed:
        raise InputError(
            f"{plain(saved.name)}: the durations have no unit. Give it with --unit, as in --unit h."
        )
    now, notes = time.time(), []
    if age is None and (age := _present_age(saved, now)) is not None:
        notes = [f"The present life is taken to have begun {span(age)} ago, when the last ended. See --age."]
    began = now - (age or 0.0)
    past = _past(saved, began)
    order = sorted(range(len(past)), key=lambda row: past[row].started)
    recorded = {"work": saved.work, "busy": saved.busy}
    subject = Subject(
        now=now,
        lives=[*(past[row] for row in order), Life("present", began)],
        life_totals={
            name: [*each[order].tolist(), math.nan] for name, each in recorded.items() if each is not None
        },
        charts_among=int(charts),
    )
    (result,) = analyse(subject, flags.settings, strict=True)
    result.status.notes = (*result.status.notes, *notes)
    known = age is not None
    return TargetStatus(name=saved.name, indices=[result.status], risk=flags.settings.risk, current=known)


def _present_age(saved: SavedLives, now: float) -> float | None:
    """The time since the last recorded end, unless no life lasted that long: then the file is an old one."""
    if saved.ended is None:
        return None
    since = now - float(saved.ended.max())
    return since if 0 <= since <= saved.durations.max() else None


def _past(saved: SavedLives, end: float) -> list[Life]:
    """In the order of the file. Lives without dates are laid one after the other, up to `end`."""
    if saved.started is not None and saved.ended is not None:
        spans = list(zip(saved.started.tolist(), saved.ended.tolist(), strict=True))
    else:
        durations = saved.durations.tolist()
        spans = list(pairwise(accumulate(durations, initial=end - sum(durations))))
    return [
        Life(f"{IMPORTED}{number}", started, ended, outcome)
        for number, ((started, ended), outcome) in enumerate(zip(spans, saved.outcomes, strict=True))
    ]
