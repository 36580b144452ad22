"""Any table with a time in each row: wide, long, or both."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from collectors.saved.cells.names import (
    UNSCALED,
    Scale,
    is_generic,
    is_resource,
    scale_of_name,
    scale_of_unit,
)
from collectors.saved.cells.numbers import Numbers, is_number, read_numbers, stated_scale
from collectors.saved.cells.spellings import is_date
from collectors.saved.sheet import Measure, Sheet, Subject
from collectors.saved.table import Column, Table, is_missing
from collectors.saved.tables.bounds import with_limits
from collectors.saved.tables.clock import find_clock
from collectors.saved.tables.stamps import is_time
from collectors.saved.tables.subjects import find_labels, find_subjects, names_metric
from collectors.saved.tables.times import Clock

_BOOKKEEPING = re.compile(
    r"column 1|unnamed: 0|#|table|index|idx|row|id|uid|itemid|ns"
    r"|timestamp.*|(unix|epoch)([ _].*|time)?|t|time|ppid|port|version|_score"
)


def tabular_sheet(
    table: Table,
    *,
    clock: Clock | None = None,
    labels: Sequence[Column] | None = None,
    scale: Callable[[str], Scale] = scale_of_name,
) -> Sheet:
    """A recorder's reader says what it knows. The rest is found from the cells."""
    clock = clock or find_clock(table)
    columns = [column for column in table.columns if not clock or column not in clock.columns]
    units = table.named("unit", "units")
    if labels is None:
        candidates = [column for column in columns if column is not units and not _is_quantity(column)]
        labels = find_labels(table, candidates, clock.times if clock else None)
    subjects = find_subjects(table, labels)
    times = clock.times if clock else np.zeros(len(table))
    for subject in () if clock else subjects:
        times[subject.rows] = np.arange(len(times[subject.rows])) * (table.source.options.sample_every or 1.0)
    if clock:
        _report_untimed(table, clock, [column for column in columns if column not in labels])
    numeric = [column for column in columns if column not in labels and _holds_numbers(column)]
    if any(column.mostly(re.compile(r"\d+[KMG]i").fullmatch) for column in numeric[:100]):
        # In Kubernetes, "12m" is CPU and no size.
        numeric = [one for one in numeric if not one.mostly(re.compile(r"\d+[mun]").fullmatch)]
    if table.headed:
        asked = {name.lower() for name in table.source.options.columns}
        kept = [one for one in numeric if one.name.lower() in asked or not _is_bookkeeping(one, table)]
        numeric = kept or numeric
    lone = len(numeric) == 1 and any(map(names_metric, labels)) and not is_resource(numeric[0].name)
    of_subject = {one for one in numeric if labels and (lone or is_generic(one.name))}
    measures = [_measure(table, one, scale(one.name), units, one in of_subject) for one in numeric]
    return Sheet(
        times=times,
        measures=with_limits(measures),
        subjects=_scaled(table, subjects, units),
        dated=bool(clock and clock.dated),
    )


def _is_bookkeeping(column: Column, table: Table) -> bool:
    """Row numbers, ids and further times. A log's "level" has few values, unlike the level of a tank."""
    name = column.name.lower()
    if name in ("level", "v"):
        return len(set(column.sample)) < 4 < len(table)
    return bool(_BOOKKEEPING.fullmatch(name)) or ("time" in name and column.mostly(is_time))


def _scaled(table: Table, subjects: list[Subject], units: Column | None) -> list[Subject]:
    """Each subject with the scale of its bare numbers. A column of units has scaled them already."""
    cells, rows = (units.cells(), np.arange(len(table))) if units else ([], None)
    scaled = []
    for subject in subjects:
        written = scale_of_unit(cells[rows[subject.rows][0]]) if rows is not None else None
        scale = Scale(written.unit) if written else stated_scale(table.source, subject.scale or UNSCALED)
        scaled.append(dataclasses.replace(subject, scale=scale))
    return scaled


def _report_untimed(table: Table, clock: Clock, columns: Sequence[Column]) -> None:
    """An empty row is nothing to speak of, but one with numbers and an empty time is."""
    untimed = np.flatnonzero(np.isnan(clock.times)).tolist()
    if not untimed or not columns or not clock.columns:
        return
    times, cells = clock.columns[0].cells(), columns[-1].cells()
    if rows := [row for row in untimed if is_missing(times[row]) and not is_missing(cells[row])]:
        message = f"the row has no time. Skipped {len(rows):,} such in all."
        table.source.remark("untimed", message, int(table.lines[rows[0]]))


def _is_quantity(column: Column) -> bool:
    return column.mostly(is_pair) or column.mostly(is_date)


def is_pair(cell: str) -> bool:
    """A use and its limit, as in "59.2MiB / 1.9GiB"."""
    used, slash, limit = cell.partition("/")
    return bool(slash) and used.strip()[-1:] in "Bb" and is_number(used) and is_number(limit)


def _holds_numbers(column: Column) -> bool:
    return column.mostly(is_pair) or (column.mostly(is_number) and not column.mostly(is_date))


def _measure(table: Table, column: Column, named: Scale, units: Column | None, of_subject: bool) -> Measure:
    if column.mostly(is_pair):
        return Measure(column.name, partial(_uses, table, column), partial(_limits, table, column))
    if not named.unit and units and (of_subject or is_generic(column.name) or len(set(units.sample)) == 1):
        return Measure(column.name, partial(_with_unit_column, table, column, units), of_subject=True)
    if not named.unit and of_subject:
        return Measure(column.name, partial(read_numbers, table, column), of_subject=True)
    return Measure(column.name, lambda: read_numbers(table, column, stated_scale(table.source, named)))


def _uses(table: Table, column: Column) -> Numbers:
    # A stopped container shows "0B / 0B".
    text = re.sub(r"(?m)^ *0B / 0B *$", "", column.text) if "0B / 0B" in column.text else column.text
    return read_numbers(table, Column(column.name, re.sub("/.*", "", text)))


def _limits(table: Table, column: Column) -> Numbers:
    limits = Column(column.name, re.sub("(?m)^[^/\n]*/?", "", column.text))
    cells, codes = limits.factors
    distinct = Column(column.name, "\n".join(cell if is_number(cell) else "" for cell in cells))
    return Numbers(read_numbers(table, distinct).values[codes], "bytes")


def _with_unit_column(table: Table, column: Column, units: Column) -> Numbers:
    """Each row scaled by its own unit. What kind of unit that is, the subject says."""
    names, codes = units.factors
    factors = np.array([(scale_of_unit(name) or UNSCALED).factor for name in names])
    with np.errstate(over="ignore"):
        return Numbers(read_numbers(table, column).values * factors[codes])
