"""A series that needs restarts, with the age and the level that a setting can name."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from advisor.core.advice import Advice
from advisor.core.errors import InputError
from advisor.core.snapshot import IndexStatus, TargetStatus
from policies.windows import Window

_PID_OR_UNIT = re.compile(r"\s*(\[\d+\]|[(\[]\s*([KMGT]i?B|B|bytes|%)\s*[)\]])$", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class Paste:
    """The flags of the same names."""

    setting: str | None = None
    service: str | None = None
    request_rate: float | None = None
    metric: str | None = None


@dataclass(frozen=True)
class Case:
    row: TargetStatus
    advice: Advice
    paste: Paste
    windows: Sequence[Window]
    workers: int
    """How many workers share the requests that were counted."""

    @property
    def index(self) -> IndexStatus:
        return self.row.first

    @property
    def service(self) -> str:
        """A name in any script that is harmless in a shell, a template and every one of the formats."""
        name = self.paste.service or _PID_OR_UNIT.sub("", self.row.name)
        kept = (c if unicodedata.category(c)[0] in "LMN" or c in "_.@:-" else " " for c in name)
        return "-".join("".join(kept).split()).strip("-.") or "service"

    @property
    def age(self) -> float:
        """The longest safe life, or 0 if the history does not show it.

        A life that is overdue passed that age when it passed the restart level.
        """
        advice = self.advice
        if self.index.cycle:
            return self.index.cycle.age
        age = advice.age_seconds + (advice.restart_in_seconds or 0.0)
        if not advice.restart_in_seconds and advice.restart_level is not None and advice.growth_per_second:
            age -= max((advice.level - advice.restart_level) / advice.growth_per_second, 0.0)
        return max(age, 0.0)

    def required_age(self) -> float:
        if self.age < 1:
            raise InputError(
                "the history does not show how long a fresh start lasts. Record one from its start."
            )
        return self.age

    @property
    def requests(self) -> float | None:
        """How many requests the whole service serves in a safe life, if requests were counted."""
        if (fit := self.index.fit) and fit.growth_per_request and self.index.basis == "trend":
            return self.age * abs(self.advice.growth_per_second / fit.growth_per_request)
        own = (each for each in self.index.expected if each.policy == self.advice.policy)
        return next((each.restart_after_requests for each in own), None)

    @property
    def is_pool(self) -> bool:
        return self.row.counters.get("processes", 1) > 1

    @property
    def memory_level(self) -> float | None:
        """The restart level, if it is one of the service's memory in use."""
        index, level = self.index, self.advice.restart_level
        is_memory = index.unit == "bytes" and not index.lower_is_worse and index.name in ("", "memory")
        return level if is_memory else None
