"""Telling the header from the titles above it and the data below."""

import re
from collections import Counter
from collections.abc import Mapping

from collectors.saved.cells.names import scale_of_unit
from collectors.saved.cells.numbers import is_number
from collectors.saved.cells.spellings import is_date
from collectors.saved.errors import Source, quoted
from collectors.saved.table import is_missing

_SPAN = re.compile(r"(?:\d[\d.,]* ?[a-z]{1,7} ?){1,4}")
_WIDEST = 50


def is_datum(cell: str) -> bool:
    """A number, a date, a length of time such as "3d 4h", or a use and its limit."""
    cell = cell.strip()
    if len(cell) > 100 or not any(map(str.isdigit, cell)):
        return False
    spanned = " " in cell or len(cell) < 12
    return is_number(cell.partition(" / ")[0]) or is_date(cell) or bool(spanned and _SPAN.fullmatch(cell))


def find_header(source: Source, rows: Mapping[int, list[str]]) -> tuple[list[str] | None, int]:
    """The header, if there is one, and the index of the first line below it, given the first rows."""
    data = {
        number: {place for place, cell in enumerate(row[:_WIDEST]) if is_datum(cell)}
        for number, row in rows.items()
        if row and not row[0].startswith("#")
    }
    filled = [number for number, places in data.items() if places]
    if not filled:
        if not rows:
            raise source.error("it is empty.")
        raise source.error(
            f"found no rows of numbers below {quoted(' '.join(rows[min(rows)]))}. "
            'The simplest file has the header "timestamp,value", or "duration,failed" if it lists lives.'
        )
    later = filled[len(filled) // 2 :]
    key = min(
        Counter(place for number in later for place in data[number]).most_common(),
        key=lambda pair: (-pair[1], pair[0]),
    )[0]
    # The data begins with the first two rows in a row that have a datum in its fullest column.
    keyed = [number for number in data if key < len(rows[number]) and not is_missing(rows[number][key])]
    pairs = zip(keyed, [*keyed[1:], keyed[-1]], strict=True)
    lone = next(number for number in keyed if key in data[number])
    first = next((one for one, after in pairs if key in data[one] and key in data[after]), lone)
    # Its like further up is data too, and what lies between them is damage or the header again.
    kinds = _kinds(rows[first])
    first = next(number for number in filled if _kinds(rows[number]) == kinds)
    titles = [number for number in rows if number < first and _may_head(rows[number], key, data.get(number))]
    units = titles.pop() if len(titles) > 1 and _is_units(rows[titles[-1]], rows[titles[-2]]) else None
    plain = [number for number in titles if number in data]
    for candidates in (plain, titles):
        if wide := [number for number in candidates if _filled(rows[number]) >= min(_filled(rows[first]), 2)]:
            break
    if not (titles := wide or plain):
        return None, min(first, lone)
    # A row that shares a word with the data below it, in the same column, is a damaged row of data.
    known = {
        pair for number in filled if number >= first for pair in enumerate(rows[number]) if pair[1].strip()
    }
    while len(titles) > 1 and known.intersection(enumerate(rows[titles[-1]])):
        titles.pop()
    # A row of bare names is the header, rather than a damaged row of data below it.
    if data.get(titles[-1]):
        width = len(rows[first])
        titles = [one for one in titles if not data.get(one) and _filled(rows[one]) == width] or titles
    header = rows[titles[-1]]
    if header[0].startswith("#"):
        header = (
            header[1:]
            if header[0] == "#" and len(header) > len(rows[first])
            else [header[0].lstrip("# "), *header[1:]]
        )
    header = _with_groups(header, [rows[number] for number in rows if number < titles[-1]][-1:])
    if units is None:
        return header, titles[-1] + 1
    both = zip(header, rows[units], strict=False)
    return [name if is_missing(unit) else f"{name} [{unit.strip(' []()')}]" for name, unit in both], units + 1


def _with_groups(header: list[str], above: list[list[str]]) -> list[str]:
    """Names that repeat, "rss, rss", are told apart by the row above them, "web, db"."""
    named = [name for name in header if name.strip()]
    if len(set(named)) == len(named) or not above or len(above[0]) != len(header) or _filled(above[0]) < 2:
        return header
    groups = [""]
    for cell in above[0]:
        groups.append(cell.strip() or groups[-1])  # A merged cell is written once.
    return [f"{group} {name}".strip() for group, name in zip(groups[1:], header, strict=True)]


def _kinds(row: list[str]) -> list[tuple[bool, bool]]:
    return [(is_datum(cell), is_date(cell.strip())) for cell in row[:_WIDEST]]


def _filled(row: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def _may_head(row: list[str], key: int, data: set[int] | None) -> bool:
    if data is None:
        return bool(row) and not any(map(is_datum, row[:_WIDEST]))
    return key not in data and not (data and key < len(row) and is_missing(row[key]))


def _is_units(row: list[str], above: list[str]) -> bool:
    """Whether the row holds just the units of the names above it."""
    return (
        len(row) == len(above) == _filled(above)
        and any(scale_of_unit(cell.strip(" []()")) for cell in row)
        and all(
            is_missing(cell)
            or scale_of_unit(cell.strip(" []()"))
            or re.match(r"\s*([(\[]|utc|yyyy|hh)", cell.lower())
            for cell in row
        )
    )
