"""The advisor's own CSV of samples and of lives, written so that it reads back whole."""

import csv
import math
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import repeat
from typing import TextIO, cast, get_args

import numpy as np

from collectors.base import Unit
from collectors.saved.cells.names import printable
from collectors.saved.cells.numbers import read_numbers
from collectors.saved.choosing import MATCHES
from collectors.saved.counters import is_counter
from collectors.saved.errors import listed, quoted
from collectors.saved.lives.reading import SavedLives
from collectors.saved.table import Column, Floats, Rows, Table, factorize, groups
from collectors.saved.tables.times import read_clock
from collectors.series import Series

_SAMPLES = ("timestamp", "target", "index", "value", "low", "high", "unit", "limit", "worse", "event")


def spreadsheet_safe(text: str) -> str:
    """Text that a spreadsheet will not run as a formula."""
    return "'" + text if re.match(r"\s*[-=+@]|[\t\r]", text) else text


def _figure(number: float | None) -> str:
    return "" if number is None or math.isnan(number) else repr(float(number)).removesuffix(".0")


def _figures(numbers: Floats | None) -> Iterable[str]:
    return repeat("") if numbers is None else map(_figure, numbers.tolist())


def write_series(out: TextIO, found: Iterable[tuple[str, str, Series]]) -> None:
    """Each series under its target and index. A restart or a crash is a row without a value."""
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(_SAMPLES)
    for target, index, series in found:
        names = spreadsheet_safe(printable(target)), spreadsheet_safe(printable(index))
        constant = series.unit, _figure(series.limit), "lower" if series.lower_is_worse else "higher"
        numbers = zip(*map(_figures, (series.times, series.values, series.lows, series.highs)), strict=False)
        rows = [(time, *names, *sample, *constant, "") for time, *sample in numbers]
        events = [(at, "restart") for at in series.restarts or ()] + [(at, "crash") for at in series.crashes]
        if rows and series.restarts is not None:
            rows[0] = (*rows[0][:-1], "start")  # It says that every restart is listed, even if there is none.
        rows += [(_figure(at), *names, "", "", "", *constant, event) for at, event in events]
        writer.writerows(sorted(rows, key=lambda row: float(row[0])))


def write_lives(out: TextIO, found: Sequence[SavedLives]) -> None:
    writer = csv.writer(out, lineterminator="\n")
    loaded = any(lives.work is not None or lives.busy is not None for lives in found)
    duration = "duration_s" if all(lives.timed for lives in found) else "duration"
    header = ["target", "started", "ended", duration, "outcome", *["requests", "busy_s"] * loaded]
    writer.writerow(header)
    for lives in found:
        times = map(_figures, (lives.started, lives.ended, lives.durations))
        name = repeat(spreadsheet_safe(printable(lives.name)))
        rows = zip(name, *times, lives.outcomes, _figures(lives.work), _figures(lives.busy), strict=False)
        writer.writerows(row[: len(header)] for row in rows)


def read_series(table: Table) -> Callable[[Sequence[str]], list[Series]] | None:
    """What chooses among the series by name; None if `write_series` did not write the table."""
    columns = {column.name.lower(): column for column in table.columns}
    if not columns.keys() >= set(_SAMPLES):
        return None
    table.source.facts["format"] = "the advisor's export"
    times = read_clock(table, columns["timestamp"]).times
    numbers = {name: read_numbers(table, columns[name]).values for name in ("value", "low", "high", "limit")}
    keys = map("\n".join, zip(columns["target"].cells(), columns["index"].cells(), strict=True))
    parts = (rows[np.argsort(times[rows], kind="stable")] for rows in groups(factorize(list(keys))[1]))
    found = [one for rows in parts if (one := _series(columns, times, numbers, rows))]
    if not found:
        raise table.source.error("found no row with both a time and a number.")

    def chosen(wanted: str) -> list[Series]:
        for match in MATCHES:
            if those := [
                one for one in found if any(match(wanted, n) for n in (one.name, *one.labels.values()))
            ]:
                return those
        names = listed([one.name for one in found])
        raise table.source.error(f"--column {quoted(wanted)} matches no series. There are {names}.")

    return lambda names: list({one.name: one for name in names for one in chosen(name)}.values()) or found


def _series(
    columns: dict[str, Column], times: Floats, numbers: dict[str, Floats], rows: Rows
) -> Series | None:
    def cell(name: str) -> str:
        distinct, codes = columns[name].factors
        return printable(re.sub(r"^'(?=\s*[-=+@])", "", distinct[codes[rows[-1]]].strip()))

    def events(kind: str) -> list[float]:
        distinct, codes = columns["event"].factors
        marked = np.array([name.strip().lower() == kind for name in distinct])[codes[rows]]
        return [at for at in times[rows[marked]].tolist() if math.isfinite(at)]

    samples = rows[np.isfinite(times[rows]) & (np.abs(numbers["value"][rows]) < 1e100)]
    if not len(samples):
        return None
    samples = samples[np.append(np.diff(times[samples]) > 0, True)]
    values, limit = numbers["value"][samples], float(numbers["limit"][samples[-1]])
    lows, highs = (numbers[name][samples] for name in ("low", "high"))
    thinned = bool(np.isfinite(lows).all() and np.isfinite(highs).all())
    name = f"{cell('target')} {cell('index')}".strip()
    return Series(
        name,
        times[samples],
        values,
        cast(Unit, cell("unit").lower() if cell("unit").lower() in get_args(Unit) else ""),
        lows=lows if thinned else None,
        highs=highs if thinned else None,
        limit=limit if math.isfinite(limit) else None,
        limit_source="the one recorded in the file" if math.isfinite(limit) else "",
        lower_is_worse=cell("worse").lower() == "lower",
        restarts=events("restart") if events("start") or events("restart") else None,
        crashes=events("crash"),
        labels={"target": cell("target"), "index": cell("index")},
        counter=is_counter(cell("index"), cell("unit"), times[samples], values),
    )
