"""Files of lives: how long each lasted, and how it ended."""

import math
import re
from dataclasses import dataclass
from itertools import chain, repeat
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from collectors.base import Outcome
from collectors.saved.choosing import find_column
from collectors.saved.clock import read_clock
from collectors.saved.delimited import read_table
from collectors.saved.endings import find_endings, read_outcomes
from collectors.saved.errors import FileError, Source, listed, quoted
from collectors.saved.limits import MOST_LINES
from collectors.saved.names import SECONDS, UNSCALED, Scale, words
from collectors.saved.numbers import is_number, read_numbers, stated_scale
from collectors.saved.options import AS_FOUND, ReadOptions
from collectors.saved.spellings import is_date
from collectors.saved.table import Column, Floats, Table, is_missing, shapes
from collectors.saved.traces import load, parse_series
from collectors.series import Series
from collectors.units import parse_duration

_LASTING = {"duration", "durations", "lifetime", "lifetimes", "life", "lifespan", "ttf", "tbf", "dauer"}
_AGED = {"uptime", "runtime", "age", "t", "time", "times", "survival", *SECONDS}
_STARTS = {"start", "started", "begin", "began", "from", "since"}
_ENDS = {"end", "ended", "stop", "stopped", "finish", "finished", "until", "to"}
_SUMMARY = re.compile(r"^ *(total|sum|summe|gesamt|average|mean|median):? *$", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class SavedLives:
    """Lives in the order of the file."""

    durations: Floats
    timed: bool
    """Whether the durations are seconds. If not, the file does not say what they count."""
    outcomes: tuple[Outcome, ...]
    started: Floats | None = None
    ended: Floats | None = None

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.array([outcome == "crash" for outcome in self.outcomes], bool)


def read_lifetimes(path: str | Path, options: ReadOptions = AS_FOUND) -> SavedLives:
    """At least one life. With no column that says how they ended, all are crashes. Raises `FileError`."""
    return _lives(read_table(*load(path, options)))


def read_sample(path: str | Path, options: ReadOptions = AS_FOUND) -> SavedLives | list[Series]:
    """Lives or series, whichever the file holds."""
    source, text = load(path, options)
    if text[:1000].lstrip().startswith(("{", "[")):
        return parse_series(source, text)
    try:
        head = read_table(Source(source.name, options), "\n".join(text.split("\n", 150)[:150]) + "\n")
    except FileError:
        return parse_series(source, text)
    names = [set(words(column.name)) for column in head.columns]
    lasting = any(said & _LASTING for said in names) or all(
        any(said & ends for said in names) for ends in (_STARTS, _ENDS)
    )
    lone = len(head.columns) == 1
    if not (options.sample_every or options.time_column) and (lasting or lone or find_endings(head)):
        return _lives(read_table(source, text))
    return parse_series(source, text)


def _lives(table: Table) -> SavedLives:
    endings = find_endings(table)
    started, ended = (_moments(table, names) for names in (_STARTS, _ENDS))
    column = _duration_column(table, endings, spanned=started is not None and ended is not None)
    if column:
        durations, timed = _durations(table, column)
    else:
        assert started is not None and ended is not None
        durations, timed = ended - started, True
    if timed and started is None and ended is None:
        ended = _moments(table, {"timestamp", "date", "datetime", "when", "time", "at"})
    kept = ~np.isnan(durations) & ~_summaries(table)
    wrong = kept & ~((durations > 0) & np.isfinite(durations))
    if wrong.any():
        raise table.source.error(
            f"the duration {durations[wrong][0]:g} is not above zero and finite. "
            "Correct that life or leave it out.",
            int(table.lines[wrong][0]),
        )
    if not kept.any():
        raise table.source.error("found no life with a duration.")
    if not kept.all():
        table.source.remark(
            "lives",
            f"no life with a duration. Skipped {np.count_nonzero(~kept):,} such in all.",
            int(table.lines[~kept][0]),
        )
    if timed:
        started = ended - durations if started is None and ended is not None else started
        ended = started + durations if ended is None and started is not None else ended
    outcomes = read_outcomes(table, endings, kept, [column] if column else [])
    counts = _counts(table, kept)
    rows = np.repeat(np.flatnonzero(kept), counts)
    started, ended = (None if at is None or np.isnan(at[rows]).any() else at[rows] for at in (started, ended))
    each = tuple(chain.from_iterable(map(repeat, outcomes, counts)))
    return SavedLives(durations[rows], timed, each, started, ended)


def _summaries(table: Table) -> NDArray[np.bool_]:
    """The rows that a spreadsheet's user adds below the lives."""
    rows = np.zeros(len(table), bool)
    for column in table.columns:
        if _SUMMARY.search(column.text):
            rows |= [bool(_SUMMARY.match(cell)) for cell in column.cells()]
    return rows


def _counts(table: Table, kept: NDArray[np.bool_]) -> list[int]:
    """How many lives each row stands for: reliability tools group equal ones."""
    if (column := table.named("quantity", "qty", "count", "frequency", "freq")) is None:
        return [1] * int(kept.sum())
    counts = read_numbers(table, column).values[kept]
    if not ((counts >= 1) & (counts <= MOST_LINES)).all() or (counts % 1).any() or counts.sum() > MOST_LINES:
        raise table.source.error(
            f"{quoted(column.name)} does not hold a number of lives in each row. Correct it, or rename it."
        )
    table.source.remark(
        "counts", f"read {quoted(column.name)} as the number of lives in each row. If it is not, rename it."
    )
    return [int(count) for count in counts.tolist()]


def _moments(table: Table, names: set[str]) -> Floats | None:
    for column in table.columns:
        said = set(words(column.name))
        if (
            said & names
            and not said & _LASTING
            and (column.mostly(is_date) or column.mostly(re.compile(r"\d{10}").match))
        ):
            clock = read_clock(table, column)
            return clock.times if clock.dated else None
    return None


def _duration_column(table: Table, endings: Column | None, spanned: bool) -> Column | None:
    """None if the durations are to come from starts and ends."""
    if wanted := table.source.options.columns:
        return find_column(table, wanted[0], "--column")
    lengths = [
        column
        for column in table.columns
        if column is not endings and column.mostly(lambda cell: is_number(cell) or _seconds(cell) >= 0)
    ]
    named = [column for column in lengths if _LASTING.intersection(words(column.name))]
    if spanned and not (named and _durations(table, named[0])[1]):
        return None
    named = named or [column for column in lengths if _AGED.intersection(words(column.name))]
    if len(found := named or lengths) == 1 and (named or len(table.columns) <= 2):
        return found[0]
    raise table.source.error(
        f"cannot tell which of {listed([column.name for column in found or table.columns])} "
        'holds the durations. Head it "duration", or name it with --column.'
    )


def _durations(table: Table, column: Column) -> tuple[Floats, bool]:
    if re.search(r"\d[ \t]*[a-df-zA-DF-Z:]", column.text):
        cells = column.cells()
        values = np.array([_seconds(cell) for cell in cells])
        _refuse(
            table, column, np.isnan(values), 'Give every duration a unit, as in "36h" or "2d 4h", or none.'
        )
        return values, True
    named = next(
        (Scale("seconds", SECONDS[word]) for word in words(column.name)[::-1] if word in SECONDS), UNSCALED
    )
    scale = stated_scale(table.source, named)
    if scale.unit not in ("", "seconds"):
        raise table.source.error('--unit must be one of time here, such as "s", "min", "h" or "d".')
    unread = np.zeros(len(table), bool)
    for shape, rows in shapes(column):
        if not is_number(shape) and not is_missing(shape):
            unread[rows] = True
            _refuse(table, column, unread, "Correct that life or leave it out.")
    return read_numbers(table, column, scale).values, bool(scale.unit)


def _refuse(table: Table, column: Column, unread: NDArray[np.bool_], way_out: str) -> None:
    """Every life counts, so one that cannot be read is not skipped."""
    cells = column.cells()
    for row in np.flatnonzero(unread):
        if not is_missing(cells[row]):
            raise table.source.error(
                f"{quoted(cells[row].strip())} is not a duration. {way_out}", int(table.lines[row])
            )


def _seconds(cell: str) -> float:
    """Of "2d 4h", "36:15:00" or "3 days, 4:05:06"; NaN for anything else, a bare number too."""
    cell = cell.strip()[:100]
    if clock := re.fullmatch(r"(?:(\d+)(?: days?,? |-))?(\d+):(\d\d)(?::(\d\d(?:\.\d+)?))?", cell):
        return sum(
            float(part or 0) * length
            for part, length in zip(clock.groups(), (86_400, 3600, 60, 1), strict=True)
        )
    try:
        length = parse_duration(
            re.sub(r"(?<=\d),(?=\d\d?\D)", ".", cell.removeprefix("-")).replace(", ", " ")
        )
    except ValueError:
        return math.nan
    return math.nan if not cell[-1].isalpha() else -length if cell[0] == "-" else length
