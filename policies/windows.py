"""Maintenance windows, and the last chance that they give before a deadline."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from estimators.errors import ModelError

MARGIN = 1800.0
"""A restart is placed this long before its window closes, or halfway through a shorter window."""

_DAY = 86_400
_MINUTES_A_DAY = 1440
_REACH = 16 * _DAY
"""A weekly window recurs within this, even if a change of the clocks skips it once."""
_END_OF_CALENDAR = 2.5e11
_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_EVERY_DAY = frozenset(range(7))
_HOURS = re.compile(r"(?<!\S)(\d{1,2})(?::(\d\d))?-(\d{1,2})(?::(\d\d))?(?!\S)", re.ASCII)


@dataclass(frozen=True, slots=True)
class Window:
    """Opens on each of `days` (Monday is 0), and may close on the next. Minutes count from midnight."""

    days: frozenset[int]
    opens: int
    closes: int
    zone: str

    def __str__(self) -> str:
        hours = "-".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (self.opens, self.closes))
        return f"{_write_days(self.days)} {hours} {self.zone}".strip()


@dataclass(frozen=True, slots=True)
class Chance:
    """When to restart. A time that has passed means at once."""

    time: float
    cannot_wait: bool = False
    """No window comes soon enough, so the time lies outside them."""


@dataclass(frozen=True, slots=True)
class Placement:
    """A restart at `time`, in a window unless it `cannot_wait`, and in any case by `deadline`."""

    time: float
    deadline: float
    cannot_wait: bool = False

    def is_due(self, windows: Sequence[Window], now: float, next_chance: float = 0.0) -> bool:
        """Whether to restart now, given that the next chance comes in `next_chance` seconds."""
        soon = now + next_chance
        return soon >= self.time and (soon >= self.deadline or is_open(windows, now))


def place(windows: Sequence[Window], now: float, asked: float, *, allows_for_wait: bool = False) -> Placement:
    """Place the restart that a policy has `asked` for in the last window that is still safe.

    An alert level `allows_for_wait`: it is set so low that the restart can follow in the next window.
    """
    deadline = asked + (longest_wait(windows, now) if windows and allows_for_wait else 0.0)
    chance = last_safe(windows, now, deadline)
    return Placement(chance.time, deadline, chance.cannot_wait)


def is_open(windows: Sequence[Window], time: float) -> bool:
    """With no windows, any time will do."""
    return not windows or any(opens <= time < closes for opens, closes in _spans(windows, time, time))


def last_safe(windows: Sequence[Window], now: float, deadline: float) -> Chance:
    """The latest time to restart in a window, which is never after the deadline.

    Late in the window rather than at its opening: a service restarted at the opening might be
    told that this same window is again its last.
    """
    if not windows or deadline > _END_OF_CALENDAR:
        return Chance(deadline)
    until = max(deadline, now)
    for reach in (_DAY, _REACH):
        spans = _spans(windows, max(now, until - reach), until)
        if usable := [(opens, closes) for opens, closes in spans if opens <= until and closes > now]:
            opens, closes = usable[-1]
            return Chance(min(deadline, closes - min(MARGIN, (closes - opens) / 2)))
    return Chance(deadline, cannot_wait=True)


def longest_wait(windows: Sequence[Window], now: float) -> float:
    """The longest time from the close of one window to the opening of the next, in the coming weeks."""
    gaps = pairwise(_spans(windows, now, now + _REACH))
    return max((opens - closes for (_, closes), (opens, _) in gaps if opens > now), default=0.0)


def _spans(windows: Sequence[Window], start: float, stop: float) -> list[tuple[float, float]]:
    """When windows are open, in order and joined where they touch, for a little more than was asked."""
    return _joined(tuple(windows), int(start // _DAY) - 2, int(stop // _DAY) + 2)


@functools.lru_cache(maxsize=128)
def _joined(windows: tuple[Window, ...], first_day: int, last_day: int) -> list[tuple[float, float]]:
    days = [date(1970, 1, 1) + timedelta(number) for number in range(first_day, last_day + 1)]
    every = sorted(_span(window, day) for window in windows for day in days if day.weekday() in window.days)
    joined: list[tuple[float, float]] = []
    for opens, closes in every:
        if joined and opens <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(closes, joined[-1][1])
        elif opens < closes:
            joined.append((opens, closes))
    return joined


def _span(window: Window, day: date) -> tuple[float, float]:
    midnight = datetime(day.year, day.month, day.day, tzinfo=ZoneInfo(window.zone))
    closes = window.closes + (_MINUTES_A_DAY if window.closes < window.opens else 0)
    return _reached(midnight + timedelta(minutes=window.opens)), _reached(
        midnight + timedelta(minutes=closes)
    )


def _reached(local: datetime) -> float:
    """When the clock on the wall first shows this time, or jumps past it."""
    while local.timestamp() > local.replace(fold=1).timestamp():  # True only of a time that is skipped.
        local += timedelta(minutes=1)
    return local.timestamp()


def parse_window(text: str) -> Window:
    """Read "Mon-Fri 22:00-05:00 Europe/Rome". Left out, the days are all, the hours all and the zone UTC."""
    try:
        return _parse(text)
    except ModelError as error:
        raise ModelError(
            f'"{text}" is not a window: {error}. Write it as "Mon-Fri 22:00-05:00 Europe/Rome".'
        ) from None


def _parse(text: str) -> Window:
    tight = re.sub(r" ?([-,]) ?", r"\1", " ".join(re.sub("[\u2010-\u2015]", "-", text).split()))
    if hours := _HOURS.search(tight):
        days, zone = tight[: hours.start()].strip(), tight[hours.end() :].strip()
        opens, closes = _minute(hours[1], hours[2]), _minute(hours[3], hours[4])
    elif tight and ":" not in tight and not tight[0].isdigit():
        (days, _, zone), opens, closes = tight.partition(" "), 0, _MINUTES_A_DAY
    else:
        raise ModelError("it needs an opening and a closing time, on the 24-hour clock")
    if opens == _MINUTES_A_DAY:
        raise ModelError("it cannot open at 24:00, which is 00:00 of the next day")
    if opens == closes:
        raise ModelError("it closes as it opens (a whole day is 00:00-24:00)")
    return Window(_parse_days(days), opens, closes, _parse_zone(zone or "UTC"))


def _minute(hour: str, minute: str | None) -> int:
    minutes = int(hour) * 60 + int(minute or 0)
    if int(minute or 0) > 59 or minutes > _MINUTES_A_DAY:
        raise ModelError(f"{hour}:{minute or '00'} is not a time of day")
    return minutes


def _parse_days(text: str) -> frozenset[int]:
    if text.lower() in ("", "daily"):
        return _EVERY_DAY
    days: set[int] = set()
    for part in re.split("[, ]", text):
        first, dash, last = part.partition("-")
        start, stop = _weekday(first), _weekday(last if dash else first)
        days |= {(start + step) % 7 for step in range((stop - start) % 7 + 1)}
    return frozenset(days)


def _weekday(word: str) -> int:
    for number, name in enumerate(_NAMES):
        if len(word) >= 2 and name.startswith(word.lower()):
            return number
    raise ModelError(f'"{word}" is not a day of the week')


def _parse_zone(name: str) -> str:
    try:
        return ZoneInfo(name).key
    except (ZoneInfoNotFoundError, ValueError, OSError):
        for known in available_timezones():
            if known.lower() == name.lower():
                return known
    raise ModelError(f'"{name}" is not the name of a time zone')


def _write_days(days: frozenset[int]) -> str:
    runs = []
    for first in sorted(day for day in days if (day - 1) % 7 not in days):
        last = first
        while (last + 1) % 7 in days:
            last = (last + 1) % 7
        runs.append("-".join(_NAMES[day][:3].title() for day in dict.fromkeys((first, last))))
    return ",".join(runs)
