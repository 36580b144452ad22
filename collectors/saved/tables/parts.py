"""Tables that stand one below another, side by side with a time column each, or on their side."""

import dataclasses
import re
from itertools import pairwise, zip_longest

from collectors.saved.cells.spellings import is_date
from collectors.saved.errors import Source
from collectors.saved.limits import MOST_CELLS
from collectors.saved.table import Table
from collectors.saved.tables.clock import names_time
from collectors.saved.tables.header import is_datum

_FIRST_CELL = re.compile(r'\s{0,100}("?([^\W\d][\w ]{0,20})"?[,;\t])')
_MOST_HEADERS = 50


def upright(text: str) -> str:
    """A table with a column for each time, turned so that it has a row for each."""
    first = text[:2000].lstrip("\n").partition("\n")[0]
    separator = max(",;\t", key=first.count)
    cells = [cell.strip('" ') for cell in first.split(separator)]
    if len(cells) < 6 or not all(map(is_date, cells[1:5])) or len(set(cells[1:5])) < 4 or is_datum(cells[0]):
        return text
    if text.count("\n") * text.partition("\n")[0].count(separator) > MOST_CELLS:
        return text
    rows = [[cell.strip('" ') for cell in line.split(separator)] for line in text.split("\n") if line.strip()]
    rows[0][0] = "time"
    return "".join(
        separator.join(row) + "\n"
        for row in zip_longest(*(row[: len(rows[0])] for row in rows), fillvalue="")
    )


def stacked(source: Source, text: str) -> list[str]:
    """A text for each different header, as in joined exports. The other lines are left empty."""
    first = _FIRST_CELL.match(text)
    if not first or not names_time(first[2]):
        return [text]
    headers = dict.fromkeys(re.findall(rf"\n({re.escape(first[1])}.*)", "\n" + text[first.start(1) :]))
    if len(headers) < 2 or any(is_datum(cell.strip('"')) for cell in next(iter(headers)).split(first[1][-1])):
        return [text]
    if len(headers) > _MOST_HEADERS:
        raise source.error(
            f"it has over {_MOST_HEADERS} different headers. Give each table a file of its own."
        )
    lines = text.split("\n")
    starts = [number for number, line in enumerate(lines) if line in headers]
    spans = [(start, end) for start, end in pairwise([*starts, len(lines)]) if any(lines[start + 1 : end])]

    def under(header: str) -> str:
        kept = [""] * (len(lines) + 1)
        for start, end in spans:
            if lines[start] == header:
                kept[start:end] = lines[start:end]
        return "\n".join(kept)

    return [under(header) for header in dict.fromkeys(lines[start] for start, _ in spans)] or [text]


def side_by_side(table: Table) -> list[Table]:
    """Under "Time 1, web, Time 2, db", each series goes with the times on its left."""
    stems = [column.name.rstrip("0123456789#._ ") for column in table.columns]
    starts = [place for place, stem in enumerate(stems) if stem == stems[0]]
    spans = list(pairwise([*starts, len(stems)]))
    if table.source.options.time_column or not names_time(stems[0]) or any(b - a < 2 for a, b in spans):
        return [table]
    return [dataclasses.replace(table, columns=table.columns[start:end]) for start, end in spans]
