"""Cells as numbers: either decimal mark, grouped digits, and a unit in each cell."""

import contextlib
import math
import re
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from collectors.base import Unit
from collectors.saved.cells.names import UNSCALED, Scale, scale_of_unit
from collectors.saved.errors import FileError, Source, quoted, tolerated
from collectors.saved.table import Column, Floats, Rows, Table, is_missing, shape_of, shapes
from collectors.units import BYTES

_SPACING = " \xa0\u202f\u2009'\u2019_"
_COUNTS = {"mil": Scale("", 1e6), "bil": Scale("", 1e9)}
_DECIMAL = {Scale("bytes", BYTES[unit.lower()]): unit for unit in ("KB", "MB", "GB", "TB")}
_FIGURE = {
    mark: re.compile(
        rf"\s*'?(?P<figure>[-+\u2212]?(?:(?:0+|0{{1,3}}(?:,00)*(?:[{other}{_SPACING}]000)+)(?:[{mark}]0*)?|[{mark}]0+)"
        r"(?:[eE][-+]?0+)?)\s*(?P<unit>%|[^\W\d_]*)\s*"
    )
    for mark, other in (".,", ",.")
}
_PROOF = {
    mark: re.compile(
        rf"[{mark}](?:\d{{1,2}}(?![\d.,])|\d{{4}}|\d+[eE]|(?<=\d{{4}}.)|(?<=[{other}{_SPACING}]\d{{3}}.)|(?<=(?<![\d.,])0.))"
        rf"|[{other}]\d{{3}}[{other}]"
    )
    for mark, other in (".,", ",.")
}
"""What only a number with this decimal mark can hold."""
_LONGEST = 100
_JSON = msgspec.json.Decoder(list[float])


@dataclass(frozen=True)
class Numbers:
    """NaN where a cell is missing."""

    values: Floats
    unit: Unit = ""
    guessed: str = ""


def is_number(cell: str) -> bool:
    return _layout(shape_of(cell), ".,") is not None


def floats(figures: str) -> Floats:
    """A number for each line, NaN for an empty one. Most are valid JSON, which is read far more quickly."""
    if figures.strip() and "," not in figures:
        with contextlib.suppress(msgspec.DecodeError, UnicodeError):
            numbers = _JSON.decode("[" + figures.replace("\n", ",") + "]")
            return np.fromiter(numbers, np.float64, len(numbers))
    lines = figures.split("\n")
    filled = [line or "nan" for line in lines] if "" in lines else lines
    return np.fromiter(map(float, filled), np.float64, len(filled))


def _layout(shape: str, marks: str) -> tuple[slice, str, Scale | None] | None:
    """Where the figure stands in cells of this shape, its decimal mark, and the unit after it."""
    for mark in marks if len(shape) <= _LONGEST else "":
        if found := _FIGURE[mark].fullmatch(shape):
            scale = _COUNTS.get(found["unit"].lower()) or scale_of_unit(found["unit"])
            if scale or not found["unit"]:
                return slice(*found.span("figure")), mark, scale
    return None


def stated_scale(source: Source, named: Scale) -> Scale:
    """The scale of bare numbers: that of the column's name, or `--unit` where the name leaves doubt."""
    unit = source.options.unit
    if unit is None:
        return named
    scale = scale_of_unit(unit)
    if scale is None:
        raise source.error(f'--unit {quoted(unit)} is not a unit. Write it as "B", "KiB", "MB", "%" or "h".')
    return (
        scale if not named.unit or (named.guessed and named.guessed[0].lower() == unit[0].lower()) else named
    )


def read_numbers(table: Table, column: Column, bare: Scale = UNSCALED) -> Numbers:
    """The column in bytes, seconds or percent. `bare` is the scale of cells without a unit."""
    marks = _decimal_marks(table, column)
    with np.errstate(over="ignore"):
        if marks[0] == "." or "." not in column.text:
            with contextlib.suppress(ValueError):
                values = floats(column.text.replace(marks[0], "."))
                return Numbers(values * bare.factor, bare.unit, bare.guessed)
        return _with_units(table, column, *_by_shape(table, column, marks), bare)


def numbers_on_trial(table: Table, column: Column) -> Floats:
    """The numbers in a column that may prove to be of no use: read without a remark, and none on an error."""
    try:
        values = read_numbers(replace(table, source=table.source.on_trial()), column).values
    except FileError:
        return np.zeros(0)
    return values[np.abs(values) < 1e100]


def _by_shape(table: Table, column: Column, marks: str) -> tuple[Floats, dict[Scale | None, list[Rows]]]:
    cells = column.cells()
    values, bad = np.full(len(cells), math.nan), np.zeros(len(cells), bool)
    scaled: dict[Scale | None, list[Rows]] = {}
    allowed = tolerated(len(cells))
    for shape, rows in shapes(column):
        if layout := _layout(shape, marks):
            span, mark, scale = layout
            figures = "\n".join([cells[row][span] for row in rows.tolist()])
            for sign in set(shape[span]) & {*_SPACING, ".", ","} - {mark}:
                figures = figures.replace(sign, "")
            values[rows] = floats(figures.replace(",", ".").replace("\u2212", "-"))
            scaled.setdefault(scale, []).append(rows)
        elif not is_missing(shape):
            bad[rows] = True
            if (allowed := allowed - len(rows)) < 0:
                break
    others = len(table.columns) > 2 and not table.source.options.columns
    table.skip(column, bad, "a number", f"Correct it{', or choose other columns with --column' * others}.")
    return values, scaled


def _with_units(
    table: Table, column: Column, values: Floats, scaled: dict[Scale | None, list[Rows]], bare: Scale
) -> Numbers:
    written = [scale for scale in scaled if scale]
    factors = {scale: (scale or bare).factor for scale in scaled}
    units = {scale.unit for scale in written}
    guessed = bare.guessed if None in scaled else ""
    if table.source.options.unit is None:
        if written == [Scale("bytes", 1000.0)]:
            factors[written[0]] = 1024.0  # A column of nothing but kB comes from the kernel, which means KiB.
        elif table.logged:
            for decimal in _DECIMAL.keys() & written:
                guessed = _DECIMAL[decimal]
                factors[decimal] = BYTES[guessed[0].lower()]
    if units <= {"", "bytes"} and written and bare.unit in ("", "count") and _counts_thousands(column):
        factors[Scale("bytes", 1024.0)], units = 1000.0, {bare.unit}
    if len(units) > 1:
        kinds = " and ".join(sorted(unit or "counts" for unit in units))
        raise table.source.error(f"{quoted(column.name)} mixes {kinds}. Give each a column of its own.")
    if None in scaled and units == {"bytes"} and not bare.unit:
        rows = np.concatenate(scaled[None])
        if len(rows := rows[values[rows] != 0]):
            raise table.source.error(
                f"{quoted(column.cells()[rows.min()])} has no unit, while other cells of "
                f"{quoted(column.name)} have one. Name it with --unit.",
                int(table.lines[rows.min()]),
            )
    for scale, parts in scaled.items():
        values[np.concatenate(parts)] *= factors[scale]
    return Numbers(values, units.pop() if units else bare.unit, guessed)


def _counts_thousands(column: Column) -> bool:
    """Grafana writes plain counts as 980, 1.02 K and 1.2 Mil. A size in K has no fraction or no space."""
    return bool(re.search(r"[.,]\d\d? K\b", column.text)) and not re.search(r"B|\d ?[MGT]\b", column.text)


def _decimal_marks(table: Table, column: Column) -> str:
    """The marks to try, the likelier first. Only a number like 1,234 or 1.234 can be read both ways."""
    if table.source.options.decimal:
        return table.source.options.decimal
    if "," not in column.text and "." not in column.text:
        return ".,"
    if "," not in column.text and table.separator != ";" and not re.search(r"\.\d{3}\.", column.text):
        return ".,"
    for other in [column] if len(table.columns) > 100 else [column, *table.columns]:
        for mark, marks in ((".", ".,"), (",", ",.")):
            if (other is column or other.mostly(is_number)) and _PROOF[mark].search(other.text):
                return marks
    doubtful = re.search(r"\d+[.,]\d{3}", column.text)
    # Nobody writes bytes or kilobytes to three decimals, and Windows and Android group their digits.
    if not doubtful or (
        re.match(r" ?(?:[Kk]B?|B|bytes)\b", column.text[doubtful.end() :][:8]) and "," in doubtful[0]
    ):
        return ".,"
    line = int(table.lines[column.text.count("\n", 0, doubtful.start())])
    whole = re.sub("[.,]", "", doubtful[0])
    if table.separator == ";" and "," in doubtful[0] and all("," in cell for cell in column.sample):
        table.source.remark(
            "decimal", f'read {doubtful[0]} as a fraction. If it is {whole}, add --decimal "."', line
        )
        return ",."
    raise table.source.error(
        f"{doubtful[0]} in {quoted(column.name)} may be a fraction or {whole}. "
        'Name the decimal mark with --decimal "." or --decimal ",".',
        line,
    )
