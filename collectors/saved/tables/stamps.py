"""The time that a log or a shell loop puts on a line, or on a line of its own above a round of output."""

import functools
import re
from collections.abc import Iterable, Iterator

from collectors.saved.cells.spellings import find_time, is_date
from collectors.saved.table import shape_of

_UNIX = re.compile(r"1\d{9}((\d{3}){1,3}|\.\d+)?")
_UNIX_SHAPE = r"(0{10}(?:(?:000){1,3}|\.0+)?)"
_UNIX_FIRST = re.compile(
    rf"\W{{0,10}}(?:(?i:time|timestamp|ts|t|date|epoch)\W{{1,4}})?{_UNIX_SHAPE}(?![\w.])"
)
_UNIX_LAST = re.compile(r"[0i\"] (0{13}|0{19})$")
"""As in InfluxDB's line protocol and Prometheus' text format."""
_ALONE = re.compile(r"[-=#*\s]*(?:(?:time|date|timestamp) ?[:=] *)?(\w.{4,58}?\w)[-=#*:\s]*", re.IGNORECASE)
_BANNER = re.compile(r"\s*(top - |Every \d|(===|---|###|\*\*\*)[^:=]*(?:[-=#*]|$))")
_NUMBERED = re.compile(r"(?i)\b(sample|iteration|round|snapshot|check|measurement|run):? #?\d+(/\d+)?\b")
_SEARCHED = 300


def is_time(cell: str) -> bool:
    return bool(_UNIX.fullmatch(cell)) or is_date(cell)


@functools.lru_cache(2**14)
def _span(shape: str) -> slice | None:
    if first := _UNIX_FIRST.match(shape):
        return slice(*first.span(1))
    if span := find_time(shape):
        return span
    last = _UNIX_LAST.search(shape)
    return last and slice(*last.span(1))


def time_span(line: str) -> slice | None:
    """Where the line's time stands."""
    span = _span(shape_of(line[:_SEARCHED]))
    # Ten digits are a time only from 2001 to 2033.
    return span if span and (line[span.start] == "1" or not line[span][:10].isdigit()) else None


def time_alone(line: str) -> str:
    """The time on a line that holds no data, as `date`, `echo "=== web $(date) ==="` and top print it."""
    if len(line) > 120:
        return ""
    if (found := _ALONE.fullmatch(line)) and is_time(found[1]):
        return found[1]
    if not (span := time_span(line)):
        return ""
    rest = _NUMBERED.sub("", line[: span.start] + line[span.stop :])
    plain = not re.search(r"[\d,;\t]", rest) and len(re.findall(r"[^\W\d]+", rest)) < 6
    return line[span] if plain or _BANNER.match(rest) else ""


def has_date(time: str) -> bool:
    return ":" not in time[:3]


def stamped(lines: Iterable[str], pattern: re.Pattern[str]) -> Iterator[tuple[int, str, re.Match[str]]]:
    """Each line in which the pattern is found, with its number and its own time or else the one above."""
    above, dated = "", False
    for number, line in enumerate(lines, 1):
        if len(line) < 10_000 and (found := pattern.search(line)):
            span = time_span(line[: found.start()]) if found.start() > 4 else None
            yield number, line[span] if span else above, found
        elif (time := time_alone(line)) and (has_date(time) or not dated):
            above, dated = time, has_date(time)
