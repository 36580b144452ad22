"""The settings of the advice as flags. A command gets them as `flags`."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from advisor.cli.bundle import bundle
from advisor.cli.types import COST, DURATION, PERIOD, RISK, Parsed
from advisor.core import wording
from advisor.core.errors import InputError
from advisor.core.settings import CRASH_COST, RESTART_COST, Settings
from advisor.core.wording import plain
from collectors.base import Unit
from collectors.units import parse_duration, parse_size
from policies.table import POLICIES

if TYPE_CHECKING:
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


@dataclass(frozen=True)
class Flags:
    """The settings as they were given. The limit and the direction also depend on the series."""

    given: Mapping[str, Any]
    limit: Limit | None = None
    lower_is_worse: bool | None = None

    @classmethod
    def of(cls, limit: Limit | None, lower_is_worse: bool | None, **values: Any) -> Flags:
        given = {name: value for name, value in values.items() if value is not None}
        return cls(given, limit, lower_is_worse)

    @property
    def settings(self) -> Settings:
        """Once one cost is given, the other has its default. Else measured downtimes may serve."""
        usual = {"restart_cost": RESTART_COST, "crash_cost": CRASH_COST}
        values: dict[str, Any] = {**(usual if usual.keys() & self.given.keys() else {}), **self.given}
        return Settings(**values)

    def falls(self, series: Series) -> bool:
        return series.lower_is_worse if self.lower_is_worse is None else self.lower_is_worse

    def for_series(self, series: Series) -> Settings:
        """Raises `InputError` if the limit and the series cannot be in the same unit."""
        if self.limit and (mismatch := self.limit.mismatch(series, self.falls(series))):
            raise InputError(mismatch)
        return replace(
            self.settings,
            limit=self.limit.value if self.limit else series.limit,
            lower_is_worse=self.falls(series),
            unit=series.unit or (self.limit.unit if self.limit else ""),
        )


settings_options = bundle(
    "flags",
    Flags.of,
    click.option(
        "--limit", type=Parsed("limit", Limit.parse), help="The level at which it crashes: 2GiB, 1024 or 95%."
    ),
    click.option(
        "--policy",
        type=click.Choice(list(POLICIES)),
        help=f"How the restart time is chosen.  [default: {Settings.policy}]",
    ),
    click.option(
        "--risk", type=RISK, help=f"The chance of a crash to accept.  [default: {Settings.risk:.0%}]"
    ),
    click.option("--interval", type=PERIOD, help="The time between chances to restart: 1d if nightly."),
    click.option(
        "--restart-cost", type=COST, help=f"A downtime, or a plain number.  [default: {RESTART_COST:g}]"
    ),
    click.option(
        "--crash-cost", type=COST, help=f"The same for a crash, restart included.  [default: {CRASH_COST:g}]"
    ),
    click.option("--warm-up", type=DURATION, help="How much of each life's start to ignore."),
    click.option(
        "--crash-on",
        type=click.Choice(["peak", "floor"]),
        help=f"What hits the limit: floor for a garbage-collected heap.  [default: {Settings.crash_on}]",
    ),
    click.option(
        "--lower-is-worse/--higher-is-worse",
        default=None,
        help="Whether it falls to its limit, as free memory does.  [default: by its name]",
    ),
)
