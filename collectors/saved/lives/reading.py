"""A table as lives: from durations, from starts and ends, or from the gaps between crashes."""

import dataclasses
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from collectors.base import Outcome
from collectors.saved.assembly import stem
from collectors.saved.cells.names import SECONDS, UNSCALED, Scale, printable, scale_of_name, words
from collectors.saved.cells.numbers import is_number, read_numbers, stated_scale
from collectors.saved.cells.spellings import is_date
from collectors.saved.choosing import find_column, folded
from collectors.saved.errors import listed, quoted
from collectors.saved.limits import MOST_LINES
from collectors.saved.lives.detection import AGED, ENDS, LASTING, STARTS, crash_times
from collectors.saved.lives.endings import find_endings, read_outcomes
from collectors.saved.table import Column, Floats, Rows, Table, factorize, groups, is_missing, shapes
from collectors.saved.tables.times import read_clock
from collectors.units import parse_duration

_SERVICES = ("target", "service", "app", "application", "service name", "service_name")
_REPLICAS = ("host", "hostname", "server", "machine", "node", "instance", "pod", "container", "worker")
_ONE_CRASH = 10.0
"""Seconds within which several lines of a log speak of the same crash."""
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
    name: str = ""
    """Of the service, or else of the file."""
    work: Floats | None = None
    """The requests that each life served."""
    busy: Floats | None = None
    """The seconds for which each life was busy."""

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.array([outcome == "crash" for outcome in self.outcomes], bool)


def lives_of(table: Table) -> list[SavedLives]:
    """Those of each service that the table names. There is at least one life."""
    times = crash_times(dataclasses.replace(table, source=table.source.on_trial()))
    lives, rows = _between(table, times) if times else _lives(table)
    work = table.named("requests", "work")
    busy = next((column for column in table.columns if words(column.name)[:1] == ["busy"]), None)
    lives = dataclasses.replace(lives, work=_load(table, work, rows), busy=_load(table, busy, rows))
    service = table.named(*_SERVICES)
    cells = service.cells() if service else [""] * len(table)
    names, codes = factorize([re.sub(r"^'(?=[-=+@])", "", cells[row].strip()) for row in rows.tolist()])
    parts = groups(factorize([folded(name) for name in names])[1][codes])
    return [_part(lives, part, printable(names[codes[part[-1]]]) or stem(table.source)) for part in parts]


def pooled(parts: Sequence[SavedLives]) -> SavedLives:
    """The lives of several services as those of one."""
    arrays = {
        name: None
        if any(getattr(part, name) is None for part in parts)
        else np.concatenate([getattr(part, name) for part in parts])
        for name in _ARRAYS
    }
    outcomes = tuple(chain.from_iterable(part.outcomes for part in parts))
    return dataclasses.replace(parts[0], outcomes=outcomes, **arrays)  # type: ignore[arg-type]


_ARRAYS = ("durations", "started", "ended", "work", "busy")


def _part(lives: SavedLives, rows: Rows, name: str) -> SavedLives:
    arrays = {key: values[rows] for key in _ARRAYS if (values := getattr(lives, key)) is not None}
    outcomes = tuple(lives.outcomes[row] for row in rows.tolist())
    return dataclasses.replace(lives, name=name, outcomes=outcomes, **arrays)


def _load(table: Table, column: Column | None, rows: Rows) -> Floats | None:
    if column is None or not column.mostly(is_number):
        return None
    values = read_numbers(table, column, scale_of_name(column.name)).values[rows]
    return values if (np.isfinite(values) & (values >= 0)).all() else None


def _between(table: Table, column: Column) -> tuple[SavedLives, Rows]:
    """Each time ends the life that the one before it began, on the same replica of the same service."""
    clock = read_clock(table, column)
    times, known = clock.times, np.isfinite(clock.times)
    outcomes = np.full(len(table), "crash", object)
    outcomes[known] = read_outcomes(table, find_endings(table), known, table.columns)
    owners = [one.cells() for one in (table.named(*_SERVICES), table.named(*_REPLICAS)) if one]
    codes = (
        factorize(list(map("\n".join, zip(*owners, strict=True))))[1]
        if owners
        else np.zeros(len(table), np.intp)
    )
    order = np.lexsort((outcomes != "crash", times, codes))
    order = order[known[order]]
    order = order[
        (np.diff(times[order], prepend=-np.inf) > _ONE_CRASH) | (np.diff(codes[order], prepend=-1) != 0)
    ]
    follows = np.diff(codes[order]) == 0
    before, rows = order[:-1][follows], order[1:][follows]
    if not len(rows):
        raise table.source.error("it lists one crash, and it takes two to tell how long a life lasted.")
    table.source.facts["lives"] = "crash times, each life running from one to the next"
    started, ended = (times[before], times[rows]) if clock.dated else (None, None)
    return SavedLives(times[rows] - times[before], True, tuple(outcomes[rows]), started, ended), rows


def _lives(table: Table) -> tuple[SavedLives, Rows]:
    """The lives, and the row of each."""
    endings = find_endings(table)
    started, ended = (_moments(table, names) for names in (STARTS, ENDS))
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
    return SavedLives(durations[rows], timed, each, started, ended), rows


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
            and not said & LASTING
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
    named = [column for column in lengths if LASTING.intersection(words(column.name))]
    if spanned and not (named and _durations(table, named[0])[1]):
        return None
    named = named or [column for column in lengths if AGED.intersection(words(column.name))]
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
            unread[rows] = False
    return read_numbers(table, column, scale).values, bool(scale.unit)


def _refuse(table: Table, column: Column, unread: NDArray[np.bool_], way_out: str) -> None:
    """Every life counts, so one that cannot be read is not skipped."""
    cells = column.cells()
    for row in np.flatnonzero(unread):
        if not is_missing(cells[row]) and not _SUMMARY.match(cells[row]):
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
