"""Findings as a monitoring plugin reports them, for Nagios, Icinga and their kin."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from advisor.core import wording
from advisor.core.wording import plain
from advisor.output.finding import Finding
from advisor.output.report import as_row
from advisor.output.terminal.advice import sentences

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

    def state(self, finding: Finding, now: float) -> State:
        advice, wait = finding.advice, _wait(finding, now)
        if self._is_stale(finding, now):
            return State.UNKNOWN
        if finding.gone:
            return State.OK
        if advice.due or finding.cannot_wait or wait <= self.critical_within:
            return State.CRITICAL
        soon = advice.verdict == "aging" if self.warn_within is None else wait <= self.warn_within
        return State.WARNING if soon or advice.caution else State.OK

    def report(self, findings: Sequence[Finding], risk: float, now: float) -> tuple[State, str]:
        """The gravest state, and the text: a line with performance data, and one for each other problem."""
        if not findings:
            return State.UNKNOWN, status_line(State.UNKNOWN, "there is no series to judge.")
        states = [(self.state(finding, now), finding) for finding in findings]
        states.sort(key=lambda pair: _GRAVITY.index(pair[0]))
        worst, first = states[0]
        problems = [pair for pair in states if pair[0] is not State.OK]
        head = self._sentence(first, risk, now)
        if len(findings) > 1:
            count = f"{len(problems):,} of {len(findings):,} series need attention"
            head = f"{count}. {head}" if problems else f"none of {len(findings):,} series needs attention."
        data = " ".join(_performance(finding, now) for _, finding in states[:_MOST_SHOWN])
        rest = [
            f"{state.name}: {self._sentence(finding, risk, now)}"
            for state, finding in problems[1:_MOST_SHOWN]
        ]
        return worst, "\n".join([f"{status_line(worst, head)} | {data}", *map(_text, rest)])

    def _is_stale(self, finding: Finding, now: float) -> bool:
        return self.max_age is not None and finding.dated and now - finding.as_of > self.max_age

    def _sentence(self, finding: Finding, risk: float, now: float) -> str:
        if self._is_stale(finding, now):
            return f"{finding.name} was last sampled {wording.span(now - finding.as_of)} ago."
        said = [part.removesuffix(".") + "." for part in sentences(as_row(finding, risk, now), now)]
        return f"{finding.name} is {finding.advice.verdict}: {' '.join(said)}"


def status_line(state: State, text: str) -> str:
    return f"AGING {state.name} - {_text(text)}"


def _text(text: str) -> str:
    """A bar would begin the performance data."""
    return plain(text).replace("|", "/")


def _wait(finding: Finding, now: float) -> float:
    wait = finding.advice.restart_in_seconds
    return math.inf if wait is None else max(finding.as_of + wait - finding.present(now), 0.0)


def _performance(finding: Finding, now: float) -> str:
    label, limit = re.sub(r"['=|]", "_", plain(finding.name)), finding.advice.limit
    most = "" if limit is None or finding.lower_is_worse else f";;;;{_decimal(limit)}"
    level = f"'{label}'={_decimal(finding.last_value)}{_UNITS.get(finding.unit, '')}{most}"
    wait = _wait(finding, now)
    return level if math.isinf(wait) else f"{level} '{label} restart_in'={wait:.0f}s"


def _decimal(value: float) -> str:
    """Performance data takes no exponents."""
    return f"{value:.6f}".rstrip("0").rstrip(".")
