"""Which column holds the times, and what they mean."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC
from itertools import repeat

import numpy as np

from collectors.saved.cells.dates import read_dates, unusual_date
from collectors.saved.cells.names import SECONDS, is_anonymous, is_generic, is_resource, scale_of_name, words
from collectors.saved.cells.numbers import is_number, read_numbers
from collectors.saved.cells.spellings import is_date, spelling
from collectors.saved.cells.zones import DAY, from_wall_clock
from collectors.saved.choosing import find_column
from collectors.saved.errors import FileError, listed, quoted
from collectors.saved.table import Column, Floats, Table, shape_of, with_options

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
_USUAL_PERIODS = np.array([1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])
"""The seconds between samples that people choose."""
_COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")


@dataclass(frozen=True)
class Clock:
    """The time of each row, NaN where it has none."""

    times: Floats
    dated: bool
    columns: Sequence[Column] = ()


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
        and (len(table) < 4 or _evenness(_numbers(table, one)) > 0.9)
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
    return bool(said & (_CALENDAR | {"elapsed"})) and said <= _CALENDAR | _ELAPSED | _FILLERS | SECONDS.keys()


def _rank(table: Table, column: Column) -> float:
    """How surely the column is the clock; 0 if it is not. A name alone does not make it one."""
    said = set(words(column.name))
    timely = _CALENDAR | _ELAPSED | SECONDS.keys()
    named = bool(said & timely) and said <= timely | _FILLERS
    if column.mostly(is_date):
        moves = len(set(column.sample)) > 1
        whole = column.mostly(_has_day) or _partner(table, column) is not None
        if table.source.options.sample_every and not (moves and column.mostly(_has_hour)):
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
    evenness = _evenness(_numbers(table, column))
    first = column is table.columns[0] and not table.source.options.sample_every
    return 2 + evenness if evenness > 0.9 or (first and _runs_like_a_clock(table, column)) else 0


def _rank_elapsed(table: Table, column: Column, said: set[str]) -> float:
    """A bare unit is the weakest of names: "min" is also a minimum, and "us" the CPU's user time."""
    spoken = bool(said & (_ELAPSED | _CALENDAR))
    if said == {"epoch"} or (said == {"min"} and table.named("max", "avg", "mean")):
        return 0
    if table.source.options.sample_every and not (spoken and said & SECONDS.keys()):
        return 0
    if not spoken and (table.named("sy") or len(set(column.sample)) < min(len(table), 5)):
        return 0
    return 4 + spoken if _runs_like_a_clock(table, column) else 0


def _numbers(table: Table, column: Column) -> Floats:
    try:
        values = read_numbers(dataclasses.replace(table, source=table.source.on_trial()), column).values
    except FileError:
        return np.zeros(0)
    return values[np.abs(values) < 1e100]


def _runs_like_a_clock(table: Table, column: Column) -> bool:
    """Whether the numbers nearly always step one way, or are an even sequence in another order."""
    start = Column(column.name, column.text[:20_000].rpartition("\n")[0])
    for part in (start, column) if len(column.text) > 40_000 else (column,):
        values = _numbers(table, part)
        steps = np.diff(values)
        ahead, back = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        if len(values) < 2 or (ahead + back and 10 * min(ahead, back) <= ahead + back):
            return True
    repeats = np.unique(values, return_counts=True)[1]
    return _evenness(values) > 0.9 and bool(np.mean(repeats == np.median(repeats)) > 0.8)


def _evenness(values: Floats) -> float:
    """The share of the steps between distinct values that are near the usual step, the nearer the more."""
    steps = np.diff(np.unique(values))
    if len(steps) < 2:
        return 0.0
    off = np.abs(steps / np.median(steps) - 1)
    return float(np.mean(off < 0.1) * (1 - np.minimum(off, 0.1).mean() / 10))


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


def _partner(table: Table, column: Column) -> Column | None:
    """The time of day beside a column of dates alone, or the other way round."""
    kind = column.mostly(_has_day), column.mostly(_has_hour)
    if column not in table.columns:
        return None
    place = table.columns.index(column)
    for other in table.columns[max(place - 2, 0) : place + 3] if kind[0] != kind[1] else ():
        if other.mostly(is_date) and (other.mostly(_has_hour), other.mostly(_has_day)) == kind:
            return other
    return None


def read_clock(table: Table, column: Column) -> Clock:
    origin = "" if column.name == "timestamp" or is_anonymous(column.name) else f" in {quoted(column.name)}"
    if column.mostly(_COMPACT.fullmatch) or column.mostly(is_date) or not column.mostly(is_number):
        columns = [column]
        if "utc" in words(column.name) and not table.source.options.time_zone:
            table = with_options(table, time_zone=UTC)
        if partner := _partner(table, column):
            day, hour = columns = [column, partner] if column.mostly(_has_day) else [partner, column]
            pairs = zip(day.cells(), hour.cells(), strict=True)
            column = Column(day.name, "\n".join([f"{date.strip()} {time.strip()}" for date, time in pairs]))
        times, dated = read_dates(table, column)
        undated = "dates without a year" if column.mostly(_has_day) else "times of day"
        table.source.facts["clock"] = (_kind_of_dates(table, column) if dated else undated) + origin
        unit = table.source.options.time_unit or ("s" if _ELAPSED.intersection(words(column.name)) else "")
        if unit == "s" and column.mostly(re.compile(r"\d+:\d\d").fullmatch):
            table.source.facts["clock"] = f"minutes and seconds{origin} (else --time-unit min)"
            times = np.where([cell.count(":") == 1 for cell in column.cells()], times / 60, times)
        return Clock(times, dated, columns)
    numbers = read_numbers(table, column)
    times = np.where(np.isfinite(numbers.values), numbers.values, np.nan)
    times, dated, kind = (times, False, "elapsed time") if numbers.unit else _counted(table, column, times)
    table.source.facts["clock"] = kind.replace("{}", origin) if "{}" in kind else kind + origin
    return Clock(times, dated, [column])


def _kind_of_dates(table: Table, column: Column) -> str:
    found = spelling(shape_of(column.sample[0]))
    said = found.groupdict() if found else {}
    return (
        "dates" if said.get("zone") or said.get("sign") or table.source.options.time_zone else "local dates"
    )


def _counted(table: Table, column: Column, times: Floats) -> tuple[Floats, bool, str]:
    """The times, whether they are on the calendar, and what they were taken for."""
    known = times[~np.isnan(times)]
    if not len(known):
        return times, False, "times"
    if (unix := unix_seconds(times)) is not None:
        table.skip(
            column,
            np.isnan(unix) & ~np.isnan(times),
            "a time like the others",
            "Write all times in one unit.",
        )
        return unix, True, "Unix times"
    said = words(column.name)
    named = next((word for word in reversed(said) if word in SECONDS), "min" if "m" in said else None)
    unit = named or table.source.options.time_unit
    steps = np.diff(np.unique(known)) if unit is None else known[:0]
    serial = unit is None and not _ELAPSED.intersection(said) and 30_000 < known.min() <= known.max() < 70_000
    if serial and (
        "date" in said
        or (len(steps) and np.median(steps) < 0.5)
        or (column.mostly(re.compile(r".*[.,]\d{5}").match) and _evenness(known) < 0.5)
    ):
        times[~np.isnan(times)] = from_wall_clock(table.source, np.round((known - _EXCEL_1970) * DAY, 2))
        return times, True, "a spreadsheet's days since 1900"
    kind = f"elapsed {unit}"
    if unit is None:
        unit = "ms" if _steps_in_milliseconds(steps) else "s"
        kind = f"elapsed time{{}} taken as {'seconds' if unit == 's' else 'milliseconds'} (else --time-unit)"
    return np.where(np.abs(times) < 1e18, times, np.nan) * SECONDS[unit], False, kind


def _steps_in_milliseconds(steps: Floats) -> bool:
    """Nobody samples every 60,000 seconds. Every 1,000 is possible, but a timer in milliseconds drifts."""
    if not len(steps) or (steps % 1).any():
        return False
    step = float(np.median(steps))
    usual = bool((np.abs(step / 1000 / _USUAL_PERIODS - 1) < 0.02).any())
    return usual and (step > 4000 or bool(np.ptp(steps)))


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
