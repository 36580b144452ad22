"""The short texts that the templates put in cells and tiles."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime

from advisor.core.snapshot import IndexStatus
from advisor.core.wording import DAY, amount, number, rate_text, span, span_unit
from advisor.output.page.report import Table

_FIGURE = re.compile(r"[-+\N{MINUS SIGN}<>~]? ?[\d.]|$|[-\N{EN DASH}\N{EM DASH}]$|(none|never|inf)$", re.I)
_TITLES = {"lifetime": "past lives", "slowdown": "service rate"}


def title(index: IndexStatus) -> str:
    return _TITLES.get(index.basis, index.name)


def level(index: IndexStatus) -> str:
    """The reading beside its limit: "1.31 GiB of 2 GiB"."""
    if index.reading is None:
        return ""
    value, limit = index.reading.value, index.reading.limit
    if limit is None:
        return amount(value, index.unit)
    joint = ", limit" if index.lower_is_worse else " of"
    return f"{amount(value, index.unit)}{joint} {amount(limit, index.unit)}"


def growth(index: IndexStatus) -> str:
    """The signed growth rate of an aging index: "+96 MiB a day"."""
    if index.advice is None or index.advice.verdict != "aging" or index.basis != "trend":
        return ""
    rate = index.advice.growth_per_second
    over = index.advice.age_seconds or DAY  # As in the reason, which stands beside it.
    return ("\N{MINUS SIGN}" if rate < 0 else "+") + rate_text(abs(rate), index.unit, over)


def crash_range(earliest: float | None, latest: float | None) -> str:
    """The prediction interval of the time to the limit: "90%: 5.9 to 8.8 days"."""
    if earliest is None:
        return ""
    if latest is None or latest == float("inf"):
        return f"90%: {span(earliest)} or later"
    length, name = span_unit(latest)
    first = number(round(earliest / length, 1), 2) if span_unit(earliest)[1] == name else span(earliest)
    return f"90%: {first} to {span(latest)}"


def calendar(moment: float) -> datetime | None:
    """The date of a Unix time, if it has one."""
    try:
        return datetime.fromtimestamp(moment, UTC)
    except (OverflowError, OSError, ValueError):
        return None


def figure_columns(table: Table) -> Sequence[int]:
    """The columns after the first that hold figures, which are set flush right."""
    return [
        column
        for column in range(1, len(table.columns))
        if all(_FIGURE.match(str(row[column])) for row in table.rows if column < len(row))
    ]
