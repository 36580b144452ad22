"""Any table with a time in each row: wide, long, or both."""

import dataclasses
import re
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from collectors.saved.clock import Clock, find_clock
from collectors.saved.names import UNSCALED, Scale, is_anonymous, scale_of_name, scale_of_unit
from collectors.saved.numbers import Numbers, is_number, read_numbers, stated_scale
from collectors.saved.sheet import Measure, Sheet
from collectors.saved.spellings import is_date
from collectors.saved.subjects import find_labels, find_subjects
from collectors.saved.table import Column, Table, is_missing
from collectors.units import parse_size

_BOOKKEEPING = re.compile(
    r"column 1|unnamed: 0|#|table|index|idx|row|id|uid|itemid|ns"
    r"|timestamp.*|(unix|epoch|elapsed)([ _].*|time)?"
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
    if units:
        cells, firsts = units.cells(), np.arange(len(table))
        kinds = [scale_of_unit(cells[firsts[subject.rows][0]]) or UNSCALED for subject in subjects]
        subjects = [
            dataclasses.replace(one, scale=Scale(kind.unit))
            for one, kind in zip(subjects, kinds, strict=True)
        ]
    measures = [
        measure
        for column in columns
        if column not in labels and (measure := _measure(table, column, scale(column.name), units))
    ]
    if table.headed:
        asked = {name.lower() for name in table.source.options.columns}
        kept = [m for m in measures if m.name.lower() in asked or not _BOOKKEEPING.fullmatch(m.name.lower())]
        measures = kept or measures
    return Sheet(times=times, measures=measures, subjects=subjects, dated=bool(clock and clock.dated))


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


def _measure(table: Table, column: Column, named: Scale, units: Column | None) -> Measure | None:
    if column.mostly(is_pair):
        return Measure(column.name, partial(_uses, table, column), partial(_limits, column))
    if not column.mostly(is_number) or column.mostly(is_date):
        return None
    if units and not named.unit and is_anonymous(column.name):
        return Measure(column.name, partial(_with_unit_column, table, column, units))
    return Measure(column.name, lambda: read_numbers(table, column, stated_scale(table.source, named)))


def _uses(table: Table, column: Column) -> Numbers:
    # A stopped container shows "0B / 0B".
    text = re.sub(r"(?m)^ *0B / 0B *$", "", column.text) if "0B / 0B" in column.text else column.text
    return read_numbers(table, Column(column.name, re.sub("/.*", "", text)))


def _limits(column: Column) -> Numbers:
    def size(pair: str) -> float:
        try:
            return parse_size(pair.partition("/")[2].replace(",", "."))
        except ValueError:
            return 0.0

    pairs, codes = column.factors
    return Numbers(np.array([size(pair) for pair in pairs])[codes], "bytes")


def _with_unit_column(table: Table, column: Column, units: Column) -> Numbers:
    """Each row scaled by its own unit. What kind of unit that is, the subject says."""
    names, codes = units.factors
    factors = np.array([(scale_of_unit(name) or UNSCALED).factor for name in names])
    with np.errstate(over="ignore"):
        return Numbers(read_numbers(table, column).values * factors[codes])
