"""The settings of the advice, with their defaults and their checks, whether from a flag, a key or a call."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

from advisor.core.errors import InputError
from policies.table import POLICIES, Checkpoints, Policy

if TYPE_CHECKING:
    from policies.costs import Costs

RESTART_COST, CRASH_COST = 1.0, 10.0
"""Unless both are given or measured, a crash costs ten restarts."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """`advisor.advise` documents the first ten, and the manual's configuration page the others."""

    limit: float | None = None
    policy: str = "risk"
    risk: float = 0.05
    interval: float | None = None
    restart_cost: float | None = None
    crash_cost: float | None = None
    warm_up: float = 0.0
    crash_on: str = "peak"
    lower_is_worse: bool = False
    unit: str = ""

    between_windows: float = 0.0
    """The longest wait for a maintenance window, where the caller places the restart in one itself."""
    discount_horizon: float | None = None
    checkpoint: Checkpoints | None = None
    clock: str | None = None
    """Left out, lives go by time, and a slowdown by the clock that fits it better."""
    fails_when_idle: bool = True
    objective: str = "loss"
    max_response_time: float | None = None
    capacity: int = 1000
    workers: int = 1

    @property
    def rules(self) -> Policy:
        """The policy's entry in the table."""
        return POLICIES[self.policy]

    @property
    def costs(self) -> "Costs":
        return costs_of(self.restart_cost, self.crash_cost)

    @property
    def sign(self) -> float:
        """Turns a level into one that rises towards the limit, and back."""
        return -1.0 if self.lower_is_worse else 1.0

    @property
    def ceiling(self) -> float | None:
        """The limit, as one that the index rises towards."""
        return None if self.limit is None else self.sign * float(self.limit)

    def check(self) -> None:
        """Raises `InputError` for settings that have no meaning for the trend of an index."""
        for name in ("limit", "risk", "interval", "restart_cost", "crash_cost", "warm_up"):
            value = getattr(self, name)
            optional = value is None and name not in ("risk", "warm_up")
            if not optional and not (isinstance(value, (float, Real)) and math.isfinite(value)):
                raise InputError(f"{name} must be a finite number, not {value!r}.")
        for name in ("interval", "restart_cost", "crash_cost"):
            if (value := getattr(self, name)) is not None and value <= 0:
                raise InputError(f"{name} must be above 0, not {value:g}.")
        if self.limit is not None and self.limit <= 0 and not self.lower_is_worse:
            raise InputError(f"limit must be above 0, not {self.limit:g}, unless lower is worse.")
        if not 0 < self.risk < 1:
            raise InputError(f"risk must lie between 0 and 1, not {self.risk:g}. Write 5% as 0.05.")
        if self.warm_up < 0:
            raise InputError(f"warm_up must be 0 or more, not {self.warm_up:g}.")
        if self.crash_on not in ("peak", "floor"):
            raise InputError(f'crash_on must be "peak" or "floor", not {self.crash_on!r}.')
        if self.policy not in (known := [name for name, policy in POLICIES.items() if policy.by_trend]):
            raise InputError(
                f"policy must be one of {', '.join(known)}, not {self.policy!r}. "
                "The others go by past lives or by request counters."
            )


def costs_of(restart: float | None, crash: float | None, usual_restart: float = RESTART_COST) -> "Costs":
    """The two costs, with any that is not known filled in."""
    from policies.costs import Costs

    ratio = CRASH_COST / RESTART_COST
    restart = restart or (crash / ratio if crash else usual_restart)
    return Costs(restart, crash or restart * ratio)
