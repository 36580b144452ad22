"""The three policies for an index that has a forecast. Importing this module loads no NumPy."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from estimators.arrays import FloatArray
    from estimators.lifetime import Lifetime
    from policies.costs import Costs
    from policies.threshold import Thresholds

_DAY = 86_400.0


class Outlook(Protocol):
    """The forecast of one life. Levels count from the limit, so they are negative."""

    @property
    def interval(self) -> float:
        """Seconds between chances to restart."""

    @property
    def age(self) -> float: ...

    @property
    def time_left(self) -> "Lifetime": ...

    @property
    def whole_life(self) -> "Lifetime": ...

    @property
    def thresholds(self) -> "Thresholds": ...

    def time_to(self, level: float) -> float:
        """Seconds until the level is reached; negative if that is past."""

    def level_after(self, wait: float) -> float: ...


@dataclass(frozen=True)
class TrendPlan:
    wait: float | None
    """Seconds until the restart. None if no restart pays."""
    level: float | None
    due: bool
    """Whether the present chance is the one to take."""
    measure: str
    weigh: Callable[["FloatArray"], "FloatArray"]
    """The policy's `measure` of a restart after each wait."""


TrendRule = Callable[[Outlook, float, "Costs"], TrendPlan]
"""Takes the accepted risk and the costs."""


def by_risk(outlook: Outlook, risk: float, costs: "Costs") -> TrendPlan:
    """At the quantile of the time left, or at the last level from which a whole life has that risk.

    The quantile alone would recede with every new forecast, and the small risks would add up.
    """
    left, level = outlook.time_left, outlook.thresholds.at_risk(risk).level
    wait = min(float(left.quantile(risk)), max(outlook.time_to(level) + outlook.interval, 0))
    measure = "Risk of a crash before the restart"
    return TrendPlan(wait, level, wait < outlook.interval, measure, lambda waits: 1 - left.survival(waits))


def by_interval(outlook: Outlook, risk: float, costs: "Costs") -> TrendPlan:
    """At the age that costs least in the long run."""
    from policies.interval import cheapest_interval, cost_rate

    def weigh(waits: "FloatArray") -> "FloatArray":
        return _DAY * cost_rate(outlook.whole_life, outlook.age + waits, costs)

    after = cheapest_interval(outlook.whole_life, costs).restart_after
    if after is None:
        return TrendPlan(None, None, False, "Cost per day", weigh)
    wait = max(after - outlook.age, 0)
    return TrendPlan(wait, outlook.level_after(wait), wait < outlook.interval, "Cost per day", weigh)


def by_threshold(outlook: Outlook, risk: float, costs: "Costs") -> TrendPlan:
    """At the first chance after the level that costs least in the long run."""
    import numpy as np

    curve = outlook.thresholds

    def weigh(waits: "FloatArray") -> "FloatArray":
        known = np.array([outlook.time_to(level) for level in curve.levels])
        # Below the lowest level that has any risk, a life only gets shorter.
        shorter = np.maximum(curve.mean_life[0] + waits - known[0], outlook.interval)
        return _DAY * np.where(
            waits < known[0], costs.restart / shorter, np.interp(waits, known, curve.cost_rate)
        )

    plan = curve.cheapest()
    if plan.cost_rate >= curve.never().cost_rate * (1 - 1e-3):
        return TrendPlan(None, None, False, "Cost per day", weigh)
    wait = max(outlook.time_to(plan.level), 0)
    return TrendPlan(wait, plan.level, wait == 0, "Cost per day", weigh)
