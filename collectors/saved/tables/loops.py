"""What a shell loop leaves behind: one time for all the rows that a command printed after it."""

import dataclasses
import re

import numpy as np

from collectors.saved.errors import Source
from collectors.saved.table import Column, Table
from collectors.saved.tables.clock import likeliest_clock
from collectors.saved.tables.delimited import read_table
from collectors.saved.tables.stamps import has_date, is_time, time_alone, time_span

_LOOKED_AT = 300
_LEADING = re.compile(r'"?([^,;\t"]{8,60})"?[,;\t]')
_NAMES = re.compile(r"(?P<gap> *[,;\t] *| +)(?P<names>[^\d]*[^\W\d][^\d]*)")


def read_looped(source: Source, text: str) -> Table:
    """The table, with a time in each row even if the file has one only for each round."""
    text = _untimed_headers(text)
    head = text[:100_000].split("\n", _LOOKED_AT)[:-1]
    containers = [line for line in head if "B / " in line]
    if containers and _leading(containers[0]) and _lacks_first_cell(containers):
        return read_table(source, _spread(text.split("\n")))
    stamps = [line for line in head if time_alone(line)]
    # One round of `ps` may be longer than the lines looked at.
    opens = len(stamps) == 1 and len(head) == _LOOKED_AT and not any(map(_is_timed_row, head[-3:]))
    if (len(stamps) < 2 and not opens) or 3 * len(stamps) > 2 * sum(map(bool, head)):
        return read_table(source, text)
    return _under_stamps(source, text.split("\n")) or read_table(source, text)


def _is_timed_row(line: str) -> bool:
    span = time_span(line)
    return bool(span and span.start < 3)


def _untimed_headers(text: str) -> str:
    """A loop that puts the time before every line puts it before the header too, each time that it comes."""
    head = [line for line in text[:3000].split("\n")[:5] if line.strip()]
    headers = []
    for line in head:
        span = time_span(line)
        if not span or span.start or not (found := _NAMES.fullmatch(line, span.stop)):
            break
        headers.append(found)
    if not headers or len(headers) == len(head):
        return text
    last, row = headers[-1], head[len(headers)]
    cells = r"[^,;\t]+" if last["gap"].strip(" ") else r"\S+"
    if ":" in last["names"] or len(re.findall(cells, last.string)) < len(re.findall(cells, row)) - 2:
        return text  # A message in a log.
    gap = last["gap"] if last["gap"].strip(" ") else "  "
    below = text[text.index(last.string) + len(last.string) :]
    for found in headers:
        below = re.sub(rf"(?m)^.{{8,45}}{re.escape(found['names'])}$", "", below)
    return "\n" * text.count("\n", 0, text.index(last.string)) + f"timestamp{gap}{last['names']}{below}"


def _leading(line: str) -> str:
    """The first cell with its separator, if it is a time."""
    found = _LEADING.match(line)
    return found[0] if found and is_time(found[1]) else ""


def _lacks_first_cell(lines: list[str]) -> bool:
    separator = _leading(lines[0])[-1]
    short = lines[0].count(separator) - 1
    return any(line.count(separator) == short and not _leading(line) for line in lines)


def _spread(lines: list[str]) -> str:
    """`echo "$(date),$(docker stats ...)"` puts the time before the first container only."""
    time = ""
    for number, line in enumerate(lines):
        if own := _leading(line):
            time = own
        elif "B / " in line:
            lines[number] = time + line
    return "\n".join(lines)


def _under_stamps(source: Source, lines: list[str]) -> Table | None:
    """None if the other rows have times of their own: then these were rows too."""
    stamps = {number: time for number, line in enumerate(lines, 1) if (time := time_alone(line))}
    for number in stamps:
        lines[number - 1] = ""
    stamps = {number: time for number, time in stamps.items() if has_date(time)} or stamps
    if len(stamps) < 2:
        return None
    table = read_table(source, "\n".join(lines))
    if table.separator == " " and table.named("pid", "rss", "vsz"):  # These are not when ps ran.
        others = [
            column for column in table.columns if not re.match(r"STARTE?D?$|S?TIME\+?$|ELAPSED", column.name)
        ]
        table = dataclasses.replace(table, columns=others)
    if (own := likeliest_clock(table)) and own.mostly(is_time):
        return None
    times = ["", *stamps.values()]
    cells = [times[above] for above in np.searchsorted(list(stamps), table.lines).tolist()]
    return dataclasses.replace(table, columns=[Column("timestamp", "\n".join(cells)), *table.columns])
