"""Giving each column its name when the header and the rows differ in their number of cells."""

import re
from collections.abc import Mapping

from collectors.saved.cells.names import scale_of_unit
from collectors.saved.cells.spellings import is_date
from collectors.saved.errors import Source
from collectors.saved.tables.header import is_datum

_DAY = re.compile(r"(?i)\W*(date|day|datum)\W*")
_HOUR = re.compile(r"(?i)\W*(time|hour|zeit|uhrzeit)\W*")


def align(
    source: Source, header: list[str], number: int, line: str, below: Mapping[str, list[str]], width: int
) -> list[str]:
    """The header for rows of `width` cells. `line` is its text, if spaces are what separates the cells."""
    text, row = next(((text, row) for text, row in below.items() if len(row) == width), ("", []))
    longest = max(map(len, below.values()), default=0)
    if line and len(header) != width and len(spaced := re.split(r"\s{2,}|\t", line.strip("# "))) == width:
        return spaced
    header = _with_time(header, row, line)
    if len(header) == width - 1 and line and not is_datum(row[0]) and all(map(is_datum, row[1:])):
        return ["name", *header]  # As `free` and R leave the column of names without one.
    if not line or len(header) <= longest:
        return header
    header = _with_units(header)
    if len(header) <= longest:
        return header
    if "  " in line.strip() and (placed := _by_position(line, text, row)):
        return placed
    if row and not is_datum(row[-1]):
        return [*header[: width - 1], " ".join(header[width - 1 :])]
    raise source.error(
        f"the header has {len(header)} words and the rows have {width} cells, so they cannot be matched. "
        "Put two spaces, or a comma, between the columns.",
        number,
    )


def _with_time(header: list[str], row: list[str], line: str) -> list[str]:
    """A date and a time in one cell may have two names, or none if a loop put them before each row."""
    for place, cell in enumerate(row[: len(header)]):
        if is_date(cell.strip()):
            names = header[place : place + 2]
            two = len(names) == 2 and _DAY.fullmatch(names[0]) and _HOUR.fullmatch(names[1])
            if two and " " in cell.strip() and (line or len(header) > len(row)):
                return [*header[:place], "date time", *header[place + 2 :]]
    stamped = row and (is_date(row[0].strip()) or re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", row[0]))
    if stamped and len(header) < len(row) and not re.search(r"(?i)time|date|zeit|epoch|^ts?$", header[0]):
        return ["timestamp", *header]
    return header


def _with_units(header: list[str]) -> list[str]:
    joined = header[:1]
    for word in header[1:]:
        if scale_of_unit(word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)
    return joined


def _by_position(line: str, text: str, row: list[str]) -> list[str] | None:
    """Each word of the header goes to the cell that stands nearest below it."""
    spans, end = [], 0
    for cell in row:
        start = text.find(cell, end)
        spans.append((start, end := start + len(cell)))
    names = [""] * len(row)
    for word in re.finditer(r"[^\s#]+", line) if row and len(row) < 200 else ():
        gaps = [max(start - word.end(), word.start() - end) for start, end in spans]
        names[gaps.index(min(gaps))] += f" {word[0]}"
    return [name.strip() for name in names] if all(names) else None
