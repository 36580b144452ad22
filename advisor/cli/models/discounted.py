"""`model = "discounted"`: a healthy time, then a failure-prone one, and outages that are discounted."""

from dataclasses import asdict, replace

import numpy as np

from advisor.cli.models.base import Curve, Model, NonNegative, Outcome, Solution
from advisor.cli.models.distribution import Distribution, PositiveDistribution
from advisor.cli.models.units import Units
from advisor.core.wording import number
from policies.discounted import TwoStage, cheapest_discounted, discounted_at, discounted_cost_rate
from policies.search import curve_ages

_UNDISCOUNTED = "With a discount rate of 0 the total cost is infinite, so the cost per unit of time is used."


class DiscountedModel(Model):
    healthy: Distribution
    failure: PositiveDistribution
    repair: Distribution
    restart: Distribution
    repair_cost_rate: NonNegative
    restart_cost_rate: NonNegative
    discount_rate: NonNegative
    restart_after: NonNegative | None = None

    def solve(self, units: Units) -> Solution:
        service = TwoStage(**{key: value for key, value in self if key != "restart_after"})
        if self.restart_after is None:
            plan = cheapest_discounted(service)
        else:
            plan = discounted_at(service, self.restart_after)
        never = discounted_at(service, None)
        cost = f"All future outages are worth {number(plan.total_cost)} today"
        without = number(never.total_cost)
        if not self.discount_rate:
            cost, without = (
                f"Outages cost {units.cost(plan.cost_rate)} {units.per}",
                units.cost(never.cost_rate),
            )
        if plan.restart_after is None:
            advice = f"Never restart: repairing each failure costs least. {cost}."
        else:
            when = f"{units.time(plan.restart_after)} after" if plan.restart_after else "at once when"
            advice = f"Restart {when} the healthy time ends. {cost}, against {without} with no restarts."

        def curve() -> Curve:
            waits = np.append(0.0, curve_ages(self.failure, plan.restart_after))
            rates = discounted_cost_rate(service, waits)
            columns = {"total_cost": rates / self.discount_rate} if self.discount_rate else {}
            columns |= {"cost_rate": rates, "crash_probability": 1 - self.failure.survival(waits)}
            by_crashes = discounted_cost_rate(replace(service, restart_cost_rate=0), waits)
            scale = self.discount_rate or 1
            parts = {"restart_part": (rates - by_crashes) / scale, "crash_part": by_crashes / scale}
            return Curve("restart_after", waits, columns, plan.restart_after, parts)

        notes = [] if self.discount_rate else [_UNDISCOUNTED]
        return Solution({"discounted": Outcome(asdict(plan), advice, curve)}, asdict(never), notes)


MODEL = DiscountedModel
