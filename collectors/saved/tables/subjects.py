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
_LIVES = (
    {"pid"},
    {"main", "pid"},
    {"tgid"},
    {"process", "id"},
    {"container", "id"},
    {"containerid"},
    {"run"},
    {"run", "id"},
)
_METRIC = {"metric", "measurement", "field", "variable", "counter", "path", "key", "item", "label", "measure"}
_NUMBERING = {"id", "itemid", "index", "idx", "rank", "shard", "replica", "worker", "instance", "node"}
_MOST_TRIED = 12
_MOST_PLACES = 32


def names_metric(column: Column) -> bool:
    """Whether its cells say what was measured, rather than of whom."""
    said = set(words(column.name))
    return bool(said & _METRIC) and said <= _METRIC | {"name", "type", "display", "series"}


def is_life(column: Column) -> bool:
    said = set(words(column.name))
    if "run" in said and len(set(column.sample)) == len(column.sample):
        return False  # It numbers the rows.
    return said in _LIVES or (said == {"id"} and column.mostly(re.compile("[0-9a-f]{12,64}").fullmatch))


def find_labels(table: Table, columns: Sequence[Column], times: Floats | None) -> list[Column]:
    """The columns that tell series apart: by their name, or because the rows make no sense without them."""
    numeric = [column for column in columns if column.mostly(is_number)]
    texts = [column for column in columns if column.sample and not column.mostly(is_number)]
    labels = [one for one in texts if _names(one) or (not table.headed and one.mostly(is_resource))]
    labels += [column for column in columns if is_life(column) and column not in labels]
    numeric = [column for column in numeric if column not in labels]
    whole = [one for one in numeric[:200] if len(numeric) > 1 and _may_number(one, len(table))]
    others = [column for column in texts + whole if column not in labels]
    rounds = None if times is None else _rounds(times)
    if not others and (rounds is None or (np.diff(rounds) > 0).all()):
        return labels
    codes = _codes(labels, len(table))
    clashes = _clashes(codes, rounds)
    for column in others[:_MOST_TRIED]:
        if column in whole and 4 * clashes < len(table) and not _takes_turns(column):
            continue
        finer = _refined(codes, column)
        if not codes.max() < finer.max() < max(len(table) / 3, 2):
            continue
        left = _clashes(finer, rounds)
        parted = 10 * (clashes - left) > len(table) and (column in texts or 10 * left < clashes)
        measures = [one for one in numeric if one is not column and one not in labels]
        if parted or _calms(table, measures, times, codes, finer):
            labels.append(column)
            codes, clashes = finer, left
    labels.sort(key=table.columns.index)
    in_rounds = rounds is not None and 3 * min(clashes, int((np.diff(rounds) == 0).sum())) > len(table)
    if rounds is not None and in_rounds and (places := _places(codes, rounds)):
        measures = [one for one in numeric if one not in labels]
        labels += [places] if _calms(table, measures, times, codes, _refined(codes, places)) else []
    return labels


def _rounds(times: Floats) -> Floats:
    """The rows of one round of sampling may be milliseconds apart. Each gets the time of the round."""
    start = np.diff(np.unique(times[:2000]))
    start = start[np.isfinite(start)]
    if len(start) < 4 or np.mean(start < (near := np.percentile(start, 90) / 20)) < 0.3:
        return times
    distinct, codes = np.unique(times, return_inverse=True)
    opens = ~(np.diff(distinct, prepend=-np.inf) < near)
    return np.take(distinct[opens][np.cumsum(opens) - 1], codes)


def _places(codes: Rows, rounds: Floats) -> Column | None:
    """Each row's place in its round, for subjects that the file leaves without a name."""
    order, steps = np.lexsort((rounds, codes)), np.arange(len(codes))
    opens = np.append(True, (np.diff(rounds[order]) != 0) | (np.diff(codes[order]) != 0))
    places = np.empty(len(codes), np.intp)
    places[order] = steps - np.maximum.accumulate(steps * opens)
    few = places.max() < _MOST_PLACES and 3 * (places.max() + 1) <= len(codes)
    return Column("row", "\n".join(map(str, (places + 1).tolist()))) if few else None


def _may_number(column: Column, rows: int) -> bool:
    """A column that numbers its subjects holds whole numbers without a unit, and repeats them."""
    if not column.mostly(str.isdigit) or scale_of_name(column.name).unit:
        return False
    start = column.text[:400_000].split("\n")
    return 3 * len(set(start)) <= len(start) or rows < 6


def _takes_turns(column: Column) -> bool:
    """Whether the first cells go round a few values, as the index of a GPU does."""
    cells = column.text[:20_000].split("\n")[:-1]
    period = len(set(cells))
    if _NUMBERING.intersection(words(column.name)[-1:]):
        return period <= _MOST_PLACES
    repeats = sum(map(str.__eq__, cells, cells[period:]))
    return 1 < period <= 16 and len(set(cells[:period])) == period and repeats > 0.6 * len(cells)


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
    for column in [one for one in measures if is_resource(one.name)][:_MOST_TRIED] or measures[-_MOST_TRIED:]:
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
