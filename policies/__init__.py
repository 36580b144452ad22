"""Decisions, as pure functions of a model and costs."""

from typing import TYPE_CHECKING

from estimators.exports import on_first_use

__all__ = ["Costs", "IntervalPlan", "cheapest_interval", "restart_at_risk"]

if TYPE_CHECKING:
    from policies.costs import Costs
    from policies.interval import IntervalPlan, cheapest_interval
    from policies.risk import restart_at_risk
else:
    __getattr__ = on_first_use(
        __name__,
        {
            "Costs": "costs",
            "IntervalPlan": "interval",
            "cheapest_interval": "interval",
            "restart_at_risk": "risk",
        },
    )
