"""`model = "degradation"`: an index that gains gamma increments until it reaches its limit."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from advisor.cli.models.base import Curve, Figure, Outcome, Positive, Solution, Table
from advisor.cli.models.distribution import parse_distribution
from advisor.cli.models.lifetime import ByAge, percent
from advisor.config.fields import Conflicts
from advisor.core.wording import number
from estimators.laws import Constant, Exponential, Gamma
from estimators.lifetime import Lifetime
from estimators.passage import GammaPassage, ShockPassage, Shocks
from policies.threshold import threshold_at, thresholds

_Level = Annotated[float, Field(allow_inf_nan=False, strict=True)]


def _increment(written: Any) -> Gamma:
    law = parse_distribution(written)
    if isinstance(law, Exponential):
        return Gamma(1, law.rate)
    if not isinstance(law, Gamma):
        raise ValueError(
            'Increments are gamma or exponential. Write { kind = "gamma", mean = 2, cv = 0.5 }, '
            "with a small cv for increments that hardly vary."
        )
    return law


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
        if "level" in table and "shocks" in table:
            yield "level", "The threshold policy is for increments per step. Leave out level or shocks."
        if "age" in table and "present_level" not in table:
            yield "age", "The time left depends on where the index stands. Give present_level too."

    def solve(self) -> Solution:
        life = self._passage(self.fresh_level, 0.0)
        time_left = None if self.present_level is None else self._passage(self.present_level, self.age or 0)
        outcomes = self.by_age(life, time_left)
        if not isinstance(life, GammaPassage):
            return Solution(outcomes, ["The threshold policy is for increments per step, not for shocks."])
        return Solution(outcomes | {"threshold": self._threshold(life)})

    def _passage(self, level: float, age: float) -> Lifetime:
        if level >= self.limit:
            return Constant(0.0)
        if self.shocks is None:
            return GammaPassage(self.increment, self.step, self.limit - level)
        shocks = Shocks(self.increment, self.shocks.rate, self.shocks.exponent)
        return ShockPassage(shocks, self.limit - level, age)

    def _threshold(self, growth: GammaPassage) -> Outcome:
        curve = thresholds(growth, self.costs)
        if self.level is None:
            plan = curve.cheapest()
        else:
            plan = threshold_at(growth, self.level - self.fresh_level, self.costs)
        level = self.fresh_level + plan.level
        figures: dict[str, Figure] = asdict(replace(plan, level=level))
        advice = f"Restart above {number(level)}: {percent(plan.crash_probability)} of lives crash first."
        if plan.level == growth.room:
            advice = "Never restart: the level is the limit itself."
        advice += f" That costs {number(plan.cost_rate)} per unit of time."
        if self.present_level is not None:
            room = level - self.present_level
            figures["restart_in"] = wait = (
                float(replace(growth, room=room).quantile(0.5)) if room > 0 else 0.0
            )
            advice += (
                f" The present life gets there in about {number(wait)}." if wait else " It is there now."
            )
        columns = {"cost_rate": curve.cost_rate[::10], "crash_probability": curve.crash_probability[::10]}
        return Outcome(figures, advice, Curve("level", self.fresh_level + curve.levels[::10], columns, level))


MODEL = DegradationModel
