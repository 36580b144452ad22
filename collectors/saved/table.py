"""Rows and columns of text, whatever they were cut from."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import filterfalse, islice, pairwise
from typing import Any, TypeVar

import msgspec
import numpy as np
from numpy.typing import NDArray

from collectors.saved.errors import Source, quoted
from collectors.saved.limits import MOST_SERIES

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]
Item = TypeVar("Item")

_MISSING = {
    "", "-", "--", "---", "-- / --", "\u2013", "\u2014", "?", ".", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>",
    "nan", "-nan", "nat", "null", "(null)", "\\n", "none", "nil", "undefined", "no data", "inf", "+inf",
    "-inf", "infinity", "+infinity", "-infinity", "∞", "#div/0!", "#value!", "#num!", "#ref!",
}  # fmt: skip
_FILLED = re.compile(r"\S[^\n]*")
_ZEROS = str.maketrans("123456789", "0" * 9)
_CELLS_AT_ONCE = 20_000
_SAMPLED = 25


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


@dataclass(frozen=True, eq=False)
class Column:
    """Its cells are the lines of one string, which takes a fraction of the memory of a list."""

    name: str
    text: str

    def cells(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def factors(self) -> tuple[list[str], Rows]:
        """The cells, factorized. Many a column is one cell over and over, and need not be cut up."""
        line, count = self.text[: self.text.find("\n") + 1], self.text.count("\n")
        if line and len(line) * (count + 1) == len(self.text) + 1 and self.text == line * count + line[:-1]:
            return [line[:-1]], np.zeros(count + 1, np.intp)
        return factorize(self.cells())

    @cached_property
    def sample(self) -> list[str]:
        """Some cells that are not missing, from the start and from the middle."""
        middle = self.text.find("\n", len(self.text) // 2)
        spans = [(0, len(self.text))] if middle < 0 else [(0, middle), (middle, len(self.text))]
        filled = ((found[0].strip() for found in _FILLED.finditer(self.text, *span)) for span in spans)
        return [cell for part in filled for cell in islice(filterfalse(is_missing, part), _SAMPLED)]

    def filled(self) -> NDArray[np.bool_]:
        """Which cells are not empty."""
        characters = np.frombuffer(f"\n{self.text}\n".encode(errors="replace"), np.uint8)
        return np.diff(np.flatnonzero(characters == ord("\n"))) > 1

    def mostly(self, holds: Callable[[str], object]) -> bool:
        return 2 * sum(bool(holds(cell)) for cell in self.sample) > len(self.sample)


@dataclass(frozen=True)
class Table:
    """Columns of equal length."""

    source: Source
    columns: Sequence[Column]
    lines: Rows
    """Each row's line in the file; 0 where lines mean nothing, as in JSON."""
    separator: str = ""
    headed: bool = True
    logged: bool = False
    """Whether a program printed the cells in its log, where "MB" nearly always means MiB."""

    def __len__(self) -> int:
        return len(self.lines)

    def named(self, *names: str) -> Column | None:
        """The first column with one of these lower-case names, however it is spaced."""
        wanted = {name.replace(" ", "") for name in names}
        return next((one for one in self.columns if one.name.lower().replace(" ", "") in wanted), None)

    def skip(self, column: Column, bad: NDArray[np.bool_], kind: str, way_out: str) -> None:
        """Report the cells that are not `kind`, and refuse the table if they are many."""
        if bad.any():
            row = int(bad.argmax())
            problem = f"{quoted(column.cells()[row].strip())} in {quoted(column.name)} is not {kind}"
            self.source.skip(problem, int(self.lines[row]), int(bad.sum()), len(self), way_out)


def with_options(table: Table, **options: Any) -> Table:
    """The table as if the user had also given these options."""
    source = replace(table.source, options=replace(table.source.options, **options))
    return replace(table, source=source)


def batches(items: Iterable[Item], width: int) -> Iterator[list[Item]]:
    """Rows of `width` cells, so few at a time that they stay in the processor's cache."""
    rest = iter(items)
    while batch := list(islice(rest, max(_CELLS_AT_ONCE // width, 20))):
        yield batch


def words_of(lines: list[str], width: int) -> list[str]:
    """The words of the lines, end to end, if each has `width` of them; otherwise none."""
    words = " \0 ".join(lines).split()  # The text has no NULs of its own.
    if len(words) != (width + 1) * len(lines) - 1 or set(words[width :: width + 1]) - {"\0"}:
        return []
    del words[width :: width + 1]
    return words


def gather(source: Source, header: Sequence[str], parts: Iterable[list[str]]) -> list[Column]:
    """Columns from runs of cells, each run being whole rows laid end to end."""
    width = len(header)
    if width > MOST_SERIES + 1:
        raise source.error(f"{width:,} columns are over the limit of {MOST_SERIES:,} series. Split the file.")
    pieces: list[list[str]] = [[] for _ in header]
    for cells in filter(None, parts):
        for place, piece in enumerate(pieces):
            piece.append("\n".join(cells[place::width]))
    return [Column(name, "\n".join(piece)) for name, piece in zip(_distinct(header), pieces, strict=True)]


def _distinct(header: Sequence[str]) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for place, cell in enumerate(header, start=1):
        name = " ".join(cell.split()) or f"column {place}"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name} #{seen[name]}"


def factorize(cells: list[str]) -> tuple[list[str], Rows]:
    """The distinct cells in order of appearance, and each cell's place among them."""
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    if len(places) == 1:
        return list(places), np.zeros(len(cells), np.intp)
    return list(places), np.fromiter(map(places.__getitem__, cells), np.intp, len(cells))


def groups(codes: Rows) -> Iterator[Rows]:
    """The rows of each code that occurs, in the order of the codes."""
    order = np.argsort(codes, kind="stable")
    edges = [0, *(np.flatnonzero(np.diff(codes[order])) + 1).tolist(), len(order)]
    return (order[start:end] for start, end in pairwise(edges) if end > start)


def shapes(column: Column) -> Iterator[tuple[str, Rows]]:
    """The cells with each digit made 0, and the rows of each such shape.

    A million cells come in a handful of shapes, so a slow, careful look at each shape costs nothing.
    """
    zeroed = column.text.encode(errors="replace").translate(bytes.maketrans(b"123456789", b"0" * 9))
    distinct, codes = Column(column.name, zeroed.decode()).factors
    return zip(distinct, groups(codes), strict=True)


def shape_of(cell: str) -> str:
    return cell.translate(_ZEROS)


def cell_of(value: object) -> str:
    """A JSON value as a cell."""
    return "" if value is None else str(value).replace("\n", " ")


def column_of(name: str, values: list[Any]) -> Column:
    """JSON values as a column."""
    kinds = set(map(type, values))
    if kinds == {str} and (text := "\n".join(values)).count("\n") < len(values):
        return Column(name, text)
    if kinds <= {int, float} and "null" not in (text := msgspec.json.encode(values).decode()):
        return Column(name, text[1:-1].replace(",", "\n"))
    return Column(name, "\n".join(map(cell_of, values)))
