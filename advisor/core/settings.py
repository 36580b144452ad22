"""The settings of the advice, with their defaults and their checks."""

import math
from dataclasses import dataclass
from numbers import Real

from advisor.core.advice import INDEX_POLICIES
from advisor.core.errors import InputError
from policies.costs import Costs


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The arguments of `advisor.advise`, which documents them."""

    limit: float | None
    policy: str = "risk"
    risk: float = 0.05
    interval: float | None = None
    restart_cost: float = 1.0
    crash_cost: float = 10.0
    warm_up: float = 0.0
    crash_on: str = "peak"
    lower_is_worse: bool = False
    unit: str = ""
    between_windows: float = 0.0
    """The longest wait for a maintenance window, where the caller places the restart in one itself."""

    @property
    def costs(self) -> Costs:
        return Costs(self.restart_cost, self.crash_cost)

    @property
    def sign(self) -> float:
        """Turns a level into one that rises towards the limit, and back."""
        return -1.0 if self.lower_is_worse else 1.0

    @property
    def ceiling(self) -> float | None:
        """The limit, as one that the index rises towards."""
        return None if self.limit is None else self.sign * float(self.limit)

    def check(self) -> None:
        """Refuse terms that have no meaning."""
        for name in ("limit", "risk", "interval", "restart_cost", "crash_cost", "warm_up"):
            value = getattr(self, name)
            optional = value is None and name in ("limit", "interval")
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
        if self.policy not in INDEX_POLICIES:
            raise InputError(
                f"policy must be one of {', '.join(INDEX_POLICIES)}, not {self.policy!r}. The policies"
                " that need recorded lives or requests belong to the daemon and to `advisor plan`."
            )
