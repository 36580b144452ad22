"""Which rows of a long table belong together."""

import re
from collections.abc import Sequence

import numpy as np

from collectors.saved.choosing import folded
from collectors.saved.limits import MOST_SERIES
from collectors.saved.names import scale_of_name, words
from collectors.saved.numbers import is_number, read_numbers
from collectors.saved.sheet import Subject
from collectors.saved.table import Column, Floats, Rows, Table, factorize, groups

_NAMING = {
    "name", "series", "metric", "measurement", "field", "variable", "counter", "target", "service", "app",
    "application", "job", "process", "proc", "command", "comm", "cmd", "program", "container", "pod",
    "namespace", "host", "hostname", "server", "machine", "node", "instance", "vm", "worker", "device",
    "mount", "filesystem",
}  # fmt: skip
_LIVES = ({"pid"}, {"tgid"}, {"process", "id"}, {"container", "id"}, {"containerid"}, {"run"}, {"run", "id"})
_MOST_TRIED = 12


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
    codes = _codes(labels, len(table)) if others else np.zeros(0, np.intp)
    clashes = _clashes(codes, times) if others else 0
    for column in others[:_MOST_TRIED]:
        if column in whole and 4 * clashes < len(table):
            break
        finer = _refined(codes, column)
        if not codes.max() < finer.max() < max(len(table) / 3, 2):
            continue
        left = _clashes(finer, times)
        parted = 10 * (clashes - left) > len(table) and (column in texts or 10 * left < clashes)
        if parted or (column in texts and numeric and _calms(table, numeric[-1], times, codes, finer)):
            labels.append(column)
            codes, clashes = finer, left
    return sorted(labels, key=table.columns.index)


def _names(column: Column) -> bool:
    said = words(column.name)
    return bool(said) and set(said) <= _NAMING | {"id"} and said != ["id"] and not is_life(column)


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


def _calms(table: Table, column: Column, times: Floats | None, codes: Rows, finer: Rows) -> bool:
    """Whether the rows take turns, and jump about far less once they are told apart."""
    values = np.nan_to_num(read_numbers(table, column).values, posinf=0, neginf=0).clip(-1e100, 1e100)
    moments = np.arange(len(table)) if times is None else times

    def travel(by: Rows) -> float:
        order = np.lexsort((moments, by))
        return float(np.abs(np.diff(values[order]))[np.diff(by[order]) == 0].sum())

    turns = np.count_nonzero(np.diff(finer[np.lexsort((moments, codes))]))
    return bool(4 * turns > len(table)) and travel(finer) < travel(codes) / 2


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
    names = [name for name in names if len(set(found[name]) - {""}) > 1] or names[-1:]
    return [
        Subject(
            name=(name := " ".join(filter(None, (found[label][place] for label in names)))),
            rows=rows,
            life=" ".join(found[label][place] for label in lives),
            labels={label: values[place] for label, values in found.items() if label not in lives},
            scale=scale_of_name(name),
        )
        for place, rows in enumerate(parts)
    ]
