"""The terms of the advice as flags. A command gets them as `terms`."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import click

from advisor.cli.bundle import bundle
from advisor.cli.types import COST, DURATION, PERIOD, RISK, Parsed
from advisor.core import wording
from advisor.core.advice import INDEX_POLICIES
from advisor.core.errors import InputError
from advisor.core.wording import plain
from collectors.base import Unit
from collectors.units import parse_duration, parse_size

if TYPE_CHECKING:
    from advisor.analysis.history import History
    from advisor.core.settings import Settings
    from collectors.series import Series

_UNIT_STEP = 1024
"""Values this many times off their limit are more likely in another unit than that far from it."""
_SMALLEST_PROCESS = 2**20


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
            and high < min(self.value / _UNIT_STEP, _SMALLEST_PROCESS)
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


@dataclass(frozen=True, kw_only=True)
class Terms:
    """A `Settings` that has yet to meet its series."""

    limit: Limit | None = None
    policy: str = "risk"
    risk: float = 0.05
    interval: float | None = None
    restart_cost: float = 1.0
    crash_cost: float = 10.0
    warm_up: float = 0.0
    crash_on: str = "peak"
    lower_is_worse: bool | None = None

    def falls(self, series: Series) -> bool:
        return series.lower_is_worse if self.lower_is_worse is None else self.lower_is_worse

    def question(self, series: Series) -> Settings:
        """Raises `InputError` if the limit and the series cannot be in the same unit."""
        from advisor.core.settings import Settings

        if self.limit and (mismatch := self.limit.mismatch(series, self.falls(series))):
            raise InputError(mismatch)
        return Settings(
            limit=self.limit.value if self.limit else series.limit,
            policy=self.policy,
            risk=self.risk,
            interval=self.interval,
            restart_cost=self.restart_cost,
            crash_cost=self.crash_cost,
            warm_up=self.warm_up,
            crash_on=self.crash_on,
            lower_is_worse=self.falls(series),
            unit=series.unit or (self.limit.unit if self.limit else ""),
        )


def history_of(series: Series) -> History:
    from advisor.analysis.history import History

    return History(series.times, series.values, series.lows, series.highs, series.restarts, series.crashes)


question_options = bundle(
    "terms",
    Terms,
    click.option(
        "--limit", type=Parsed("limit", Limit.parse), help="The level at which it crashes: 2GiB, 1024 or 95%."
    ),
    click.option(
        "--policy",
        type=click.Choice(INDEX_POLICIES),
        default="risk",
        show_default=True,
        help="Keep to --risk, or find the cheapest age or level at which to restart.",
    ),
    click.option(
        "--risk", type=RISK, default="5%", show_default=True, help="The chance of a crash to accept."
    ),
    click.option("--interval", type=PERIOD, help="The time between chances to restart: 1d if nightly."),
    click.option(
        "--restart-cost", type=COST, default="1", show_default=True, help="A downtime, or a plain number."
    ),
    click.option(
        "--crash-cost",
        type=COST,
        default="10",
        show_default=True,
        help="The same for a crash, restart included.",
    ),
    click.option("--warm-up", type=DURATION, default="0s", help="How much of each life's start to ignore."),
    click.option(
        "--crash-on",
        type=click.Choice(["peak", "floor"]),
        default="peak",
        show_default=True,
        help="What hits the limit: floor for a garbage-collected heap.",
    ),
    click.option(
        "--lower-is-worse/--higher-is-worse",
        default=None,
        help="Whether it falls to its limit, as free memory does.  [default: by its name]",
    ),
)
