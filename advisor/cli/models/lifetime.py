"""`model = "lifetime"`: the risk and interval policies on any time to failure."""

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
from advisor.cli.models.units import Units, percent
from estimators.arrays import FloatArray
from estimators.lifetime import Lifetime
from policies.costs import Costs
from policies.interval import IntervalPlan, cheapest_interval, cheapest_wait, cost_rate, plan_at
from policies.renewal import crash_share
from policies.risk import restart_at_risk
from policies.search import curve_ages


def cost_curve(
    x_name: str, x: FloatArray, rates: FloatArray, crashed: FloatArray, costs: Costs, chosen: float | None
) -> Curve:
    """The cost rate over a setting, split between planned restarts and crashes."""
    by_crashes = rates * crash_share(crashed, costs)
    parts = {"restart_part": rates - by_crashes, "crash_part": by_crashes}
    return Curve(x_name, x, {"cost_rate": rates, "crash_probability": crashed}, chosen, parts)


def cost_against(rate: float, never: float, units: Units) -> str:
    return f"That costs {units.cost(rate)} {units.per}, against {units.cost(never)} with no restarts."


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

    def by_age(self, life: Lifetime, time_left: Lifetime | None, units: Units) -> Solution:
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
        never = plan_at(life, None, self.costs)
        outcomes = {
            policy: self._outcome(life, plan, never, {"restart_in": waits[policy]} if waits else {}, units)
            for policy, plan in (("risk", safe), ("interval", cheap))
        }
        return Solution(outcomes, asdict(never))

    def _outcome(
        self,
        life: Lifetime,
        plan: IntervalPlan,
        never: IntervalPlan,
        present: dict[str, float | None],
        units: Units,
    ) -> Outcome:
        if plan.restart_after is None:
            advice = (
                f"Never restart: running to the crash costs least, {units.cost(never.cost_rate)} {units.per}."
            )
        else:
            advice = (
                f"Restart at age {units.time(plan.restart_after)}: "
                f"{percent(plan.crash_probability)} of lives crash first. "
                + cost_against(plan.cost_rate, never.cost_rate, units)
            )
        for wait in present.values():
            when = "no restart" if wait is None else f"a restart in {units.time(wait)}" if wait else "one now"
            advice += f" The present life needs {when}."

        def curve() -> Curve:
            ages = curve_ages(life, plan.restart_after)
            rates, crashed = cost_rate(life, ages, self.costs), 1 - life.survival(ages)
            return cost_curve("restart_after", ages, rates, crashed, self.costs, plan.restart_after)

        figures: dict[str, Figure] = asdict(plan) | present
        return Outcome(figures, advice, curve)


class LifetimeModel(ByAge):
    failure: PositiveDistribution

    def solve(self, units: Units) -> Solution:
        time_left = None if self.age is None else self.failure.residual(self.age)
        return self.by_age(self.failure, time_left, units)


MODEL = LifetimeModel
