"""Logs and repeated dumps with labelled numbers, as a table with a column for each label."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from collectors.saved.cells.names import is_resource
from collectors.saved.errors import Source
from collectors.saved.formats.labelled import Field, fields_of
from collectors.saved.limits import MOST_CELLS
from collectors.saved.table import Column, Table, shape_of
from collectors.saved.tables.stamps import has_date, is_time, time_alone, time_span

_LONGEST_LINE = 4000
_MOST_LABELS, _MOST_COLUMNS = 20_000, 500
_LONG_LOG = 100_000
_ABOUT = re.compile(r"mem|rss|pss|heap|alloc|resident|used|free|threads|goroutines|fds|handles|files")
_NO_FIELDS: tuple[Field, ...] = ()
_CRASH = re.compile(
    r"Killed process|Out of memory|oom-kill|OOMKilled|OutOfMemoryError|segfault at|dumped core|core.dump"
    r"|Main process exited|Failed with result"
)
_Key = tuple[str, str]
"""A label, and the kind of its values."""


def is_log(text: str) -> bool:
    """Whether labelled numbers fill the first lines, or recur among lines that make no table."""
    lines = [line for line in text[:100_000].split("\n")[:400] if line.strip() and line[0] != "#"]
    numbered = [line for line in lines if re.search(r"\d", line) and not time_alone(line)]
    marked = [[_cut(line, one.label) for one in _fields(line)[1] if one.marked] for line in numbered]
    if not any(marked) or _has_header(lines):
        return False
    if 2 * sum(map(bool, marked)) > len(numbered):
        return True
    recurring = Counter(label for labels in marked for label in labels if is_resource(label))
    untimed = [line.replace(_fields(line)[0], "", 1) for line in numbered]
    widths = [Counter(len(re.findall(cells, line)) for line in untimed) for cells in (r"\S+", r"[,;\t|]")]
    regular = any(width and count > 0.8 * len(numbered) for one in widths for width, count in one.items())
    return max(recurring.values(), default=0) > 2 and not regular


def _has_header(lines: list[str]) -> bool:
    """A first line of bare names, as many as the next line has cells."""
    if len(lines) < 2 or re.search(r"[:=]|\b\d", lines[0]) or re.search(r"[^\d\s] ?[:=] *\d", lines[1]):
        return False
    if any(0 < lines[0].count(separator) == lines[1].count(separator) for separator in ",;\t|"):
        return True
    names, cells = (len(line.split()) for line in lines[:2])
    return names > 1 and -1 <= cells - names <= 2


def _fields(line: str) -> tuple[str, tuple[Field, ...]]:
    """The line's time, and its fields."""
    shape, span = shape_of(line[:_LONGEST_LINE]), time_span(line)
    if not span:
        return "", fields_of(shape)
    return line[span], fields_of(shape[: span.start] + " " * (span.stop - span.start) + shape[span.stop :])


def _cut(line: str, part: slice | str) -> str:
    return part if isinstance(part, str) else line[part]


def _is_bare_time(line: str) -> bool:
    return len(line) < 80 and is_time(line.strip("=-#* "))


def _cells(line: str, fields: tuple[Field, ...]) -> dict[_Key, str]:
    cells: dict[_Key, str] = {}
    for label, value, kind, _ in fields:
        key = name, _ = label if isinstance(label, str) else line[label], kind
        if key in cells:
            key = f"{name} #{sum(other.partition(' #')[0] == name for other, _ in cells) + 1}", kind
        cells[key] = "".join([part if isinstance(part, str) else line[part] for part in value])
    return cells


def _records(lines: list[str], wanted: re.Pattern[str] | None) -> Iterator[tuple[int, str, dict[_Key, str]]]:
    """A record runs from one time to the next, or until a label comes again, as in /proc/meminfo."""
    # Where a loop prints `date` above each dump, the times inside the dump are those of other events.
    looped = sum(map(_is_bare_time, lines[:2000])) > 1
    start, time = 1, ""
    record: dict[_Key, str] = {}
    for number, line in enumerate(lines, 1):
        if not line or (line[0] == "#" and not time_alone(line)):
            continue
        if wanted and not wanted.search(line.lower()):
            span = time_span(line[:60])
            own, fields = line[span] if span else "", _NO_FIELDS
        else:
            own, fields = _fields(line)
        if own and (not _is_bare_time(line) if looped else not has_date(own) and time and has_date(time)):
            own = own if any(field.marked for field in fields) and line.lstrip("[").startswith(own) else ""
        cells = _cells(line, fields)
        if own or any(key in record for key in cells if not key[0].startswith("column ")):
            if record:
                yield start, time, record
            start, time, record = number, own or time, cells
        else:
            record |= {key: cell for key, cell in cells.items() if key not in record}
    if record:
        yield start, time, record


def _wanted(source: Source, text: str) -> re.Pattern[str] | None:
    """Of a long log that mostly speaks of other things, only the lines about resources are taken apart."""
    if source.options.columns or text.count("\n") < _LONG_LOG:
        return None
    head = text[:200_000].lower().split("\n")
    if len(set(map(shape_of, head))) < len(head) / 20 or 2 * sum(map(bool, map(_ABOUT.search, head))) > len(
        head
    ):
        return None
    source.remark("long", "read only the lines about memory, threads and files. For others, add --column.")
    return _ABOUT


def read(source: Source, text: str) -> Table | None:
    """None if no label comes twice with a number."""
    rows: dict[_Key, list[int]] = defaultdict(list)
    cells: dict[_Key, list[str]] = defaultdict(list)
    lines: list[int] = []
    times: list[str] = []
    held = 0
    for number, time, record in _records(text.split("\n"), _wanted(source, text)):
        if all(kind == "text" for _, kind in record):
            continue
        for key, cell in record.items():
            if key in rows or len(rows) < _MOST_LABELS:
                rows[key].append(len(lines))
                cells[key].append(cell)
        lines.append(number)
        times.append(time)
        if (held := held + len(record)) > MOST_CELLS // 2:
            raise source.error("the log has too many labelled values. Keep the lines that matter, with grep.")
    names = _names({key: len(places) for key, places in rows.items()}, len(lines))
    if all(kind == "text" for _, kind in names):
        return None
    columns = [Column("timestamp", "\n".join(times))] if any(times) else []
    for key, name in names.items():
        if name.startswith("column ") and len(set(cells[key])) == 1 and len(rows[key]) == len(lines):
            continue
        spread = np.full(len(lines), "", object)
        spread[rows[key]] = cells[key]
        columns.append(Column(name, "\n".join(spread.tolist())))
    source.facts["format"] = "log lines"
    return Table(source, columns, np.array(lines, np.intp), logged=True)


def _names(counts: dict[_Key, int], rows: int) -> dict[_Key, str]:
    """Each label that recurs gets a column for its commonest kind of value, and one for percentages."""
    names: dict[str, _Key] = {}
    likeliest = sorted(counts, key=lambda key: (not is_resource(key[0]), -counts[key]))
    for key in likeliest[: min(_MOST_COLUMNS, MOST_CELLS // max(rows, 1))]:
        label, kind = key
        name = "pid" if label.lower() == "process" and not kind else label
        if counts[key] > 1 and name != "timestamp":
            names.setdefault(f"{name} (%)" if kind == "percent" and "%" not in name else name, key)
    named = {key: name for name, key in names.items()}
    return {key: named[key] for key in counts if key in named}


def read_crashes(source: Source, text: str) -> Table | None:
    """The times of the lines, if most of them report a crash: what grep leaves of the kernel's log."""
    head = [line for line in text[:100_000].split("\n")[:200] if line.strip()]
    if _has_header(head) or 2 * sum(bool(_CRASH.search(line) and time_span(line)) for line in head) <= len(
        head
    ):
        return None
    found = {
        number: line[span]
        for number, line in enumerate(text.split("\n"), 1)
        if _CRASH.search(line) and "status=0/" not in line and (span := time_span(line))
    }
    source.facts["format"] = "log lines"
    return Table(source, [Column("crash time", "\n".join(found.values()))], np.array(list(found), np.intp))
