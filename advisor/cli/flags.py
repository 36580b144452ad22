"""The settings of the advice as flags. A command gets them as `flags`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from advisor.cli.bundle import bundle
from advisor.cli.limit import Limit
from advisor.cli.types import COST, DURATION, PERIOD, RISK, Parsed
from advisor.core.errors import InputError
from advisor.core.settings import CRASH_COST, RESTART_COST, Settings
from policies.table import POLICIES, Checkpoints

if TYPE_CHECKING:
    from collectors.series import Series


@dataclass(frozen=True)
class Flags:
    """The settings as they were given. The limit and the direction also depend on the series."""

    given: Mapping[str, Any]
    limit: Limit | None = None
    lower_is_worse: bool | None = None

    @classmethod
    def of(cls, limit: Limit | None, lower_is_worse: bool | None, **values: Any) -> Flags:
        given = {name: value for name, value in values.items() if value is not None}
        every, takes = given.pop("checkpoint_every", None), given.pop("checkpoint_takes", None)
        if bool(every) != bool(takes):
            raise InputError("--checkpoint-every and --checkpoint-takes need each other.")
        if every and takes:
            given["checkpoint"] = Checkpoints(every, takes)
        return cls(given, limit, lower_is_worse)

    def check_policy(self, *, counted: bool) -> None:
        """Refuse flags that the policy would ignore or lacks. `counted` requests have another default."""
        chosen = self.settings.rules
        for name in self.given if "policy" in self.given or not counted else ():
            takers = [other for other, policy in POLICIES.items() if name in policy.takes]
            if takers and name not in chosen.takes:
                raise InputError(f"{flag_of(name)} applies only under --policy {' or '.join(takers)}.")
        for name in chosen.needs:
            if name not in self.given:
                raise InputError(f"--policy {self.settings.policy} needs {flag_of(name)}.")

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


def flag_of(name: str) -> str:
    return "--checkpoint-every" if name == "checkpoint" else "--" + name.replace("_", "-")


_OF_ANY_POLICY = (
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
_OF_SOME_POLICIES = (
    click.option(
        "--clock",
        type=click.Choice(["time", "busy", "work"]),
        help="What it ages by, given counters: wall time, busy time or requests served.",
    ),
    click.option(
        "--fails-when-idle/--no-fails-when-idle", default=None, help="Whether it can crash without a request."
    ),
    click.option("--discount-horizon", type=PERIOD, help="A cost this far ahead counts 1/e.  [default: 1y]"),
    click.option("--checkpoint-every", type=PERIOD, help="The time between checkpoints."),
    click.option("--checkpoint-takes", type=PERIOD, help="How long one takes."),
    click.option(
        "--objective",
        type=click.Choice(["loss", "availability"]),
        help=f"For a server that slows down: what to optimise.  [default: {Settings.objective}]",
    ),
    click.option("--max-response-time", type=PERIOD, help="Keep its mean response time under this."),
    click.option(
        "--capacity",
        type=click.IntRange(1, 100_000),
        help=f"The requests that it holds.  [default: {Settings.capacity}]",
    ),
    click.option(
        "--workers", type=click.IntRange(1), help=f"Those it works on at once.  [default: {Settings.workers}]"
    ),
)
settings_options = bundle("flags", Flags.of, *_OF_ANY_POLICY)
all_settings_options = bundle("flags", Flags.of, *_OF_ANY_POLICY, *_OF_SOME_POLICIES)
