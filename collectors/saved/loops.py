"""What a shell loop leaves behind: one time for all the rows that a command printed after it."""

import dataclasses
import re

import numpy as np

from collectors.saved.clock import likeliest_clock
from collectors.saved.delimited import read_table
from collectors.saved.errors import Source
from collectors.saved.spellings import is_date
from collectors.saved.table import Column, Table

_LOOKED_AT = 300
_ALONE = re.compile(r"[-=#*\s]*(?:(?:time|date|timestamp) ?[:=] *)?(\w.{4,58}?\w)[-=#*:\s]*", re.IGNORECASE)
_LEADING = re.compile(r'"?([^,;\t"]{8,60})"?[,;\t]')
_TIMED_HEADER = re.compile(
    r"^(?P<time>\w.{7,39}?)(?P<gap> *[,;\t] *| +)(?P<names>(?:CONTAINER|NAME|CPU %|MEM USAGE).*)$",
    re.MULTILINE,
)
_UNIX = re.compile(r"1\d{9}((\d{3}){1,3}|\.\d+)?")


def read_looped(source: Source, text: str) -> Table:
    """The table, with a time in each row even if the file has one only for each round."""
    text = _untimed_headers(text)
    head = text[:100_000].split("\n", _LOOKED_AT)[:-1]
    containers = [line for line in head if "B / " in line]
    if containers and _leading(containers[0]) and _lacks_first_cell(containers):
        return read_table(source, _spread(text.split("\n")))
    stamps = [line for line in head if time_alone(line)]
    if len(stamps) < 2 or 3 * len(stamps) > 2 * sum(map(bool, head)):
        return read_table(source, text)
    return _under_stamps(source, text.split("\n")) or read_table(source, text)


def _untimed_headers(text: str) -> str:
    """A loop that puts the time before every line of `docker stats` puts it before the header too."""
    found = _TIMED_HEADER.search(text, 0, 2000)
    if not found or not _is_time(found["time"]):
        return text
    gap = "  " if not found["gap"].strip(" ") else found["gap"]
    below = re.sub(rf"(?m)^.{{8,45}}{re.escape(found['names'])}$", "", text[found.end() :])
    return f"{text[: found.start()]}timestamp{gap}{found['names']}{below}"


def _is_time(cell: str) -> bool:
    return bool(_UNIX.fullmatch(cell)) or is_date(cell)


def time_alone(line: str) -> str:
    """The time that is all there is on the line, as `date` or `echo "--- $(date) ---"` print it."""
    found = _ALONE.fullmatch(line) if len(line) < 120 else None
    return found[1] if found and _is_time(found[1]) else ""


def _leading(line: str) -> str:
    """The first cell with its separator, if it is a time."""
    found = _LEADING.match(line)
    return found[0] if found and _is_time(found[1]) else ""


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
    table = read_table(source, "\n".join(lines))
    if table.separator == " " and table.named("pid"):  # What ps heads START and TIME is not when it ran.
        others = [
            column for column in table.columns if column.name not in ("START", "STIME", "TIME", "ELAPSED")
        ]
        table = dataclasses.replace(table, columns=others)
    if likeliest_clock(table):
        return None
    times = ["", *stamps.values()]
    cells = [times[above] for above in np.searchsorted(list(stamps), table.lines).tolist()]
    return dataclasses.replace(table, columns=[Column("timestamp", "\n".join(cells)), *table.columns])
