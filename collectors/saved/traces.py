"""The way in: a file of any known format, recognised by its content, as series."""

import re
from pathlib import Path

from collectors.saved.assembly import assemble
from collectors.saved.errors import Source
from collectors.saved.formats import documents, mprof, sadf, sar
from collectors.saved.formats.tables import sheet_of
from collectors.saved.limits import MOST_LINES
from collectors.saved.loops import read_looped
from collectors.saved.options import AS_FOUND, ReadOptions
from collectors.saved.parts import side_by_side, stacked
from collectors.saved.text import name_of, read_text
from collectors.series import Series


def read_series(path: str | Path, options: ReadOptions = AS_FOUND) -> list[Series]:
    """At least one series from a file, or from standard input for "-". Raises `FileError`."""
    return parse_series(*load(path, options))


def load(path: str | Path, options: ReadOptions) -> tuple[Source, str]:
    source, text = Source(name_of(path), options), read_text(path, options.encoding)
    if text.count("\n") > MOST_LINES:
        raise source.error(
            f"it has more than the limit of {MOST_LINES:,} lines. Cut it to the part that matters."
        )
    if "\x1b" in text:
        text = re.sub(r"\x1b\[[\d;?]{0,20}[A-Za-z]", "", text)  # Colours and cursor moves, from a terminal.
    return source, text


def parse_series(source: Source, text: str) -> list[Series]:
    for read in (documents.read, mprof.read, sadf.read, sar.read):
        if (sheets := read(source, text)) is not None:
            return assemble(source, sheets)
    tables = [table for part in stacked(source, text) for table in side_by_side(read_looped(source, part))]
    return assemble(source, [sheet_of(table) for table in tables])
