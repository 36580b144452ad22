"""A column as times: dates, Unix times, a spreadsheet's days or elapsed time."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC

import numpy as np

from collectors.saved.cells.dates import read_dates
from collectors.saved.cells.names import SECONDS, is_anonymous, words
from collectors.saved.cells.numbers import is_number, read_numbers
from collectors.saved.cells.spellings import is_date, spelling
from collectors.saved.cells.zones import DAY, from_wall_clock
from collectors.saved.errors import quoted
from collectors.saved.table import Column, Floats, Table, shape_of, with_options

ELAPSED = {"elapsed", "uptime", "offset", "runtime", "relative", "rel", "since"}
_UNIX = (6e8, 4.2e9)
"""From 1989 to 2103."""
_EXCEL_1970 = 25_569
_USUAL_PERIODS = np.array([1, 2, 3, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, 3600])
"""The seconds between samples that people choose."""
COMPACT = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")


@dataclass(frozen=True)
class Clock:
    """The time of each row, NaN where it has none."""

    times: Floats
    dated: bool
    columns: Sequence[Column] = ()


def evenness(values: Floats) -> float:
    """The share of the steps between distinct values that are near the usual step, the nearer the more."""
    steps = np.diff(np.unique(values))
    if len(steps) < 2:
        return 0.0
    off = np.abs(steps / np.median(steps) - 1)
    return float(np.mean(off < 0.1) * (1 - np.minimum(off, 0.1).mean() / 10))


def has_day(cell: str) -> bool:
    found = spelling(shape_of(cell))
    return bool(found and {"day", "first"} & found.groupdict().keys())


def has_hour(cell: str) -> bool:
    found = spelling(shape_of(cell))
    return bool(found and found["hour"])


def partner_of(table: Table, column: Column) -> Column | None:
    """The time of day beside a column of dates alone, or the other way round."""
    kind = column.mostly(has_day), column.mostly(has_hour)
    if column not in table.columns:
        return None
    place = table.columns.index(column)
    for other in table.columns[max(place - 2, 0) : place + 3] if kind[0] != kind[1] else ():
        if other.mostly(is_date) and (other.mostly(has_hour), other.mostly(has_day)) == kind:
            return other
    return None


def read_clock(table: Table, column: Column) -> Clock:
    origin = "" if column.name == "timestamp" or is_anonymous(column.name) else f" in {quoted(column.name)}"
    if column.mostly(COMPACT.fullmatch) or column.mostly(is_date) or not column.mostly(is_number):
        columns = [column]
        if "utc" in words(column.name) and not table.source.options.time_zone:
            table = with_options(table, time_zone=UTC)
        if partner := partner_of(table, column):
            day, hour = columns = [column, partner] if column.mostly(has_day) else [partner, column]
            pairs = zip(day.cells(), hour.cells(), strict=True)
            column = Column(day.name, "\n".join([f"{date.strip()} {time.strip()}" for date, time in pairs]))
        times, dated = read_dates(table, column)
        undated = "dates without a year" if column.mostly(has_day) else "times of day"
        table.source.facts["clock"] = (_kind_of_dates(table, column) if dated else undated) + origin
        unit = table.source.options.time_unit or ("s" if ELAPSED.intersection(words(column.name)) else "")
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
    serial = unit is None and not ELAPSED.intersection(said) and 30_000 < known.min() <= known.max() < 70_000
    if serial and (
        "date" in said
        or (len(steps) and np.median(steps) < 0.5)
        or (column.mostly(re.compile(r".*[.,]\d{5}").match) and evenness(known) < 0.5)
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
