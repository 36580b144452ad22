"""Which rows of a long table belong together."""

import contextlib
import dataclasses
import re
from collections.abc import Sequence

import numpy as np

from collectors.saved.cells.names import is_resource, scale_of_name, words
from collectors.saved.cells.numbers import is_number, read_numbers
from collectors.saved.choosing import folded
from collectors.saved.errors import FileError
from collectors.saved.limits import MOST_SERIES
from collectors.saved.sheet import Subject
from collectors.saved.table import Column, Floats, Rows, Table, factorize, groups

_OWNERS = {
    "service", "app", "application", "job", "process", "proc", "command", "comm", "cmd", "program", "pod",
    "container", "namespace", "host", "hostname", "server", "machine", "node", "instance", "vm", "worker",
    "device", "mount", "filesystem",
}  # fmt: skip
_NAMING = _OWNERS | {"name", "series", "metric", "measurement", "field", "variable", "counter", "target"}
_LIVES = ({"pid"}, {"tgid"}, {"process", "id"}, {"container", "id"}, {"containerid"}, {"run"}, {"run", "id"})
_METRIC = {"metric", "measurement", "field", "variable", "counter", "path", "key", "item", "label", "measure"}
_NUMBERING = {
    "id",
    "itemid",
    "index",
    "idx",
    "rank",
    "shard",
    "slot",
    "replica",
    "worker",
    "instance",
    "node",
}
_MOST_TRIED = 12


def names_metric(column: Column) -> bool:
    """Whether its cells say what was measured, rather than of whom."""
    said = set(words(column.name))
    return bool(said & _METRIC) and said <= _METRIC | {"name", "type", "display", "series"}


def is_life(column: Column) -> bool:
    said = set(words(column.name))
    return said in _LIVES or (said == {"id"} and column.mostly(re.compile("[0-9a-f]{12,64}").fullmatch))


def find_labels(table: Table, columns: Sequence[Column], times: Floats | None) -> list[Column]:
    """The columns that tell series apart: by their name, or because the rows make no sense without them."""
    numeric = [column for column in columns if column.mostly(is_number)]
    texts = [column for column in columns if column.sample and not column.mostly(is_number)]
    labels = [column for column in texts if _names(column)] + [
        column for column in columns if is_life(column)
    ]
    numeric = [column for column in numeric if column not in labels]
    whole = [
        column for column in numeric if column.mostly(str.isdigit) and not scale_of_name(column.name).unit
    ]
    others = [column for column in texts + (whole if len(numeric) > 1 else []) if column not in labels]
    others = [column for column in others[:200] if column in texts or _may_number(column, len(table))]
    codes = _codes(labels, len(table)) if others else np.zeros(0, np.intp)
    clashes = _clashes(codes, times) if others else 0
    for column in others[:_MOST_TRIED]:
        numbering = column in whole and bool(_NUMBERING.intersection(words(column.name)[-1:]))
        if column in whole and not numbering and 4 * clashes < len(table) and not _cycles(column):
            continue
        finer = _refined(codes, column)
        if not codes.max() < finer.max() < max(len(table) / 3, 2):
            continue
        left = _clashes(finer, times)
        parted = 10 * (clashes - left) > len(table) and (column in texts or 10 * left < clashes)
        measures = [one for one in numeric if one is not column and one not in labels][-_MOST_TRIED:]
        if parted or numbering or _calms(table, measures, times, codes, finer):
            labels.append(column)
            codes, clashes = finer, left
    return sorted(labels, key=table.columns.index)


def _may_number(column: Column, rows: int) -> bool:
    """A column that numbers its subjects repeats its cells; a measure of memory hardly does."""
    start = column.text[:200_000].split("\n")
    return 3 * len(set(start)) <= len(start) or rows < 6 or len(start) < rows


def _cycles(column: Column) -> bool:
    """Whether the first cells go round a few values, as the index of a GPU does."""
    cells = column.text[:20_000].split("\n")[:-1]
    period = len(set(cells))
    return (
        1 < period <= len(cells) / 3
        and sum(map(str.__eq__, cells, cells[period:])) > 0.6 * len(cells)
        and (len(set(cells[:period])) == period)
    )


def _names(column: Column) -> bool:
    said = words(column.name)
    naming = bool(said) and set(said) <= _NAMING | {"id"} and said != ["id"] and not is_life(column)
    # A path or a key may differ in every row, as in a log of requests.
    return naming or (names_metric(column) and 3 * len(column.factors[0]) <= len(column.factors[1]))


def _refined(codes: Rows, column: Column) -> Rows:
    distinct, own = column.factors
    own = factorize([folded(cell) for cell in distinct])[1][own]
    return np.unique(codes * len(distinct) + own, return_inverse=True)[1] if codes.any() else own


def _codes(columns: Sequence[Column], length: int) -> Rows:
    codes = np.zeros(length, np.intp)
    for column in columns:
        codes = _refined(codes, column)
    return codes


def _clashes(codes: Rows, times: Floats | None) -> int:
    """How many rows have the time of another in their series."""
    if times is None:
        return 0
    order = np.lexsort((times, codes))
    return int(np.count_nonzero((np.diff(times[order]) == 0) & (np.diff(codes[order]) == 0)))


def _calms(table: Table, measures: Sequence[Column], times: Floats | None, codes: Rows, finer: Rows) -> bool:
    """Whether the rows take turns, and some measure jumps about far less once they are told apart."""
    moments = np.arange(len(table)) if times is None else times
    before, after = np.lexsort((moments, codes)), np.lexsort((moments, finer))
    if 4 * np.count_nonzero(np.diff(finer[before])) <= len(table):
        return False
    trial = dataclasses.replace(table, source=table.source.on_trial())
    for column in [one for one in measures if is_resource(one.name)] or measures:
        with contextlib.suppress(FileError):
            values = np.nan_to_num(read_numbers(trial, column).values, posinf=0, neginf=0).clip(-1e100, 1e100)
            mixed, apart = (
                np.abs(np.diff(values[order]))[np.diff(by[order]) == 0].sum()
                for order, by in ((before, codes), (after, finer))
            )
            if apart < mixed / 2:
                return True
    return False


def find_subjects(table: Table, labels: Sequence[Column]) -> list[Subject]:
    if not labels:
        return [Subject()]
    codes = _codes(labels, len(table))
    if codes.max() >= MOST_SERIES:
        raise table.source.error(
            f"{codes.max() + 1:,} series are over the limit of {MOST_SERIES:,}. "
            "Split the file, or filter its rows."
        )
    parts = list(groups(codes))
    found = {}
    for column in labels:
        distinct, own = column.factors
        found[column.name] = [distinct[own[rows[len(rows) // 2]]].strip() for rows in parts]
    lives = [column.name for column in labels if is_life(column)]
    names = [name for name in found if name not in lives]
    metrics = [column.name for column in labels if names_metric(column)]
    telling = [name for name in names if len(set(found[name]) - {""}) > 1]
    # A bare number would be a poor name, so it keeps its column's: "index 1".
    prefixes = {name: f"{name} " * all(map(str.isdigit, found[name])) * table.headed for name in names}
    shown = telling or (metrics or names)[-1:]
    owners = all(_OWNERS.intersection(words(label)) for label in shown)
    subjects = []
    for place, rows in enumerate(parts):
        cells = {label: values[place] for label, values in found.items()}
        name = " ".join(prefixes[label] + cells[label] for label in shown if cells[label])
        metric = " ".join(cells[label] for label in metrics) or ("" if owners else name)
        subjects.append(
            Subject(
                name=name,
                rows=rows,
                life=" ".join(cells[label] for label in lives),
                labels={label: cells[label] for label in names},
                metric=metric,
                scale=scale_of_name(metric or name),
            )
        )
    return subjects
