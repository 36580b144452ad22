"""Recognises a file by its content, and hands it to the reader of that format."""

import contextlib
import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path

from collectors.saved import workbooks
from collectors.saved.errors import FileError, Source, quoted
from collectors.saved.formats import documents, gc, logs, mprof, sadf, sar, screens
from collectors.saved.formats.recorders import sheet_of
from collectors.saved.limits import MOST_LINES
from collectors.saved.options import ReadOptions
from collectors.saved.sheet import Sheet
from collectors.saved.table import Table
from collectors.saved.tables.loops import read_looped
from collectors.saved.tables.parts import side_by_side, stacked, upright
from collectors.saved.text import as_text, name_of, read_bytes

Parts = Sequence[Sheet | Table]
"""A reader that knows what its cells mean gives sheets. The meaning of a table has yet to be found."""

_NOT_READ = {
    r"AAA[,;]progname[,;]|\nZZZZ[,;]T\d+[,;]": "nmon's format, which is not read. Convert it to plain CSV",
    r"(?i)\A\s*<(!doctype html|html)": "a web page, not data. Save the export itself, as CSV or JSON",
    r"\A\s*<(\?xml|[A-Za-z][\w:.-]*[\s>][^\0]*</)": "XML, which is not read. Export the data as CSV or JSON",
    r"\ntime_unit: [iB]\n": "massif's output, timed in instructions or bytes. Run it with --time-unit=ms",
    r"\AATOP - |\nPRC \| sys": "atop's screen, which is not read. Record with pidstat -r or top -b",
    r"\A\{\\rtf": "rich text. Save it as plain text",
}


def load(path: str | Path, options: ReadOptions) -> tuple[Source, dict[str, str]]:
    """The file's text under an empty name, or that of each sheet of a workbook under the sheet's."""
    source, data = Source(name_of(path), options), read_bytes(path)
    for _ in range(2):  # A workbook may come in an archive.
        inside = workbooks.unpack(source, data) if workbooks.is_container(data) else data
        if isinstance(inside, dict):
            return dataclasses.replace(source, facts={"container": "workbook"}), inside
        data = inside
    text = as_text(data, source.name, options.encoding)
    if text.count("\n") > MOST_LINES:
        raise source.error(
            f"it has more than the limit of {MOST_LINES:,} lines. Cut it to the part that matters."
        )
    if "\x1b" in text:  # Colours and cursor moves, from a terminal.
        text = re.sub(r"\x1b(\[[\d;?]{0,20}[A-Za-z]|\(B)", "", text)
    if "\xa0" in text:  # Pasted from a web page. Between digits it may group them.
        text = re.sub(r"(?<!\d)\xa0|\xa0(?!\d{3}(?!\d))", " ", text)
    if text.startswith(("```", "//")):  # Pasted from a chat, or with a comment on top.
        text = re.sub(r"(?m)^(```|// ).*", "", text)
    return source, {"": text}


def parse(source: Source, text: str) -> Parts:
    for pattern, kind in _NOT_READ.items():
        if re.search(pattern, text[:5000]):
            raise source.error(f"this is {kind}.")
    if "\ntime_unit: ms\n" in text[:5000]:
        text = text.replace("\ntime=", "\ntime_ms=").replace("\nsnapshot=", "\nindex=")
    for read in (documents.read, mprof.read, sadf.read, sar.read, gc.read):
        if (parts := read(source, text)) is not None:
            return parts
    if crashes := logs.read_crashes(source, text):
        return [crashes]
    if found := screens.read(source, text):
        sheets, rest = found
        return [*sheets, *_beside(source, rest)]
    return _tables(source, text)


def _tables(source: Source, text: str) -> list[Table]:
    if logs.is_log(text) and (log := logs.read(source, text)):
        return [log]
    try:
        parts = stacked(source, upright(text))
        return [table for part in parts for table in side_by_side(read_looped(source, part))]
    except FileError:
        # The lines of a log that speak of memory may all lie further down.
        if re.search(r"(?i)(rss|heap|mem\w*|used)\"? ?[:=] ?\d", text) and (log := logs.read(source, text)):
            return [log]
        raise


def _beside(source: Source, rest: str) -> list[Sheet]:
    """What a loop printed beside the output of the tools that are known."""
    if not rest:
        return []
    with contextlib.suppress(FileError):
        trial = source.on_trial()
        sheets = [sheet_of(table) for table in _tables(trial, rest)]
        for measure in (measure for sheet in sheets for measure in sheet.measures):
            measure.read()
        if trial.facts["format"] not in source.facts["format"]:
            source.facts["format"] += f" and {trial.facts['format']}"
        return [dataclasses.replace(one, usual=one.usual or [m.name for m in one.measures]) for one in sheets]
    first = next(line for line in reversed(rest.split("\n")) if line.strip())
    source.remark("rest", f"skipped the lines of other programs, such as {quoted(first.strip())}.")
    return []
