"""Whether a table lists lives or crashes, rather than samples over time."""

import dataclasses
import re
import time

import numpy as np

from collectors.saved.cells.names import SECONDS, is_resource, scale_of_name, scale_of_unit, words
from collectors.saved.cells.numbers import is_number, numbers_on_trial
from collectors.saved.cells.spellings import is_date
from collectors.saved.errors import FileError
from collectors.saved.lives.endings import find_endings, tells_of_crashes
from collectors.saved.table import Column, Floats, Table
from collectors.saved.tables.clock import likeliest_clock
from collectors.saved.tables.stamps import is_time
from collectors.saved.tables.times import partner_of, read_clock

LASTING = {"duration", "durations", "lifetime", "lifetimes", "life", "lifespan", "ttf", "tbf", "dauer"}
AGED = {"uptime", "runtime", "age", "t", "time", "times", "survival", *SECONDS}
STARTS = {"start", "started", "begin", "began", "from", "since"}
ENDS = {"end", "ended", "stop", "stopped", "finish", "finished", "until", "to"}
_CRASH = re.compile(r"(?i)crash|fail|oom|kill|died|death|outage|incident|absturz")
_DETAILS = {"pid", "id", "exit", "code", "signal", "status", "no", "nr", "index"}
_LOOKED_AT = 1000


def holds_lives(table: Table, *, preferred: bool) -> bool:
    """If lives are `preferred`, a bare column of numbers is lives however it behaves."""
    if table.source.options.sample_every or len(table.columns) > 50:
        return False
    table = dataclasses.replace(table, source=table.source.on_trial())
    if crash_times(table):
        return True
    if table.source.options.time_column:
        return False
    numeric = [column for column in table.columns if column.mostly(_is_length)]
    if len(table.columns) == 1:
        return bool(numeric) and _is_bare_lives(table, numeric[0], preferred)
    endings = find_endings(table)
    crashes = bool(endings and tells_of_crashes(endings))
    spanned = all(any(ends & {*words(one.name)} for one in table.columns) for ends in (STARTS, ENDS))
    clock = None if spanned else likeliest_clock(table)
    beside = [one for one in numeric if one not in (clock, endings) and not one.mostly(is_time)]
    lasting = [one for one in beside if _is_duration(table, one, dated=bool(clock))]
    gauged = any(_is_gauge(column) for column in numeric)
    if clock is None:
        return crashes or (not gauged and bool(lasting or spanned or endings))
    if not (beside or gauged):  # What looks like a clock is the durations, in order.
        return bool(endings or _is_duration(table, clock, dated=False))
    if _is_regular(table, clock) and clock.mostly(is_time):
        return False
    if lasting:
        return crashes or (not gauged and _outlasts_gaps(table, lasting[0], clock))
    return crashes and not gauged and not clock.mostly(is_time) and not _is_regular(table, clock)


def _is_duration(table: Table, column: Column, *, dated: bool) -> bool:
    """An uptime that rises from row to row beside the time belongs to one life."""
    said = set(words(column.name))
    if "uptime" in said and dated:
        steps = np.diff(numbers_on_trial(table, column))
        return len(steps) < 5 or 0.15 < float(np.mean(steps > 0)) < 0.85
    return bool(said & (LASTING | {"uptime"})) or (dated and bool(said) and said <= {"hours", "days"})


def crash_times(table: Table) -> Column | None:
    """The column of a plain list of crash times: one that has no measure or duration beside it."""
    timed = [column for column in table.columns[:20] if column.mostly(is_time) or _is_serial(column)]
    others = [column for column in table.columns if column not in timed]
    if not timed or any(one.mostly(_is_length) and not _is_detail(one, table) for one in others):
        return None
    # A date and a time of day make one moment. Any other two are a start and an end, or a time and a size.
    if len(timed) > 2 or (len(timed) == 2 and partner_of(table, timed[0]) is not timed[1]):
        return None
    column, endings = timed[0], find_endings(table)
    if any(_is_gauge(one) or (LASTING | {"uptime"}).intersection(words(one.name)) for one in timed):
        return None
    if _CRASH.search(column.name) or (endings and tells_of_crashes(endings)):
        return column
    if any(one.mostly(_CRASH.search) for one in others):
        return column
    if others or column.mostly(re.compile(r"\d+:").match):
        return None
    regular, moments = _is_regular(table, column), _moments(table, column)
    if column.mostly(is_date):  # A steady leak crashes at steady intervals, but not every few minutes.
        return None if regular and np.ptp(moments) < 3600 * len(moments) else column
    # Sizes of 1 to 2 GB look like Unix times, but those come in whole pages or go up and down.
    past = len(moments) and moments.max() < time.time() + 86_400
    return column if past and not regular and (moments % 1024).any() and _is_sorted(moments) else None


def _is_serial(column: Column) -> bool:
    """Dates of the years 2009 to 2036, as a spreadsheet numbers them."""
    named = {"date", "time", "timestamp"}.intersection(words(column.name))
    return bool(named and column.sample) and all(
        re.fullmatch(r"4\d{4}[.,]\d{3,}", cell) for cell in column.sample[1:]
    )


def _is_length(cell: str) -> bool:
    return is_number(cell.partition("/")[0]) or bool(
        re.fullmatch(r"(\d+( days?,? |-))?\d+:\d\d(:[\d.]+)?|(\d[\d.,]* ?[a-z]{1,7},? ?){1,4}", cell)
    )


def _is_detail(column: Column, table: Table) -> bool:
    said = {*words(column.name)}
    return bool(said and said <= _DETAILS) or (
        column is find_endings(table) and table.headed and tells_of_crashes(column)
    )


def _is_gauge(column: Column) -> bool:
    sized = scale_of_name(column.name).unit in ("bytes", "percent") or column.mostly(
        re.compile(r"\d ?([kKMGT]?i?B|%)").search
    )
    return sized or is_resource(column.name) or bool({"value", "latency"} & {*words(column.name)})


def _moments(table: Table, column: Column) -> Floats:
    """Of the first rows."""
    if len(table) > _LOOKED_AT:
        cells = column.text[: 200 * _LOOKED_AT].split("\n")[:_LOOKED_AT]
        column = Column(column.name, "\n".join(cells))
        table = Table(table.source, [column], table.lines[: len(cells)])
    try:
        times = read_clock(table, column).times
    except FileError:
        return np.zeros(0)
    return times[np.isfinite(times)]


def _is_sorted(values: Floats) -> bool:
    return bool((np.diff(values) >= 0).all() or (np.diff(values) <= 0).all())


def _is_regular(table: Table, column: Column) -> bool:
    """Whether the rows come at steady intervals, as samples do and crashes do not."""
    steps = np.diff(np.unique(_moments(table, column)))
    return len(steps) > 3 and bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.03) > 0.7)


def _outlasts_gaps(table: Table, lasting: Column, clock: Column) -> bool:
    """A life fills the time since the one before it. A request, whose duration is logged too, does not."""
    if not {"duration", "uptime"}.intersection(words(lasting.name)):
        return True
    steps = np.diff(np.unique(_moments(table, clock)))
    gap = float(np.median(steps)) if len(steps) else 0.0
    unit = next((SECONDS[word] for word in words(lasting.name) if word in SECONDS), None)
    lengths = numbers_on_trial(table, lasting) * (unit or 1.0)
    if unit is None or not len(lengths):
        return gap > 600 and not lasting.mostly(re.compile(r"\d ?[mµn]s$").search)
    return bool(np.median(lengths) > max(gap / 2, 60))


def _is_bare_lives(table: Table, column: Column, preferred: bool) -> bool:
    """Lives scatter widely and independently, while a sample is near the one before it."""
    stated = scale_of_unit(table.source.options.unit or "")
    if stated:
        return stated.unit == "seconds"
    if (LASTING | AGED).intersection(words(column.name)) and not column.name.lower().endswith("ms"):
        return True
    if column.mostly(re.compile(r"[hd:]").search) or (preferred and not is_resource(column.name)):
        return True
    values = numbers_on_trial(table, column)
    if _is_gauge(column) or len(values) < 3 or values.min() <= 0:
        return False
    return bool(values.std() > values.mean() / 10 and np.abs(np.diff(values)).mean() > 0.7 * values.std())
