"""Which column holds the times."""

import re
from itertools import repeat

import numpy as np

from collectors.saved.cells.dates import unusual_date
from collectors.saved.cells.names import SECONDS, is_anonymous, is_generic, is_resource, scale_of_name, words
from collectors.saved.cells.numbers import is_number, numbers_on_trial
from collectors.saved.cells.spellings import is_date
from collectors.saved.choosing import find_column
from collectors.saved.errors import FileError, listed, quoted
from collectors.saved.table import Column, Table
from collectors.saved.tables.times import (
    COMPACT,
    ELAPSED,
    Clock,
    evenness,
    has_day,
    has_hour,
    partner_of,
    read_clock,
)

_CALENDAR = {
    "time", "times", "timestamp", "timestamps", "ts", "t", "date", "datetime", "epoch", "unix", "unixtime",
    "stamp", "when", "zeit", "zeitstempel", "datum", "fecha", "hora", "temps", "tempo", "tiempo",
    "clock", "horodatage", "время", "时间", "時間",
}  # fmt: skip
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


def find_clock(table: Table) -> Clock | None:
    """None if the table has no times and the user has said how far apart its rows are."""
    source, options = table.source, table.source.options
    if options.time_column:
        column = find_column(table, options.time_column, "--time-column")
        if len(table) > 2 and column.mostly(is_number) and not _runs_like_a_clock(table, column):
            raise source.error(f"--time-column {quoted(column.name)} goes up and down, so it holds no times.")
        return read_clock(table, column)
    if clock := _in_parts(table):
        return clock
    if likeliest := likeliest_clock(table):
        if options.sample_every:
            source.remark("every", f"took the times from {quoted(likeliest.name)}, not from --sample-every.")
        return read_clock(table, likeliest)
    if options.sample_every:
        source.facts["clock"] = "rows spaced by --sample-every"
        return None
    raise _no_clock(table)


def _no_clock(table: Table) -> FileError:
    """Suggests only the flags that can work on this table."""
    names = listed([column.name for column in table.columns])
    numeric = [column for column in table.columns[:100] if column.mostly(is_number)]
    if not numeric and not any(
        column.mostly(re.compile(r"[\d.]+ ?\w*B /").match) for column in table.columns
    ):
        return table.source.error(f"found neither times nor numbers in the columns {names}.")
    unnamed = [
        one
        for one in numeric
        if not is_resource(one.name)
        and is_generic(one.name) == is_anonymous(one.name)
        and _runs_like_a_clock(table, one)
        and (len(table) < 4 or evenness(numbers_on_trial(table, one)) > 0.9)
    ]
    other = (
        f"If {quoted(unnamed[0].name)} holds the times, name it with --time-column. Otherwise give"
        if unnamed and len(numeric) > 1
        else "Give"
    )
    return table.source.error(
        f"found no time column among {names}. {other} the time between samples with --sample-every."
    )


def _in_parts(table: Table) -> Clock | None:
    """A column each for the year, the month, the day and perhaps the hour, minute and second."""
    parts = [table.named(name) for name in ("year", "month", "day", "hour", "minute", "second")]
    if not all(parts[:3]):
        return None
    cells = [[cell.strip().zfill(2) for cell in part.cells()] if part else repeat("00") for part in parts]
    dates = "\n".join(map("{}-{}-{} {}:{}:{}".format, *cells))
    clock = read_clock(table, Column("year, month, day", dates))
    return Clock(clock.times, clock.dated, [part for part in parts if part])


def likeliest_clock(table: Table) -> Column | None:
    columns = table.columns if len(table.columns) < 200 else [*table.columns[:100], *table.columns[-100:]]
    ranks = {column: rank for column in columns if column.sample and (rank := _rank(table, column))}
    # The time at which a process started is a date too, but it seldom changes.
    changes = {column: len(set(column.sample)) for column, rank in ranks.items() if rank > 6}
    most = max(changes.values(), default=0)
    moving = [column for column in ranks if 4 * changes.get(column, most) >= most]
    return max(moving, key=ranks.__getitem__, default=None)


def names_time(name: str) -> bool:
    """Whether a column of this name can hold nothing but times."""
    said = set(words(name))
    return bool(said) and said <= _CALENDAR


def is_time_named(name: str) -> bool:
    """Whether a column of this name may hold times, on the calendar or elapsed."""
    said = set(words(name))
    return bool(said & (_CALENDAR | {"elapsed"})) and said <= _CALENDAR | ELAPSED | _FILLERS | SECONDS.keys()


def _rank(table: Table, column: Column) -> float:
    """How surely the column is the clock; 0 if it is not. A name alone does not make it one."""
    said = set(words(column.name))
    timely = _CALENDAR | ELAPSED | SECONDS.keys()
    named = bool(said & timely) and said <= timely | _FILLERS
    if column.mostly(is_date):
        moves = len(set(column.sample)) > 1
        whole = column.mostly(has_day) or partner_of(table, column) is not None
        if table.source.options.sample_every and not (moves and column.mostly(has_hour)):
            return 0
        return 2 + 2 * named + 4 * (moves and whole) + moves
    if not column.mostly(is_number):
        if said & _CALENDAR and column.mostly(unusual_date):
            return 6
        return 1 if named and said & _CALENDAR and not table.source.options.sample_every else 0
    if column.mostly(_looks_unix):
        return 7 + named if said & _CALENDAR else _rank_unnamed(table, column)
    return _rank_elapsed(table, column, said) if named else 0


def _rank_unnamed(table: Table, column: Column) -> float:
    """Sizes from 1 to 2 GB look like Unix times, but they do not step as evenly."""
    sized = is_resource(column.name) or "value" in words(column.name) or scale_of_name(column.name).unit
    if sized or len(table.columns) < 2:
        return 0
    even = evenness(numbers_on_trial(table, column))
    first = column is table.columns[0] and not table.source.options.sample_every
    return 2 + even if even > 0.9 or (first and _runs_like_a_clock(table, column)) else 0


def _rank_elapsed(table: Table, column: Column, said: set[str]) -> float:
    """A bare unit is the weakest of names: "min" is also a minimum, and "us" the CPU's user time."""
    spoken = bool(said & (ELAPSED | _CALENDAR))
    if said == {"epoch"} or (said == {"min"} and table.named("max", "avg", "mean")):
        return 0
    if table.source.options.sample_every and not (spoken and said & SECONDS.keys()):
        return 0
    if not spoken and (table.named("sy") or len(set(column.sample)) < min(len(table), 5)):
        return 0
    return 4 + spoken if _runs_like_a_clock(table, column) else 0


def _runs_like_a_clock(table: Table, column: Column) -> bool:
    """Whether the numbers nearly always step one way, or are an even sequence in another order."""
    start = Column(column.name, column.text[:20_000].rpartition("\n")[0])
    for part in (start, column) if len(column.text) > 40_000 else (column,):
        values = numbers_on_trial(table, part)
        steps = np.diff(values)
        ahead, back = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        if len(values) < 2 or (ahead + back and 10 * min(ahead, back) <= ahead + back):
            return True
    repeats = np.unique(values, return_counts=True)[1]
    return evenness(values) > 0.9 and bool(np.mean(repeats == np.median(repeats)) > 0.8)


def _looks_unix(cell: str) -> bool:
    return bool(
        re.fullmatch(r"[12]\d{9}(\d{3}){0,3}([.,]\d*)?|1[.,]\d+[eE]\+?(0?9|12|15|18)", cell)
        or COMPACT.fullmatch(cell)
    )
