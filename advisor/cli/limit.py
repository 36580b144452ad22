"""`--limit`, and whether it can be meant for a series."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from advisor.core import wording
from advisor.core.wording import plain
from collectors.base import Unit
from collectors.units import parse_duration, parse_size

if TYPE_CHECKING:
    from collectors.series import Series

_UNIT_STEP = 1024
"""Values this many times off their limit are more likely in another unit than that far from it."""
_SMALLEST_SERVICE = 16 * 2**20


@dataclass(frozen=True)
class Limit:
    """A limit as the user wrote it."""

    text: str
    value: float
    unit: Unit

    @classmethod
    def parse(cls, text: str) -> Limit:
        figure = text.strip().removesuffix("%")
        try:
            value = float(figure)
        except ValueError:
            if figure.endswith("s") and not figure.lower().endswith(("bytes", "gigs", "megs")):
                return cls(text, parse_duration(text), "seconds")
            return cls(text, parse_size(text), "bytes")
        if not math.isfinite(value):
            raise ValueError(f'"{text}" is not a limit. Write it as "2GiB", "1024" or "95%".')
        return cls(text, value, "percent" if "%" in text else "")

    def is_always_passed(self, series: Series, falling: bool) -> bool:
        """Whether every sample lies beyond the limit, so that the service does not crash there."""
        return bool(series.values.max() < self.value if falling else series.values.min() > self.value)

    def mismatch(self, series: Series, falling: bool) -> str:
        """Why this limit cannot be meant for the series; empty if it can."""
        name, low, high = plain(series.name), float(series.values.min()), float(series.values.max())
        if self.unit and series.unit and self.unit != series.unit:
            kind = "a count" if series.unit == "count" else f"in {series.unit}"
            return (
                f"--limit {self.text} is in {self.unit}, but {name} is {kind}. Give the limit in that unit."
            )
        if (
            self.unit == "bytes"
            and not series.unit
            and high < min(self.value / _UNIT_STEP, _SMALLEST_SERVICE)
        ):
            return (
                f"--limit {self.text} is a size, but {name} has no unit and never passes "
                f"{wording.number(high)}. Say what it counts with --unit KiB, --unit MiB or --unit B."
            )
        if self.unit == "percent" and not series.unit and low > 10 * self.value > 0:
            return (
                f"--limit {self.text} is a share, but {name} is never under {wording.number(low)}. "
                "Give the limit in its unit."
            )
        if (
            not self.unit
            and series.unit == "bytes"
            and not falling
            and 0 < self.value * _UNIT_STEP / 10 < low
        ):
            return (
                f"--limit {self.text} means bytes, and {name} is never under {wording.amount(low, 'bytes')}. "
                f"Give the limit a unit, such as {self.text}MiB."
            )
        return ""
