"""`model = "lifetime"`: the risk and interval policies on any time to failure."""

import math
from dataclasses import asdict

from advisor.cli.models.base import (
    Curve,
    Figure,
    Model,
    NonNegative,
    Outcome,
    Positive,
    Probability,
    Solution,
)
from advisor.cli.models.distribution import PositiveDistribution
from advisor.core.wording import number
from estimators.lifetime import Lifetime
from policies.costs import Costs
from policies.interval import IntervalPlan, cheapest_interval, cheapest_wait, cost_rate, plan_at
from policies.risk import restart_at_risk
from policies.search import curve_ages


def percent(share: float) -> str:
    return f"{number(100 * share)}%"


class ByAge(Model):
    """The keys of the two policies that restart at an age."""

    restart_cost: Positive = 1.0
    crash_cost: Positive = 10.0
    risk: Probability = 0.05
    restart_after: Positive | None = None
    age: NonNegative | None = None

    @property
    def costs(self) -> Costs:
        return Costs(self.restart_cost, self.crash_cost)

    def by_age(self, life: Lifetime, time_left: Lifetime | None) -> dict[str, Outcome]:
        """Both policies for lives that start fresh and, given its `time_left`, for the present one."""
        safe = plan_at(life, restart_at_risk(life, self.risk), self.costs)
        cheap = (
            plan_at(life, self.restart_after, self.costs)
            if self.restart_after
            else cheapest_interval(life, self.costs)
        )
        waits: dict[str, float | None] = {}
        if time_left is not None:
            waits["risk"] = restart_at_risk(time_left, self.risk)
            waits["interval"] = (
                max(self.restart_after - (self.age or 0), 0.0)
                if self.restart_after
                else cheapest_wait(time_left, self.costs, cheap.cost_rate)
            )
        return {
            policy: self._outcome(life, plan, {"restart_in": waits[policy]} if waits else {})
            for policy, plan in (("risk", safe), ("interval", cheap))
        }

    def _outcome(self, life: Lifetime, plan: IntervalPlan, present: dict[str, float | None]) -> Outcome:
        never = float(cost_rate(life, math.inf, self.costs))
        if plan.restart_after is None:
            advice = f"Never restart: running to the crash costs least, {number(never)} per unit of time."
        else:
            advice = (
                f"Restart at age {number(plan.restart_after)}: {percent(plan.crash_probability)} of lives "
                f"crash first. That costs {number(plan.cost_rate)} per unit of time, against "
                f"{number(never)} with no restarts."
            )
        for wait in present.values():
            when = "no restart" if wait is None else f"a restart in {number(wait)}" if wait else "one now"
            advice += f" The present life needs {when}."

        def curve() -> Curve:
            ages = curve_ages(life, plan.restart_after)
            costs = cost_rate(life, ages, self.costs)
            columns = {"cost_rate": costs, "crash_probability": 1 - life.survival(ages)}
            return Curve("restart_after", ages, columns, plan.restart_after)

        figures: dict[str, Figure] = asdict(plan) | present
        return Outcome(figures, advice, curve)


class LifetimeModel(ByAge):
    failure: PositiveDistribution

    def solve(self) -> Solution:
        time_left = None if self.age is None else self.failure.residual(self.age)
        return Solution(self.by_age(self.failure, time_left))


MODEL = LifetimeModel
