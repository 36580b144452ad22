"""The advice for one series, with all that any form of output needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

from advisor.core.advice import Advice
from policies.windows import Window, is_open, last_safe, longest_wait

if TYPE_CHECKING:
    from advisor.output.page.report import Chart


@dataclass(frozen=True, kw_only=True)
class Finding:
    target: str
    index: str = ""
    advice: Advice
    as_of: float
    """The time of the last sample."""
    samples: int
    last_value: float
    unit: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    limit_source: str = ""
    lower_is_worse: bool = False
    dated: bool = True
    """False when the times count from the start of the recording."""
    current: bool = True
    """False when the history ended so long ago that the advice is about then, not now."""
    gone: bool = False
    """Its samples stop while those of its source go on, as a replaced pod's do."""
    notes: Sequence[str] = ()
    spark: Sequence[float] = ()
    charts: Sequence[Chart] = ()
    deadline_in: float | None = None
    """The seconds that the policy allowed, if the restart has been placed in a window."""
    cannot_wait: bool = False

    @property
    def name(self) -> str:
        return f"{self.target} {self.index}".strip()

    def present(self, now: float) -> float:
        """The moment from which the advice is seen."""
        return max(now, self.as_of) if self.current else self.as_of


def in_window(finding: Finding, windows: Sequence[Window], now: float) -> Finding:
    """With the restart moved to the last window that is still safe. An undated recording ends now."""
    advice = finding.advice
    if not windows or advice.restart_in_seconds is None:
        return finding
    origin, now = (finding.as_of, finding.present(now)) if finding.dated else (now, now)
    # An alert level already allows for the wait until the next window, which may then follow it.
    allowed = advice.restart_in_seconds + (longest_wait(windows, now) if advice.policy == "threshold" else 0)
    chance = last_safe(windows, now, origin + allowed)
    due = now >= chance.time and (chance.cannot_wait or is_open(windows, now))
    placed = replace(advice, restart_in_seconds=max(chance.time - origin, 0.0), due=due)
    return replace(finding, advice=placed, deadline_in=allowed, cannot_wait=chance.cannot_wait)
