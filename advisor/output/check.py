"""Results as a monitoring plugin reports them, for Nagios, Icinga and their kin."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from advisor.core import wording
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import plain
from advisor.output.sentences import row_name, sentences

_MOST_SHOWN = 20
"""Nagios keeps only the first few kilobytes of a plugin's output."""
_UNITS = {"bytes": "B", "percent": "%", "seconds": "s"}


class State(IntEnum):
    OK = 0
    WARNING = 1
    CRITICAL = 2
    UNKNOWN = 3


_GRAVITY = (State.CRITICAL, State.WARNING, State.UNKNOWN, State.OK)


@dataclass(frozen=True, kw_only=True)
class Check:
    """The flags of the same names."""

    check: bool = False
    warn_within: float | None = None
    critical_within: float = wording.HOUR
    max_age: float | None = None

    def state(self, row: TargetStatus, now: float) -> State:
        advice, wait = row.first.advice, _wait(row, now)
        if advice is None or self._is_stale(row, now):
            return State.UNKNOWN
        if row.gone:
            return State.OK
        if row.due or (row.plan and row.plan.cannot_wait) or wait <= self.critical_within:
            return State.CRITICAL
        soon = advice.verdict == "aging" if self.warn_within is None else wait <= self.warn_within
        return State.WARNING if soon or advice.caution else State.OK

    def report(self, rows: Sequence[TargetStatus], now: float) -> tuple[State, str]:
        """The gravest state, and the text: a line with performance data, and one for each other problem."""
        if not rows:
            return State.UNKNOWN, status_line(State.UNKNOWN, "there is no series to judge.")
        states = [(self.state(row, now), row) for row in rows]
        states.sort(key=lambda pair: _GRAVITY.index(pair[0]))
        worst, first = states[0]
        problems = [pair for pair in states if pair[0] is not State.OK]
        head = self._sentence(first, now)
        if len(rows) > 1:
            count = f"{len(problems):,} of {len(rows):,} series need attention"
            head = f"{count}. {head}" if problems else f"none of {len(rows):,} series needs attention."
        data = " ".join(_performance(row, now) for _, row in states[:_MOST_SHOWN])
        rest = [f"{state.name}: {self._sentence(row, now)}" for state, row in problems[1:_MOST_SHOWN]]
        return worst, "\n".join([f"{status_line(worst, head)} | {data}", *map(_text, rest)])

    def _is_stale(self, row: TargetStatus, now: float) -> bool:
        return self.max_age is not None and row.dated and now - row.first.as_of > self.max_age

    def _sentence(self, row: TargetStatus, now: float) -> str:
        if self._is_stale(row, now):
            return f"{row_name(row)} was last sampled {wording.span(now - row.first.as_of)} ago."
        verdict = row.first.advice.verdict if row.first.advice else "unknown"
        said = [part.removesuffix(".") + "." for part in sentences(row, row.first, now)]
        return f"{row_name(row)} is {verdict}: {' '.join(said)}"


def status_line(state: State, text: str) -> str:
    return f"AGING {state.name} - {_text(text)}"


def _text(text: str) -> str:
    """A bar would begin the performance data."""
    return plain(text).replace("|", "/")


def _wait(row: TargetStatus, now: float) -> float:
    return max(row.plan.time - row.present(now), 0.0) if row.plan else math.inf


def _performance(row: TargetStatus, now: float) -> str:
    index, label, wait = row.first, re.sub(r"['=|]", "_", plain(row_name(row))), _wait(row, now)
    data = [] if math.isinf(wait) else [f"'{label} restart_in'={wait:.0f}s"]
    if reading := index.reading:
        most = "" if reading.limit is None or index.lower_is_worse else f";;;;{_decimal(reading.limit)}"
        data.insert(0, f"'{label}'={_decimal(reading.value)}{_UNITS.get(reading.unit, '')}{most}")
    return " ".join(data)


def _decimal(value: float) -> str:
    """Performance data takes no exponents."""
    return f"{value:.6f}".rstrip("0").rstrip(".")
