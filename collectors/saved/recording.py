"""The way in: a file of any known format, as the series or the lives that it holds."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

from collectors.saved import export
from collectors.saved.assembly import assemble
from collectors.saved.cells.names import printable
from collectors.saved.errors import FileError, Source, listed, quoted, remark
from collectors.saved.formats.recorders import sheet_of
from collectors.saved.lives.detection import holds_lives
from collectors.saved.lives.reading import SavedLives, lives_of
from collectors.saved.options import AS_FOUND, ReadOptions
from collectors.saved.recognition import Parts, load, parse
from collectors.saved.sheet import Sheet
from collectors.saved.summary import of_lives, of_series
from collectors.saved.table import Table
from collectors.series import Series

Expected = Literal["series", "lives", "either", "rather lives"]


@dataclass(frozen=True, kw_only=True)
class Recording:
    """What one file holds: lives, or series and counters."""

    name: str
    summary: str
    """One line that says what the file was taken for: its format, clock, span and unit."""
    guessed: bool = False
    """Whether the summary holds a guess that a flag can correct."""
    lives: Sequence[SavedLives] = ()
    """One entry for each service that the file names."""
    series: Sequence[Series] = ()
    """Those that `--column` names, or else the usual ones but for counters."""
    counters: Sequence[Series] = ()
    _assemble: Callable[[Sequence[str]], list[Series]] | None = None

    def select(self, *names: str) -> list[Series]:
        """Any series by name, as `--column` matches them. Raises `FileError` if a name matches none."""
        if self._assemble is None:
            raise FileError(f"{self.name}: it holds lives, not series.")
        return self._assemble(names)

    def gauges(self) -> list[Series]:
        """The series, of which there is at least one. Raises `FileError` if there are only counters."""
        if not self.series:
            raise FileError(
                f"{self.name}: it holds only counters, whose growth is not aging: "
                f"{listed([one.name for one in self.counters], 5)}. To judge one, give --column and --limit."
            )
        return list(self.series)


def read_file(
    path: str | Path,
    options: ReadOptions = AS_FOUND,
    *,
    prefer_lives: bool = False,
    expect: Expected = "either",
) -> Recording:
    """From a file, or from standard input for "-". Raises `FileError`.

    With `prefer_lives`, a bare column of numbers is lives even if it could be samples.
    """
    try:
        source, texts = load(path, options)
        expect = "rather lives" if prefer_lives else expect
        if len(texts) > 1:
            return _of_sheets(source, texts, expect)
        parts = parse(source, texts.popitem()[1])
        return _recording(source, parts, expect)
    except MemoryError:
        raise FileError(
            f"{path}: there is not enough memory to read it. Cut it to the part that matters."
        ) from None


def _lone_table(parts: Parts) -> Table | None:
    return parts[0] if len(parts) == 1 and isinstance(parts[0], Table) else None


def _recording(source: Source, parts: Parts, expect: Expected) -> Recording:
    table = _lone_table(parts)
    if table and expect != "lives" and (exported := export.read_series(table)):
        return _of_series(source, exported, [])
    if table and (expect == "lives" or holds_lives(table, preferred=expect == "rather lives")):
        if expect != "series":
            lives = lives_of(table)
            return Recording(name=source.name, summary=of_lives(source, lives), lives=lives)
        if table.headed:
            raise source.error("it lists lives or crashes, and this command needs samples over time.")
    if expect == "lives":
        raise source.error(
            'it holds samples over time, not lives. A file of lives is headed "duration,failed".'
        )
    sheets = [sheet_of(part) if isinstance(part, Table) else part for part in parts]
    return _of_series(source, partial(assemble, source, sheets), sheets)


def _of_series(
    source: Source, assembled: Callable[[Sequence[str]], list[Series]], sheets: Sequence[Sheet]
) -> Recording:
    found = assembled(source.options.columns)
    series = [one for one in found if source.options.columns or not one.counter]
    counters = [one for one in found if one.counter]
    usual = {name for sheet in sheets for name in sheet.usual}
    others = {measure.name for sheet in sheets for measure in sheet.measures} - usual if usual else ()
    return Recording(
        name=source.name,
        summary=of_series(source, found, len(others)),
        guessed=any("--" in source.facts.get(topic, "").replace("by --", "") for topic in ("clock", "unit")),
        series=series,
        counters=counters,
        _assemble=assembled,
    )


def _of_sheets(source: Source, texts: dict[str, str], expect: Expected) -> Recording:
    """Every sheet of a workbook that can be read. Each series is named after its sheet."""
    read: dict[str, Recording] = {}
    errors: dict[str, FileError] = {}
    for name, text in texts.items():
        sheet = Source(f"{source.name}: sheet {quoted(name)}", source.options, dict(source.facts))
        try:
            read[printable(name)] = _recording(sheet, parse(sheet, text), expect)
        except FileError as error:
            errors[name] = error
    if not read:
        raise errors[max(errors, key=lambda name: len(texts[name]))]
    for refusal in errors.values() if not source.options.columns else ():
        remark(f"{refusal} Skipped this sheet.")
    if len(read) == 1:
        return dataclasses.replace(*read.values(), name=source.name)

    def named(pick: Callable[[Recording], Sequence[Series]]) -> list[Series]:
        return [
            dataclasses.replace(one, name=f"{name} {one.name}") for name in read for one in pick(read[name])
        ]

    series = named(lambda one: one.series)
    lives = [dataclasses.replace(one, name=name) for name in read for one in read[name].lives]
    return Recording(
        name=source.name,
        summary="\n".join(one.summary for one in read.values() if one.series or not series),
        guessed=any(one.guessed for one in read.values()),
        lives=() if series else lives,
        series=series,
        counters=named(lambda one: one.counters),
        _assemble=lambda names: named(lambda one: one.select(*names) if one.series else ()),
    )
