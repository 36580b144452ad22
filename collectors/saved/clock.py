"""Which column holds the times, and what they mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from collectors.saved.choosing import find_column
from collectors.saved.dates import read_dates
from collectors.saved.errors import listed
from collectors.saved.names import SECONDS, scale_of_name, words
from collectors.saved.numbers import is_number, read_numbers
from collectors.saved.spellings import is_date, spelling
from collectors.saved.table import Column, Floats, Table, shape_of
from collectors.saved.zones import DAY, from_wall_clock

_CALENDAR = {
    "time", "times", "timestamp", "timestamps", "ts", "t", "date", "datetime", "epoch", "unix", "unixtime",
    "stamp", "when", "zeit", "zeitstempel", "datum", "fecha", "hora", "temps", "tempo", "tiempo",
    "clock", "horodatage", "время", "时间", "時間",
}  # fmt: skip
_ELAPSED = {"elapsed", "uptime", "offset", "runtime", "relative", "rel", "since"}
_FILLERS = {
    "current",
    "sample",
    "utc",
    "local",
    "wall",
    "start",
    "in",
    "of",
    "log",
    "m",
    "monotonic",
}
_UNIX = (6e8, 4.2e9)
"""From 1989 to 2103."""
_EXCEL_1970 = 25_569
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")


@dataclass(frozen=True)
class Clock:
    """The time of each row, NaN where it has none."""

    times: Floats
    dated: bool
    columns: Sequence[Column] = ()


def find_clock(table: Table) -> Clock | None:
    """None if the table has no times and the user has said how far apart its rows are."""
    options = table.source.options
    if options.time_column:
        return read_clock(table, find_column(table, options.time_column, "--time-column"))
    if clock := _in_parts(table):
        return clock
    if column := likeliest_clock(table):
        return read_clock(table, column)
    if options.sample_every:
        return None
    raise table.source.error(
        f"found no time column among {listed([column.name for column in table.columns])}. "
        "Give its name or number with --time-column, or the time between rows with --sample-every."
    )


def _in_parts(table: Table) -> Clock | None:
    """A column each for the year, the month, the day and perhaps the hour, minute and second."""
    parts = [table.named(name) for name in ("year", "month", "day", "hour", "minute", "second")]
    if not all(parts[:3]):
        return None
    cells = [[cell.strip().zfill(2) for cell in part.cells()] if part else repeat("00") for part in parts]
    dates = "\n".join(map("{}-{}-{} {}:{}:{}".format, *cells))
    return Clock(*read_dates(table, Column("year, month, day", dates)), [part for part in parts if part])


def likeliest_clock(table: Table) -> Column | None:
    best, best_rank = None, 0
    for column in (
        table.columns if len(table.columns) < 200 else [*table.columns[:100], *table.columns[-100:]]
    ):
        if column.sample and (rank := _rank(table, column)) > best_rank:
            best, best_rank = column, rank
    return best


def names_time(name: str) -> bool:
    """Whether a column of this name can hold nothing but times."""
    said = set(words(name))
    return bool(said) and said <= _CALENDAR


def _rank(table: Table, column: Column) -> int:
    said = set(words(column.name))
    if said <= {"epoch"} and column.mostly(lambda cell: len(cell) < 6):
        return 0
    timely = _CALENDAR | _ELAPSED | SECONDS.keys()
    named = bool(said & timely) and said <= timely | _FILLERS
    if column.mostly(is_date):
        moves = len(set(column.sample)) > 1
        whole = column.mostly(_has_day) or _partner(table, column) is not None
        return 2 + 2 * named + 4 * (moves and whole) + moves
    if not column.mostly(is_number):
        return 1 if named and said & _CALENDAR else 0
    if column.mostly(_looks_unix):
        if said & _CALENDAR:
            return 7 + named
        first = column is table.columns[0] and len(table.columns) > 1
        sized = (
            said & {"value", "rss", "mem", "memory", "used", "heap", "size"}
            or scale_of_name(column.name).unit
        )
        return 2 * (not sized and (first or _ticks(table, column)))
    return 4 + bool(said & (_ELAPSED | _CALENDAR)) if named else 0


def _has_day(cell: str) -> bool:
    found = spelling(shape_of(cell))
    return bool(found and {"day", "first"} & found.groupdict().keys())


def _has_hour(cell: str) -> bool:
    found = spelling(shape_of(cell))
    return bool(found and found["hour"])


def _looks_unix(cell: str) -> bool:
    return bool(
        re.fullmatch(r"[12]\d{9}(\d{3}){0,3}([.,]\d*)?|1[.,]\d+[eE]\+?(0?9|12|15|18)", cell)
        or _COMPACT.fullmatch(cell)
    )


def _ticks(table: Table, column: Column) -> bool:
    """Whether the numbers step as evenly as a clock does."""
    steps = np.diff(np.unique(read_numbers(table, column).values))
    steps = steps[np.isfinite(steps)]
    return (
        len(table.columns) > 1 and len(steps) > 1 and bool(np.percentile(steps, 90) < 1.1 * np.median(steps))
    )


def _partner(table: Table, column: Column) -> Column | None:
    """The time of day beside a column of dates alone, or the other way round."""
    kind = column.mostly(_has_day), column.mostly(_has_hour)
    place = table.columns.index(column)
    for other in table.columns[max(place - 2, 0) : place + 3] if kind[0] != kind[1] else ():
        if other.mostly(is_date) and (other.mostly(_has_hour), other.mostly(_has_day)) == kind:
            return other
    return None


def read_clock(table: Table, column: Column) -> Clock:
    if column.mostly(_COMPACT.fullmatch) or column.mostly(is_date) or not column.mostly(is_number):
        if partner := _partner(table, column):
            day, hour = (column, partner) if column.mostly(_has_day) else (partner, column)
            pairs = zip(day.cells(), hour.cells(), strict=True)
            both = "\n".join([f"{date.strip()} {time.strip()}" for date, time in pairs])
            return Clock(*read_dates(table, Column(day.name, both)), [day, hour])
        return Clock(*read_dates(table, column), [column])
    numbers = read_numbers(table, column)
    times = np.where(np.isfinite(numbers.values), numbers.values, np.nan)
    times, dated = (times, False) if numbers.unit else _counted(table, column, times)
    return Clock(times, dated, [column])


def _counted(table: Table, column: Column, times: Floats) -> tuple[Floats, bool]:
    known = times[~np.isnan(times)]
    if not len(known):
        return times, False
    if (unix := unix_seconds(times)) is not None:
        table.skip(
            column,
            np.isnan(unix) & ~np.isnan(times),
            "a time like the others",
            "Write all times in one unit.",
        )
        return unix, True
    said = words(column.name)
    unit = next((SECONDS[word] for word in reversed(said) if word in SECONDS), 60.0 if "m" in said else None)
    if unit is None and not _ELAPSED.intersection(said) and 30_000 < known.min() <= known.max() < 70_000:
        steps = np.diff(np.unique(known))
        if "date" in said or (len(steps) and np.median(steps) < 0.5):
            table.source.remark("serial", "read the times as a spreadsheet's days since 1900.")
            times[~np.isnan(times)] = from_wall_clock(table.source, np.round((known - _EXCEL_1970) * DAY, 2))
            return times, True
    return np.where(np.abs(times) < 1e18, times, np.nan) * (unit or 1.0), False


def unix_seconds(times: Floats) -> Floats | None:
    """Unix times in seconds, or in ms, µs or ns, told apart by size; None if most are none of these.

    The size outranks the header: real files head seconds with "[ms]".
    """
    seconds = np.full(len(times), np.nan)
    for parts in (1.0, 1e3, 1e6, 1e9):
        fits = (times > _UNIX[0] * parts) & (times < _UNIX[1] * parts)
        seconds[fits] = times[fits] / parts
    found = np.count_nonzero(~np.isnan(seconds))
    return seconds if found >= max(np.count_nonzero(times > 0) * 0.9 - 1, 1) else None
