"""Advice as a colleague would say it."""

import math
import shutil
import sys
import textwrap
import time
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

from advisor.core import wording
from advisor.core.advice import Advice
from advisor.core.wording import plain
from advisor.output.terminal.output import echo, is_terminal, styled

_COLOURS = {"aging": "yellow", "stable": "green", "learning": "cyan"}
_WIDEST_NAME = 32
_DEEPEST_INDENT = 8


@dataclass(frozen=True)
class Row:
    """The advice for one index, with what it takes to say it."""

    target: str
    advice: Advice
    as_of: float
    """Unix time of the last sample, from which the advice's seconds count."""
    index: str = ""
    unit: str = ""
    risk: float = 0.05
    dated: bool = True
    """False to speak of time after the last sample, not of the calendar."""
    spark: str = ""
    notes: Sequence[str] = ()
    restart_at: float | None = None
    """A Unix time that replaces the advice's own, such as the opening of a window."""


def urgency(advice: Advice) -> tuple[bool, float, float, bool, int]:
    """A key that sorts the most urgent advice first."""
    return (
        not advice.due,
        math.inf if advice.restart_in_seconds is None else advice.restart_in_seconds,
        math.inf if advice.crash_in_seconds is None else advice.crash_in_seconds,
        advice.caution is None,
        ("aging", "learning", "stable").index(advice.verdict),
    )


def moment(when: float, now: float) -> str:
    """A local time, as exact as its distance from now calls for: "14:05:30", "Thu 02:00"."""
    try:
        local = datetime.fromtimestamp(when, UTC).astimezone()
    except (OverflowError, ValueError, OSError):
        return "a date beyond the calendar"
    ahead = when - now
    if abs(ahead) < wording.HOUR:
        return f"{local:%H:%M:%S}"
    if 0 < ahead < 6 * wording.DAY:
        return f"{local:%a %H:%M}"
    year = f" {local.year}" if abs(ahead) > 180 * wording.DAY else ""
    return f"{local:%a} {local.day} {local:%b}{year} {local:%H:%M}"


def print_advice(rows: Sequence[Row], now: float | None = None) -> None:
    """Print the rows in the order given. Only a terminal gets colour, sparklines and wrapped lines."""
    now = time.time() if now is None else now
    targets = min(max((len(plain(row.target)) for row in rows), default=0), _WIDEST_NAME)
    indices = max((len(plain(row.index)) for row in rows), default=0)
    verdicts = max([len("stable"), *(len(row.advice.verdict) for row in rows)])
    indent = " " * min(targets + 2, _DEEPEST_INDENT)
    for row in rows:
        first, *rest = map(plain, sentences(row, now))
        target = plain(row.target).ljust(targets)
        index = f"  {plain(row.index):{indices}}" if indices else ""
        verdict = row.advice.verdict.ljust(verdicts)
        spark = f"{row.spark}  " if row.spark and _draws_bars() else ""
        first, *more = _wrap(first, len(f"{target}{index}  {verdict}  {spark}"), len(indent))
        colour = "red" if row.advice.due else _COLOURS[row.advice.verdict]
        echo(f"{styled(target, bold=True)}{index}  {styled(verdict, colour)}  {spark}{first}".rstrip())
        for line in more + [line for sentence in rest for line in _wrap(sentence, len(indent), len(indent))]:
            echo(indent + line)


def sentences(row: Row, now: float) -> list[str]:
    """What to say of a row: first how it stands, then what to do."""
    advice = row.advice
    planned = advice.restart_in_seconds is not None or row.restart_at is not None
    if advice.verdict != "aging":
        settled = advice.verdict == "stable" and not advice.caution and "restart" not in advice.reason.lower()
        restart = [_restart(row, now)] if planned else []
        return [
            advice.reason + (" No restart needed." if settled and not planned else ""),
            *restart,
            *row.notes,
        ]
    said = [_standing(row)] if advice.growth_per_second else []
    if advice.caution or not planned or advice.crash_in_seconds is None or not said:
        said.append(advice.reason)
    if planned:
        said.append(_restart(row, now))
    if advice.crash_in_seconds:
        said.append(_left_alone(row, advice.crash_in_seconds, now))
    return [*said, *row.notes]


def _standing(row: Row) -> str:
    advice = row.advice
    level = wording.amount(advice.level, row.unit)
    falling = advice.growth_per_second < 0
    if advice.limit is not None:
        limit = wording.amount(advice.limit, row.unit)
        if falling:
            level = f"{level} with a limit of {limit}"
        else:
            figure, _, unit = level.partition(" ")
            level = f"{figure if unit == limit.partition(' ')[2] else level} of {limit}"
    over = max(advice.age_seconds, advice.crash_in_seconds or 0.0) or wording.DAY
    pace = wording.pace(abs(advice.growth_per_second), row.unit, over)
    return f"{level}, {'falling' if falling else 'growing'} {pace}"


def _restart(row: Row, now: float) -> str:
    advice = row.advice
    aim = f"to keep the crash risk under {row.risk * 100:g}%"
    if advice.policy != "risk":
        aim = f"as the {advice.policy} policy advises"
    when = row.as_of + (advice.restart_in_seconds or 0.0) if row.restart_at is None else row.restart_at
    if not row.dated:
        if advice.due or when - row.as_of < 1:
            return "A restart was due at the last sample."
        return f"Restart within {wording.countdown(when - row.as_of)} of the last sample {aim}."
    if when - now < 1 or (advice.due and row.restart_at is None):
        return f"Restart now {aim}."
    word = "by" if row.restart_at is None else "at"
    return f"Restart {word} {moment(when, now)} (in {wording.countdown(when - now)}) {aim}."


def _left_alone(row: Row, median: float, now: float) -> str:
    passed = max(now - row.as_of, 0.0) if row.dated else 0.0
    if median <= passed:
        return "Left alone it may reach the limit at any moment."
    sentence = f"Left alone it reaches the limit in about {wording.span(median - passed)}"
    earliest, latest = row.advice.crash_earliest_seconds, row.advice.crash_latest_seconds
    if earliest is None:
        return sentence + "."
    length, _ = wording.span_unit(median - passed)
    low = wording.number(max(earliest - passed, 0.0) / length, 2)
    if latest is None or latest > 100 * median:
        return f"{sentence} (90%: {low} to far more)."
    return f"{sentence} (90%: {low} to {wording.number((latest - passed) / length, 2)})."


def _draws_bars() -> bool:
    return is_terminal() and (sys.stdout.encoding or "").lower().startswith("utf")


def _wrap(text: str, first_indent: int, indent: int) -> list[str]:
    """The lines of a text that begins in the column `first_indent` and goes on in `indent`."""
    if not is_terminal():
        return [text]
    width = max(shutil.get_terminal_size().columns - indent, 40)
    taken = first_indent - indent
    if width - taken < 20:
        return ["", *textwrap.wrap(text, width)]
    return [line.lstrip() for line in textwrap.wrap(text, width, initial_indent=" " * taken)] or [""]
