"""Text with a row to a line, as a table: finds the separator and the header, and cuts the cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, repeat

import numpy as np

from collectors.saved.errors import Source
from collectors.saved.table import Rows, Table, batches, gather, words_of
from collectors.saved.tables.alignment import align
from collectors.saved.tables.header import find_header, is_datum

_SEPARATORS = "\t;,|"
_FORMATS = {"\t": "TSV", " ": "aligned columns", "": "one column"}
_RULE = re.compile(r"[ |+:]*+[-=]{3}[-= |+:]*+")
_WORDY = ("command", "cmd", "comm", "args", "name")
_SAMPLED_LINES = 150
_SAMPLED_CHARACTERS = 400_000
_WORDY_DATE = (
    r"(?:[A-Z][a-z]{2},? +)?(?:[A-Z][a-z]{2} +\d\d?|\d\d? [A-Z][a-z]{2} \d{4})"
    r" +\d\d:\d\d:\d\d(?: [AP]M)?(?: [A-Z]{3,4})?(?: (?:19|20)\d\d\b)?"
)
_COMMA_IN_DATE = re.compile(
    r"(?:\b(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)(?=, \d\d? [A-Z][a-z]{2} \d{4} )"
    r"|\b[A-Z][a-z]{2,8} \d\d?(?=, \d{4},? (?:@ |at )?\d\d?:)"
    r"|(?<=[/ ])\d{4}(?=, \d\d?:\d\d:\d\d\s[AP]M)),"
)
"""As `date -R` and JavaScript's `toLocaleString` write it, in a cell that nobody quoted."""
_BARE_LABEL = re.compile(r'\{\w{1,100}=~?"[^"]')
"""Grafana has quoted its headers without doubling the quotes inside: "rss{job="web"}"."""
_WORD = re.compile(
    rf'"[^"]*"|{_WORDY_DATE}'
    r"|(?:\[?(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d[-/]\d\d|20\d\d[01]\d[0-3]\d) \d\d?:\d\d\S*"
    r"|\S+(?:(?<=\d) (?:[kKMGT]i?B\b|%(?!\S)))?)(?: (?:[AP]M|UTC)\b| / \S+| [(\[]\S+[)\]](?!\S))*"
)
"""A cell among spaces: a word, with the time, unit or limit that belongs to it."""


def read_table(source: Source, text: str) -> Table:
    if '"' not in text[:5000] and _COMMA_IN_DATE.search(text, 0, 5000):
        text = _COMMA_IN_DATE.sub(lambda found: found[0][:-1], text)
    if re.match(r"1\d{9}(\.\d+)?: ", text):  # As `echo "$(date +%s): $size"` writes it.
        text = re.sub(r"(?m)^([\d.]+): ", r"\1 ", text)
    if re.match(r"-+[a-z]", text):  # dstat puts a bar between its groups of columns.
        text = text.replace("|", " ")
    lines = text.split("\n")
    _join_broken_cells(lines)
    sample = dict(_sample(lines))
    declared = re.match(r'\s*"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE)
    if declared:
        del sample[min(sample)]
    separator = declared[1] if declared and declared[1] != '"' else _separator(list(sample.values()))
    rows = {number: _cut(line, separator) for number, line in sample.items()}
    header, start = find_header(source, rows)
    heading = max((number for number in sample if number < start), default=None)
    widths = Counter(len(row) for number, row in rows.items() if number >= start and row != header)
    width = max(widths, key=widths.__getitem__, default=1)
    if header and heading is not None and (len(header) > 1 or separator == " "):
        below = {sample[number]: row for number, row in rows.items() if number >= start and row != header}
        header = align(source, header, heading + 1, sample[heading] if separator == " " else "", below, width)
    if (
        header
        and len(header) == 1
        and separator == ","
        and all(is_datum(sample[n]) for n in sample if n >= start)
    ):
        separator = ""  # One column, with decimal commas.
    elif header and len(header) == 1 < width:
        header = None
    titles = {" ".join(row) for number, row in rows.items() if number < start}
    titles |= {" ".join(_cut(line, separator)) for line in lines[:_SAMPLED_LINES] if _RULE.fullmatch(line)}
    body = _Body(source, header or [""] * width, separator, start, titles)
    columns = gather(source, body.header, body.cells(lines))
    source.facts.setdefault("format", _FORMATS.get(separator, "CSV"))
    return Table(source, columns, body.finish(), separator, header is not None)


def _join_broken_cells(lines: list[str]) -> None:
    """A quoted cell near the top may hold line breaks, as a wrapped header does. Its row is made one line."""
    for start, line in enumerate(lines[:_SAMPLED_LINES]):
        if line.count('"') % 2 and lines[start] and re.search(r'(^|[,;\t|]) ?"[^"]*$', line[-1000:]):
            below = enumerate(lines[start + 1 : start + _SAMPLED_LINES], start + 1)
            end = next((number for number, other in below if other.count('"') % 2), None)
            if end and re.match(r'[^"]*(""[^"]*)*"([,;\t|]|$)', lines[end]):
                lines[start : end + 1] = [" ".join(lines[start : end + 1]), *[""] * (end - start)]


def _sample(lines: list[str]) -> Iterator[tuple[int, str]]:
    budget = _SAMPLED_CHARACTERS
    filled = ((number, line) for number, line in enumerate(lines) if line.strip(' \t,;|"-+=:'))
    for count, (number, line) in enumerate(islice(filled, _SAMPLED_LINES)):
        yield number, line[: 10 * _SAMPLED_CHARACTERS]
        if (budget := budget - len(line)) < 0 and count > 4:
            return


def _cut(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [cell.strip('"') for cell in _WORD.findall(line)]
    if not separator:
        return [line.strip('"')]
    if len(line) > 1 and line[0] == line[-1] == '"' and _BARE_LABEL.search(line):
        return line[1:-1].split(f'"{separator}"')
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return line.split(separator)


def _separator(lines: list[str]) -> str:
    """The one that leaves most of the text in cells that are numbers or dates; empty for one column."""
    lines = [line[:2000] for line in lines if not line.startswith("#")]
    heading = [line for line in lines if not any(map(str.isdigit, line))][-1:]
    lines = lines[-40:]
    best, most = "", 0
    for separator in _SEPARATORS + " ":
        named = bool(best and heading and best in heading[0])
        if (
            separator == " "
            and named
            and (" " not in heading[0] or heading[0].count(best) == lines[-1].count(best))
        ):
            break  # The header has settled it. Spaces would only cut up a date that is not understood.
        rows = [row for line in lines if len(row := _cut(line, separator)) > 1]
        read = sum(len("".join(cell.split())) for row in rows for cell in row if is_datum(cell))
        if 2 * len(rows) >= len(lines) and read > most * (1.2 if separator == " " else 1):
            best, most = separator, read
    return best


class _Body:
    """Cuts the lines below the header into rows as wide as the header."""

    def __init__(
        self, source: Source, header: list[str], separator: str, start: int, titles: set[str]
    ) -> None:
        """The `titles` stood above the first row, and are skipped wherever they come again."""
        self.header, self._titles = header, titles | {" ".join(header)}
        self._source, self._separator, self._start = source, separator, start
        self._numbers: list[Rows] = [np.zeros(0, np.intp)]
        self._too_long: list[int] = []
        # The column whose cells may hold spaces.
        self._wordy = next((at for at, name in enumerate(header) if name.lower() in _WORDY), len(header) - 1)
        self._first_titles = {header[0], *(title.partition(" ")[0] for title in titles)} - {""}

    def cells(self, lines: list[str]) -> Iterator[list[str]]:
        body, number = iter(islice(lines, self._start, len(lines) - 1)), self._start + 1
        for batch in batches(body, len(self.header)):
            # A quoted cell may hold line ends: a batch does not end inside one.
            quotes = "".join(batch).count('"')
            for line in islice(body, 100) if quotes % 2 else ():
                batch.append(line)
                if line.count('"') % 2:
                    break
            yield self._regular(batch, number, quotes) or self._fitted(self._rows(batch, number))
            number += len(batch)
        # Without a line end, a short last row was cut off while it was being written.
        if len(last := _cut(lines[-1], self._separator)) >= len(self.header):
            yield self._fitted([(len(lines), last)])

    def _regular(self, batch: list[str], number: int, quotes: int) -> list[str]:
        """The cells of a batch in which every line is one whole row; otherwise none."""
        separator, width = self._separator or "\n", len(self.header)
        if separator == " ":
            cells = words_of(batch, width) if not quotes and len(_cut(batch[0], " ")) == width else []
        elif set(map(str.count, batch, repeat(separator))) != {width - 1}:
            cells = []
        elif not quotes:
            cells = separator.join(batch).split(separator)
        else:
            joined = separator.join(batch)
            cells = joined[1:-1].split(f'"{separator}"')
            if not (quotes == 2 * len(cells) == 2 * width * len(batch) and joined[0] == joined[-1] == '"'):
                cells = _cut(joined, self._separator)
        if len(cells) != width * len(batch) or not self._first_titles.isdisjoint(cells[::width]):
            return []
        self._numbers.append(np.arange(number, number + len(batch)))
        return cells

    def _rows(self, batch: list[str], number: int) -> list[tuple[int, list[str]]]:
        if self._separator.strip(" "):
            ended = (line + "\n" for line in batch)
            reader = csv.reader(ended, delimiter=self._separator, skipinitialspace=True, strict=True)
            try:
                return [(number + reader.line_num - 1, row) for row in reader]
            except csv.Error:
                pass  # A stray quote: it may spoil its own line, but no other.
        return [(line_number, _cut(line, self._separator)) for line_number, line in enumerate(batch, number)]

    def _fitted(self, rows: Iterable[tuple[int, list[str]]]) -> list[str]:
        width, cells, numbers = len(self.header), [], []
        for number, row in rows:
            if not row or row[0].startswith("#") or (row[0] == self.header[0] and row[:width] == self.header):
                continue
            if " ".join(row) in self._titles:
                continue
            if len(row) > width and self._separator == " " and not is_datum(row[self._wordy]):
                end = self._wordy + len(row) - width + 1
                row[self._wordy : end] = [" ".join(row[self._wordy : end])]
            if any(cell.strip()[:1].isdigit() for cell in row[width:]):
                self._too_long.append(number)
            elif any(row):
                cells += row[:width] + [""] * (width - len(row))
                numbers.append(number)
        self._numbers.append(np.array(numbers, np.intp))
        return [cell.replace("\n", " ") for cell in cells]

    def finish(self) -> Rows:
        """The line of each row."""
        numbers = np.concatenate(self._numbers)
        if self._too_long:
            self._source.skip(
                f"the row has more than the {len(self.header)} cells expected",
                self._too_long[0],
                len(self._too_long),
                len(self._too_long) + len(numbers),
                "Name every column in the header, and put quotes around cells that hold the separator.",
            )
        if not len(numbers):
            raise self._source.error("it has no whole row of data.")
        return numbers
