"""Tables from JSON of any shape: records, pairs of a time and a value, or parallel lists, at any depth."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from collectors.saved.cells.names import words
from collectors.saved.errors import Source
from collectors.saved.limits import MOST_CELLS, MOST_SERIES
from collectors.saved.table import Column, Table, column_of
from collectors.saved.tables.clock import is_time_named
from collectors.saved.tables.stamps import is_time

_Columns = dict[str, list[Any]]
_DEEPEST = 12
_WRAPPERS = {
    "data", "result", "results", "series", "timeseries", "value", "values", "samples", "points", "datapoints",
    "pointlist", "dps", "records", "rows", "items", "events", "entries", "metrics", "frames", "history",
    "snapshots", "measurements", "readings",
}  # fmt: skip
_TITLES = ("name", "name.value", "target", "label", "alias", "title", "displayName", "schema.name")
_IDS = {"pid", "id", "index", "gpu", "worker", "rank"}


class Gatherer:
    """Takes the documents batch by batch, and keeps only their cells, as text."""

    def __init__(self, source: Source, *, in_batches: bool) -> None:
        self._source, self._in_batches = source, in_batches
        self._pieces: dict[str, dict[str, list[str]]] = defaultdict(dict)
        self._rows: dict[str, int] = defaultdict(int)

    def add(self, documents: list[Any]) -> None:
        for path, columns in self._within({"": [documents]}, {}, "", 0):
            count, before, pieces = len(next(iter(columns.values()))), self._rows[path], self._pieces[path]
            if not count:
                continue
            self._check(len(pieces.keys() | columns.keys()), before + count)
            for name in columns:
                pieces.setdefault(name, ["\n" * (before - 1)] if before else [])
            for name, piece in pieces.items():
                piece.append(column_of(name, columns[name]).text if name in columns else "\n" * (count - 1))
            self._rows[path] += count

    def tables(self) -> list[Table]:
        """Lists with the same columns make one table, in which their keys tell the rows apart."""
        alike: dict[frozenset[str], list[str]] = defaultdict(list)
        for path, pieces in self._pieces.items():
            if pieces:
                alike[frozenset(pieces)].append(path)
        tables = []
        for paths in alike.values():
            columns = [
                Column(name, "\n".join(piece for path in paths for piece in self._pieces[path][name]))
                for name in self._pieces[paths[0]]
            ]
            keys = [
                " ".join(key for key in path.split(".") if key.lower() not in _WRAPPERS) for path in paths
            ]
            if any(key.strip() for key in keys):
                cells = (
                    f"{' '.join(key.split())}\n" * self._rows[at] for key, at in zip(keys, paths, strict=True)
                )
                columns.insert(
                    0,
                    Column(
                        "series key" if "metric" in self._pieces[paths[0]] else "key", "".join(cells)[:-1]
                    ),
                )
            rows = sum(self._rows[path] for path in paths)
            tables.append(Table(self._source, columns, np.zeros(rows, np.intp), logged=True))
        return [table for table in tables if len(table) > 1]

    def _check(self, width: int, rows: int) -> None:
        if width > MOST_SERIES or width * rows > MOST_CELLS or len(self._rows) > MOST_SERIES:
            raise self._source.error(
                f"the JSON has {width:,} keys in {rows:,} rows, which is too many. Split the file."
            )

    def _flatten(self, items: list[Any], prefix: str, scalars: _Columns, lists: _Columns) -> None:
        """A column for each key of the objects. Those of inner objects are named like "memory.rss"."""
        keys = dict.fromkeys(chain.from_iterable(items))
        self._check(len(keys) + len(scalars) + len(lists), len(items))
        for key in keys:
            cells = [item.get(key) for item in items]
            kinds, name = set(map(type, cells)), prefix + " ".join(key.split())
            if dict in kinds and _is_list(next(cell for cell in cells if isinstance(cell, dict))):
                lists[name] = [_as_list(cell) if isinstance(cell, dict) else [] for cell in cells]
            elif dict in kinds:
                inner = (
                    cells if len(kinds) == 1 else [cell if isinstance(cell, dict) else {} for cell in cells]
                )
                if prefix.count(".") < _DEEPEST:
                    self._flatten(inner, name + ".", scalars, lists)
            elif list in kinds:
                lists[name] = [cell if isinstance(cell, list) else [] for cell in cells]
            else:
                scalars[name] = cells

    def _records(
        self, items: list[Any], context: _Columns, path: str, depth: int
    ) -> Iterator[tuple[str, _Columns]]:
        scalars: _Columns = {}
        lists: _Columns = {}
        if len(items) == 1 and _is_list(items[0]):
            lists[""] = [_as_list(items[0])]
        else:
            self._flatten(items, "", scalars, lists)
        timed = _times(scalars)
        if scalars and (timed or _times(context) or not lists):
            yield path, _beneath(context, scalars)
        # The time of a whole document says when it was written, and not when its samples were taken.
        whole = len(items) == 1 and not self._in_batches
        inherited = {
            name: cells
            for name, cells in scalars.items()
            if name in timed
            or name.lower() in _IDS
            or (isinstance(_first(cells), str) and not _is_figure(cells))
        }
        inherited = {name: cells for name, cells in inherited.items() if not (whole and name in timed)}
        if "metric" not in inherited and (
            title := next((name for name in _TITLES if name in inherited), None)
        ):
            inherited["metric"] = inherited.pop(title)
        if lists and depth < _DEEPEST:
            yield from self._within(lists, _beneath(context, inherited), path, depth + 1)

    def _within(
        self, lists: _Columns, context: _Columns, path: str, depth: int
    ) -> Iterator[tuple[str, _Columns]]:
        """`lists` has a list for each row of the context."""
        parallel = {}
        for name, cells in lists.items():
            first, inner = _first(chain.from_iterable(cells)), f"{path}.{name}"
            if isinstance(first, dict):
                objects = [[item for item in cell if isinstance(item, dict)] for cell in cells]
                yield from self._records(list(chain(*objects)), self._spread(context, objects), inner, depth)
            elif isinstance(first, list) and isinstance(_first(first), dict | list) and depth < _DEEPEST:
                joined = [[one for item in cell if isinstance(item, list) for one in item] for cell in cells]
                yield from self._within({name: joined}, context, path, depth + 1)
            elif isinstance(first, list):
                for place, cell in enumerate(cells):
                    if columns := self._matrix(cell, [others[place] for others in lists.values()]):
                        own = {key: [values[place]] for key, values in context.items()}
                        rows = next(iter(columns.values()))
                        yield inner, _beneath(self._spread(own, [rows], place), columns)
            elif first is not None:
                parallel[name] = cells
        yield from self._parallel(parallel, context, path)

    def _parallel(self, lists: _Columns, context: _Columns, path: str) -> Iterator[tuple[str, _Columns]]:
        """{"time": [...], "rss": [...]}: the lists that are as long as the times, or as the longest."""
        if not lists:
            return
        whole = {name or "value": list(chain(*cells)) for name, cells in lists.items()}
        timed = _times(whole)
        if not timed and (_times(context) and len(next(iter(lists.values()))) > 1):
            return  # A short list in each record, such as the load averages.
        lengths = {name or "value": list(map(len, cells)) for name, cells in lists.items()}
        model = timed[0] if timed else max(whole, key=lambda name: len(whole[name]))
        columns = {name: cells for name, cells in whole.items() if lengths[name] == lengths[model]}
        yield path + ".", _beneath(self._spread(context, lists.get(model) or lists[""]), columns)

    def _matrix(self, rows: list[Any], siblings: list[list[Any]]) -> _Columns:
        """Lists of cells, under the names in their first row or in a list beside them."""
        rows = [row for row in rows if isinstance(row, list) and row]
        if not rows:
            return {}
        if len(rows[0]) > 2 and all(is_time(str(cell)) for cell in rows[0][:20]):
            columns = [row for row in rows if len(row) == len(rows[0])]  # As in Grafana's data frames.
        else:
            width = len(rows[0])
            self._check(width, len(rows))
            if len(rows) > 1 and all(
                isinstance(cell, str) and not re.search(r"^\W?\d", cell) for cell in rows[0]
            ):
                siblings, rows = [rows[0]], rows[1:]
            columns = [[row[place] if place < len(row) else None for row in rows] for place in range(width)]
        # A legend may leave out the time.
        titles = [(["time"] * short + _titles(one)) for short in (0, 1) for one in siblings if _titles(one)]
        numbered = [f"column {place + 1}" for place in range(len(columns))]
        names = next((names for names in titles if len(set(names)) == len(columns) == len(names)), numbered)
        found = dict(zip(names, columns, strict=True))
        index = next((one for one in siblings if len(one) == len(columns[0]) and is_time(str(one[0]))), None)
        return found if _times(found) or not index else {"timestamp": index} | found

    def _spread(self, context: _Columns, children: list[list[Any]], first: int = 0) -> _Columns:
        """Each row of the context once for each of its children, numbered in case nothing else differs."""
        counts = list(map(len, children))
        self._check(len(context), sum(counts))
        if context and not _times(context):
            context = context | {"list": [f"#{first + place + 1}" for place in range(len(counts))]}
        return {name: np.repeat(np.array(cells, object), counts).tolist() for name, cells in context.items()}


def _first(cells: Any) -> Any:
    return next((cell for cell in cells if cell is not None), None)


def _is_figure(cells: list[Any]) -> bool:
    return bool(re.fullmatch(r"-?[\d.]+ ?[%\w]{0,3}", _first(cells)))


def _is_list(item: dict[str, Any]) -> bool:
    """An object whose keys are times, or the numbers of rows, as pandas writes them."""
    keys = list(islice(item, 3))
    return len(keys) > 1 and (
        (keys == ["0", "1", "2"] and not isinstance(item["0"], dict)) or all(map(is_time, keys))
    )


def _as_list(item: dict[str, Any]) -> list[Any]:
    if "0" in item:
        return list(item.values())
    return [
        {"timestamp": key, **(cell if isinstance(cell, dict) else {"value": cell})}
        for key, cell in item.items()
    ]


def _titles(cells: list[Any]) -> list[str]:
    if not cells or not isinstance(cells[0], str | dict):
        return []
    names = [cell.get("name", cell.get("text")) if isinstance(cell, dict) else cell for cell in cells]
    sound = all(isinstance(name, str) for name in names) and len(set(names)) == len(names)
    return [" ".join(str(name).split()) for name in names] if sound else []


def _times(columns: _Columns) -> list[str]:
    """The columns that hold times: written as dates, or named as times, or in a pair with a value."""
    return [
        name
        for name, cells in islice(columns.items(), 200)
        if (cell := _first(cells[:100])) is not None
        and (
            is_time_named(name.rpartition(".")[2])
            or (
                is_time(str(cell))
                and ((isinstance(cell, str) and not cell.isdigit()) or words(name) == ["column"])
            )
        )
    ]


def _beneath(context: _Columns, own: _Columns) -> _Columns:
    """The context and then the row's own cells. The innermost time is the one that counts."""
    outer = _times(context) if _times(own) else []
    kept = {
        f"outer {name}" if name in own else name: cells
        for name, cells in context.items()
        if name not in outer
    }
    return kept | own
