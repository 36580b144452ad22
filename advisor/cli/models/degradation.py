"""`model = "degradation"`: an index that gains gamma increments until it reaches its limit."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from advisor.cli.models.base import Figure, Outcome, Positive, Solution, Table
from advisor.cli.models.distribution import parse_distribution
from advisor.cli.models.lifetime import ByAge, cost_against, cost_curve
from advisor.cli.models.units import Units, percent
from advisor.config.fields import Conflicts
from estimators.distributions import Constant, Exponential, Gamma
from estimators.lifetime import Lifetime
from estimators.passage import GammaPassage, ShockPassage, Shocks
from policies.threshold import threshold_at, thresholds

_Level = Annotated[float, Field(allow_inf_nan=False, strict=True)]


def _increment(written: Any) -> Gamma:
    increment = parse_distribution(written)
    if isinstance(increment, Exponential):
        return Gamma(1, increment.rate)
    if not isinstance(increment, Gamma):
        raise ValueError(
            'Increments are gamma or exponential. Write { kind = "gamma", mean = 2, cv = 0.5 }, '
            "with a small cv for increments that hardly vary."
        )
    return increment


class _Shocks(Table):
    rate: Positive
    exponent: Positive = 1.0


class DegradationModel(ByAge):
    increment: Annotated[Gamma, PlainValidator(_increment)]
    step: Positive = 1.0
    shocks: _Shocks | None = None
    limit: _Level
    fresh_level: _Level = 0.0
    present_level: _Level | None = None
    level: _Level | None = None

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        given = {key: value for key, value in table.items() if isinstance(value, int | float)}
        fresh, limit = given.get("fresh_level", 0), given.get("limit")
        if limit is not None and limit <= fresh:
            yield "limit", f"This must be above the level of a fresh start, {fresh:g}."
        elif limit is not None and not fresh <= given.get("level", fresh) <= limit:
            yield "level", f"This must lie between a fresh start, {fresh:g}, and the limit, {limit:g}."
        if "age" in table and "present_level" not in table:
            yield "age", "The time left depends on where the index stands. Give present_level too."

    def solve(self, units: Units) -> Solution:
        life = self._passage(self.fresh_level, self.limit, 0.0)
        time_left = None if self.present_level is None else self._time_to(self.limit, self.present_level)
        solution = self.by_age(life, time_left, units)
        return replace(solution, outcomes={**solution.outcomes, "threshold": self._threshold(life, units)})

    def _passage(self, start: float, end: float, age: float) -> GammaPassage | ShockPassage:
        if self.shocks is None:
            return GammaPassage(self.increment, self.step, end - start)
        return ShockPassage(Shocks(self.increment, self.shocks.rate, self.shocks.exponent), end - start, age)

    def _time_to(self, level: float, present: float) -> Lifetime:
        return Constant(0.0) if present >= level else self._passage(present, level, self.age or 0)

    def _threshold(self, growth: GammaPassage | ShockPassage, units: Units) -> Outcome:
        curve = thresholds(growth, self.costs)
        if self.level is None:
            plan = curve.cheapest()
        else:
            plan = threshold_at(growth, self.level - self.fresh_level, self.costs)
        level, never = self.fresh_level + plan.level, curve.never()
        figures: dict[str, Figure] = asdict(replace(plan, level=level))
        advice = (
            f"Restart above {units.level(level)}: {percent(plan.crash_probability)} of lives crash first. "
            + cost_against(plan.cost_rate, never.cost_rate, units)
        )
        if plan.level == never.level:
            advice = f"Never restart: running to the limit costs {units.cost(plan.cost_rate)} {units.per}."
        if self.present_level is not None:
            figures["restart_in"] = wait = float(self._time_to(level, self.present_level).quantile(0.5))
            there = (
                f"The present life gets there in about {units.time(wait)}." if wait else "It is there now."
            )
            advice += f" {there}"
        levels, rates, crashed = (
            each[::10] for each in (curve.levels, curve.cost_rate, curve.crash_probability)
        )
        return Outcome(
            figures, advice, cost_curve("level", self.fresh_level + levels, rates, crashed, self.costs, level)
        )


MODEL = DegradationModel
