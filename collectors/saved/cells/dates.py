"""A column of written dates as Unix times."""

import math
import re
import warnings
from collections import defaultdict
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from collectors.saved.cells.spellings import AFTERNOON, month_number, spelling
from collectors.saved.cells.zones import DAY, ZONE_HOURS, from_wall_clock
from collectors.saved.errors import quoted, tolerated
from collectors.saved.table import Column, Floats, Rows, Table, is_missing, shape_of, shapes

_Fields = dict[str, Floats]
_NOT_A_TIME = "Write times as 2026-01-31 14:05:00 or in Unix seconds."
_MOST_UNUSUAL = 200_000
"""Of the cells handed to dateutil, which takes a tenth of a millisecond for each."""


def read_dates(table: Table, column: Column, *, in_order: bool = True) -> tuple[Floats, bool]:
    """The times, NaN where there is none, and whether they are on the calendar.

    Times of day alone count from the first midnight; `in_order` has them pass into the next day.
    """
    if not column.mostly(lambda cell: spelling(shape_of(cell))) and len(table) <= _MOST_UNUSUAL:
        column = _respelled(column)
    fields, bad = _fields(table, column)
    clock = fields["clock"]
    written = ~np.isnan(clock)
    dated = 2 * np.count_nonzero(fields["year"] > 0) > np.count_nonzero(written)
    if dated:
        times = _days(table, column, fields) * DAY + clock
    elif (fields["month"] > 0).any() or (fields["first"] > 0).any():
        times = _without_year(table, fields)
    else:
        times = _rolled(clock, DAY, 7200.0) if in_order else clock
    table.skip(column, bad | (written & np.isnan(times)), "a time", _NOT_A_TIME)
    if dated:
        local = np.isnan(fields["offset"]) & ~np.isnan(times)
        times[~local] -= fields["offset"][~local]
        times[local] = from_wall_clock(table.source, times[local])
    return times, bool(dated)


def _respelled(column: Column) -> Column:
    """In ISO 8601, if dateutil knows the spelling."""
    if not column.mostly(unusual_date):
        return column
    cells, codes = column.factors
    respelled = [unusual_date(cell) or cell for cell in cells]
    return Column(column.name, "\n".join([respelled[code] for code in codes.tolist()]))


def unusual_date(cell: str) -> str:
    """A whole date in ISO 8601; empty if the cell is none, or if its day and month could change places."""
    if not 8 <= len(cell) <= 80 or not re.search(r"\d{4}", cell):
        return ""
    from dateutil import parser

    zones = {name.upper(): hours * 3600 for name, hours in ZONE_HOURS.items()}
    try:
        with warnings.catch_warnings(action="error"):
            one, other = (
                parser.parse(cell, default=datetime(number, number, number), tzinfos=zones)  # noqa: DTZ001
                for number in (1, 3)
            )
        named = re.search(f"(?i){one:%b}", cell) or re.match(r"\W*\d{4}", cell) or one.day > 12
        return one.isoformat() if one == other and named else ""
    except (ValueError, ArithmeticError, Warning):
        return ""


def _without_year(table: Table, fields: _Fields) -> Floats:
    """Seconds from some New Year. Of day first and month first, the order that loses and spans least."""
    first, second, day_first = fields["first"], fields["second"], table.source.options.day_first
    orders = {False: (first, second), True: (second, first)}
    readings = []
    for month, day in orders.values() if day_first is None else [orders[day_first]]:
        month, day = np.fmax(month, fields["month"]), np.fmax(day, fields["day"])
        year = np.full(len(table), 2000.0 if ((month == 2) & (day == 29)).any() else 2001.0)
        readings.append(_rolled(_civil(year, month, day) * DAY + fields["clock"], 365 * DAY, 180 * DAY))
    return min(readings, key=lambda times: (np.isnan(times).sum(), np.ptp(np.nan_to_num(times))))


def _fields(table: Table, column: Column) -> tuple[_Fields, NDArray[np.bool_]]:
    """Each field of every cell, read straight from the digits at the places that its shape gives."""
    characters = np.frombuffer(column.text.encode("ascii", "replace"), np.uint8)
    starts = np.concatenate([[0], np.flatnonzero(characters == ord("\n")) + 1])
    fields: _Fields = defaultdict(lambda: np.full(len(table), math.nan))
    bad, allowed = np.zeros(len(table), bool), tolerated(len(table))
    for shape, rows in shapes(column):
        if found := spelling(shape):
            for name, values in _read_shape(found, characters, starts[rows]).items():
                fields[name][rows] = values
            _check_zone(table, found)
        elif not is_missing(shape) and not re.match(r"\s*#|[-+=: ]*$", shape):
            bad[rows] = True
            if (allowed := allowed - len(rows)) < 0:
                table.skip(column, bad, "a time", _NOT_A_TIME)
    return fields, bad


def _check_zone(table: Table, found: re.Match[str]) -> None:
    said = found.groupdict()
    zone = said.get("zone")
    if zone and zone.lower() not in ZONE_HOURS and not said["sign"] and not table.source.options.time_zone:
        table.source.remark(
            "zone", f"read times in {quoted(zone)} as local time. If they are not, add --time-zone."
        )


def _read_shape(
    found: re.Match[str], characters: NDArray[np.uint8], starts: Rows
) -> dict[str, Floats | float]:
    said = {name: text for name, text in found.groupdict().items() if text}

    def number(name: str) -> Floats:
        value = np.zeros(len(starts) if name in said else 1)
        for place in range(*found.span(name)) if name in said else ():
            value = value * 10 + (characters[place:][starts] - ord("0"))
        return value

    hour, minute, seconds = number("hour"), number("minute"), number("seconds")
    if half := said.get("half") or said.get("half_ahead"):
        hour = hour % 12 + 12 * (half.lower() in AFTERNOON)
    clock = number("days") * DAY + hour * 3600 + minute * 60 + seconds
    clock = clock + number("fraction") / 10 ** len(said.get("fraction", ""))
    wrong = (minute > 59) | (seconds > 60) | ((hour > 24) & ("year" in said))
    fields: dict[str, Floats | float] = {
        name: number(name) for name in ("month", "day", "first", "second") if name in said
    }
    if "year" in said or "late_year" in said:
        year = number("year" if "year" in said else "late_year")
        fields["year"] = year + np.where(year < 70, 2000, 1900) * (said.get("year") == "00")
    if "name" in said:
        fields["month"] = month_number(said["name"])
    if "sign" in said:
        fields["offset"] = float(said["sign"] + "60") * (number("zone_hour") * 60 + number("zone_minute"))
    elif said.get("zone", "").lower() in ZONE_HOURS:
        fields["offset"] = ZONE_HOURS[said["zone"].lower()] * 3600
    return fields | {"clock": np.where(wrong, math.nan, clock)}


def _civil(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970; NaN for a date that does not exist, or is no date of a computer's."""
    valid = (year >= 1900) & (year <= 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    firsts = np.arange("1900-01", "2201-02", dtype="datetime64[M]").astype("datetime64[D]").astype(float)
    index = np.where(valid, (year - 1900) * 12 + month - 1, 0).astype(np.intp)
    days = firsts[index] + day - 1
    return np.where(valid & (days < firsts[index + 1]), days, math.nan)


def _days(table: Table, column: Column, fields: _Fields) -> Floats:
    """Settle whether day or month comes first: by the flag, by what exists, by dots, or by continuity."""
    year, first, second = fields["year"], fields["first"], fields["second"]
    plain = _civil(year, fields["month"], fields["day"])
    if np.isnan(first).all():
        return plain
    by_day, by_month = (np.fmax(plain, _civil(year, *order)) for order in ((second, first), (first, second)))
    if table.source.options.day_first is not None:
        return by_day if table.source.options.day_first else by_month
    row = int(np.argmax(first > 0))
    cell, line = column.cells()[row].strip(), int(table.lines[row])
    if re.match(r"\d\d([-/.])\d\d\1\d\d(?!\d)", cell):
        by_year = _civil(first + 2000, second, year % 100)
        if _unbroken(by_year) and not _unbroken(by_day) and not _unbroken(by_month):
            table.source.remark(
                "order", f"read {quoted(cell)} as year, month and day, since only so has it no gaps.", line
            )
            return by_year
    lost_by_day, lost_by_month = np.isnan(by_day).sum(), np.isnan(by_month).sum()
    if lost_by_day != lost_by_month or re.search(r"\d\. ?\d+\. ?\d", cell):
        return by_day if lost_by_day <= lost_by_month else by_month
    if np.array_equal(by_day, by_month, equal_nan=True):
        return by_day
    if _unbroken(by_day) != _unbroken(by_month) and _samples_daily(fields["clock"]):
        order, other = ("day", "month") if _unbroken(by_day) else ("month", "day")
        table.source.remark(
            "order",
            f"read {quoted(cell)} {order} first, since only so has it no gaps. If not, add --{other}-first.",
            line,
        )
        return by_day if order == "day" else by_month
    raise table.source.error(
        f"the date {quoted(cell)} may have the day or the month first. "
        "Say which with --day-first or --month-first.",
        line,
    )


def _unbroken(days: Floats) -> bool:
    distinct = np.unique(days[~np.isnan(days)])
    return len(distinct) > 1 and bool(np.diff(distinct).max() < 7)


def _samples_daily(clock: Floats) -> bool:
    """With one time of day throughout, the rows may as well be a month apart as a day."""
    return bool(np.nanmax(clock) > np.nanmin(clock))


def _rolled(times: Floats, period: float, slack: float) -> Floats:
    """Times that start again every `period`, counted on. Shuffled rows are left as they are."""
    known = np.flatnonzero(~np.isnan(times))
    steps = np.diff(times[known])
    ahead, back = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if min(ahead, back) > max(1, len(steps) // 5) or (steps.size and np.ptp(times[known]) > period):
        return times
    way = 1 if ahead >= back else -1
    times[known[1:]] += way * period * np.cumsum(way * steps < -slack)
    return times
