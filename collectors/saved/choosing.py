"""Matching the names that a user gives to the names in a file."""

import re
import unicodedata
from collections.abc import Callable, Collection
from fnmatch import fnmatchcase

from collectors.saved.cells.names import without_unit
from collectors.saved.errors import listed, quoted
from collectors.saved.table import Column, Table

Match = Callable[[str, str], bool]


def folded(name: str) -> str:
    """Without what differs between two spellings of one name: case, spacing and Unicode forms."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


MATCHES: tuple[Match, ...] = (
    lambda wanted, name: wanted == name,
    lambda wanted, name: folded(wanted) == folded(name),
    lambda wanted, name: folded(wanted) == folded(without_unit(name)),
    lambda wanted, name: "*" in wanted and fnmatchcase(folded(name), folded(wanted).replace("[", "[[]")),
    lambda wanted, name: bool(re.search(rf"(?<![^\W_]){re.escape(folded(wanted))}(?![^\W_])", folded(name))),
)
"""From strict to loose: as written, in any case, without the unit, with wildcards, as whole words."""


def matching(wanted: str, names: Collection[str]) -> list[str]:
    """The names that match in the strictest way in which any does."""
    return next(filter(None, ([name for name in names if match(wanted, name)] for match in MATCHES)), [])


def find_column(table: Table, wanted: str, flag: str) -> Column:
    """One column, by name or else by its number from 1."""
    columns = {column.name: column for column in table.columns}
    found = matching(wanted, columns)
    if len(found) == 1:
        return columns[found[0]]
    if wanted in map(str, range(1, len(columns) + 1)):
        return table.columns[int(wanted) - 1]
    problem = "matches several columns:" if found else "matches no column. There are"
    raise table.source.error(f"{flag} {quoted(wanted)} {problem} {listed(found or columns)}.")
