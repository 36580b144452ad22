"""The text that sar and pidstat print: a banner with the date, then headed blocks of timed rows."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC
from itertools import chain, compress, islice

import numpy as np

from collectors.saved.cells.dates import read_dates
from collectors.saved.cells.spellings import is_date
from collectors.saved.cells.zones import DAY, from_wall_clock
from collectors.saved.errors import Source, quoted
from collectors.saved.formats.sysstat import Header, sysstat_sheet, wanted
from collectors.saved.sheet import Sheet
from collectors.saved.table import Column, Floats, Table, batches, gather, groups, words_of
from collectors.saved.tables.times import Clock, read_clock

_TIME = r"\d\d(?:[:.時时시]\d\d){2}[秒초]?(?:[AP]M)?|\d\d[時时]\d\d分\d\d秒|\d{10}"
_NO_FIGURE = r"(?![^ \t\n]++[ \t]++[0-9])"
"""The second word is no number. This turns most rows away at a third of the cost of matching their time."""
_HEADER = re.compile(
    rf"\n{_NO_FIGURE}[ \t]*(?:#[ \t]*Time|{_TIME})((?:[ \t]+[A-Za-z%]\S*)+)[ \t]*(?=\n)", re.IGNORECASE
)
_BANNER = re.compile(r"\nLinux \S+ \(([^()\n]*)\)\s+(\d[^\t\n_]*\d\S?)", re.IGNORECASE)
_RESTART = re.compile(rf"\n({_TIME})[ \t]+LINUX RESTART", re.IGNORECASE)
_KNOWN = re.compile(r"\s(kb[a-z]{4,}|%idle|%mem|%cpu|fd-nr|file-nr|mbfsused|[a-z_]+/s)(\s|$)", re.IGNORECASE)
_NO_ROW = {"TGID": {"-", "0"}, "VSZ": {"0", "0.0k"}}
"""The cells that mark a thread, and a process without memory of its own."""
_Sections = dict[Header, list[tuple[int, str]]]
"""Under each header, its blocks of text, each with the number of its first line."""


def read(source: Source, text: str) -> list[Sheet] | None:
    head = _prepared(text[:20_000])
    first = _HEADER.search(head)
    if not first or not (_BANNER.search(head) or _KNOWN.search(first[1])):
        return None
    source.facts.update(format="pidstat" if re.search("PID|TGID", first[1]) else "sar", clock="local times")
    if one := _one_section(text, first[0] + "\n"):
        text, sections = one
    else:
        sections = _sections(text := _prepared(text))
    calendar = _Calendar(source, text)
    tables = [_table(source, header, sections[header]) for header in wanted(source, sections)]
    return [calendar.sheet(table) for table in tables if len(table)]


def _one_section(text: str, header: str) -> tuple[str, _Sections] | None:
    """`pidstat -h` repeats its header for every sample. If there is no other, the repeats are blanked."""
    if not header.startswith("\n#") or (place := text.find(header)) < 0:
        return None
    blanked = text.replace(header, "\n\n")
    blanked = _prepared(blanked) if re.search(r"\s[AP]M\s|[^\0-~]", text[:20_000], re.I) else f"\n{blanked}\n"
    if ("#" in blanked and "\n#" in blanked) or "PID" in blanked or text[:place].strip().count("\n"):
        return None
    return blanked, {tuple(header.lstrip("\n# \t").split()[1:]): [(0, blanked)]}


def _prepared(text: str) -> str:
    """With AM and PM joined to their time, and a line end on both sides of every line."""
    whole = (text if text.endswith("\n") else text + "\n").replace("\xa0", " ").replace("\u202f", " ")
    for half in ("AM", "PM", "am", "pm"):
        if half in whole:  # Far quicker to look for without its spaces.
            whole = whole.replace(f" {half} ", f"{half} ")
    return "\n" + whole


def _sections(text: str) -> _Sections:
    sections: _Sections = defaultdict(list)
    headers = [found for found in _HEADER.finditer(text) if "RESTART" not in found[1]]
    line = text.count("\n", 0, headers[0].end()) if headers else 0
    for found, end in zip(headers, [after.start() for after in headers[1:]] + [len(text)], strict=False):
        block = text[found.end() : end]
        sections[tuple(found[1].split())].append((line, block))
        line += block.count("\n") + 1
    return sections


def _table(source: Source, header: Header, blocks: list[tuple[int, str]]) -> Table:
    """Averages, restarts and banners are no rows; nor are threads, which repeat their process's memory."""
    width = len(header) + 1
    numbers: list[int] = []
    unwanted = {at: _NO_ROW[name] for at, name in enumerate(header, 1) if name in _NO_ROW}
    unwanted[1] = unwanted.get(1, set()) | {"LINUX", "COM"}

    def is_clean(place: int, words: list[str]) -> bool:
        return unwanted[place].isdisjoint(words) if place else max(words)[0].isdigit()

    def cells() -> Iterator[list[str]]:
        lines = "\n".join([block for _, block in blocks]).split("\n")
        spans = (range(start, start + block.count("\n") + 1) for start, block in blocks)
        places = compress(chain.from_iterable(spans), lines)
        for batch in batches(filter(None, lines), width):
            kept = words_of(batch, width)
            if kept and all(is_clean(place, kept[place::width]) for place in {0, *unwanted}):
                numbers.extend(islice(places, len(batch)))
                yield kept
                continue
            kept = []
            for line, number in zip(batch, places, strict=False):
                row = line.split(None, width - 1)
                timed = len(row) == width and row[0][0].isdigit()
                if timed and not any(row[at] in marks for at, marks in unwanted.items()):
                    kept += row
                    numbers.append(number)
            yield kept

    columns = gather(source, ["Time", *header], cells())
    return Table(source, columns, np.array(numbers, np.intp), " ")


class _Calendar:
    """Gives each time of day the date of the banner above it, or a later one after midnight."""

    def __init__(self, source: Source, text: str) -> None:
        self._source = source
        self._banners = _found(source, _BANNER, text)
        self._restarts = _found(source, _RESTART, text if "RESTART" in text or "restart" in text else "")

    def sheet(self, table: Table) -> Sheet:
        column = table.columns[0]
        if column.mostly(re.compile(r"\d{10}").fullmatch):
            return sysstat_sheet(table, read_clock(table, column))
        clock = Clock(*self._times(table), [column])
        return sysstat_sheet(table, clock, self._restart_times(table, clock.times))

    def _times(self, table: Table) -> tuple[Floats, bool]:
        times = _time_of_day(table)
        banner = np.searchsorted(self._banners.lines, table.lines)
        for rows in groups(banner):
            rows = rows[~np.isnan(times[rows])]
            times[rows[1:]] += DAY * np.cumsum(np.diff(times[rows]) < -7200)
        if not len(self._banners):
            return times, False
        times += self._dates()[np.maximum(banner - 1, 0)]
        known = ~np.isnan(times)
        times[known] = from_wall_clock(self._source, times[known])
        return times, True

    def _dates(self) -> Floats:
        """A banner's date is in its locale's order, which moves only the calendar: assume the C locale."""
        column, options = self._banners.columns[0], self._source.options
        doubtful = [found for cell in column.cells() if (found := re.match(r"(\d\d?)[-/](\d\d?)[-/]", cell))]
        day_first = options.day_first
        if day_first is None and doubtful and all(int(found[1]) <= 12 for found in doubtful):
            day_first = False
            if all(int(found[2]) <= 12 for found in doubtful) and doubtful[0][1] != doubtful[0][2]:
                self._source.remark(
                    "order", f"read {quoted(column.cells()[0])} month first. If not, add --day-first."
                )
        source = dataclasses.replace(
            self._source, options=dataclasses.replace(options, day_first=day_first, time_zone=UTC)
        )
        return read_dates(dataclasses.replace(self._banners, source=source), column)[0]

    def _restart_times(self, table: Table, times: Floats) -> list[float]:
        """A reboot is printed where it happened, so the next row is the first of the new life."""
        rows = np.searchsorted(table.lines, self._restarts.lines)
        return [float(at) for at in times[rows[rows < len(times)]] if not np.isnan(at)]


def _time_of_day(table: Table) -> Floats:
    return read_dates(table, Column("Time", table.columns[0].text.replace(".", ":")), in_order=False)[0]


def _found(source: Source, pattern: re.Pattern[str], text: str) -> Table:
    """The dates or times that the pattern finds, as a table of one column."""
    cells, lines, line, place = [], [], 0, 0
    for found in pattern.finditer(text):
        line, place = line + text.count("\n", place, found.start() + 1), found.start() + 1
        if is_date(cell := found.groups()[-1].strip()):
            cells.append(cell)
            lines.append(line)
    return Table(source, [Column("the banner", "\n".join(cells))], np.array(lines, np.intp))
