"""When to restart an aging index: its forecast against its limit, as the policies take it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from advisor.core.advice import Curve
from advisor.core.settings import Settings
from estimators.arrays import FloatArray
from estimators.growth import parameters
from estimators.growth.forecast import Forecast
from estimators.growth.trace import median
from estimators.sampled import Sampled
from policies.table import POLICIES
from policies.threshold import Thresholds, sampled_thresholds
from policies.trend import TrendPlan


@dataclass(frozen=True)
class Timing:
    """A `policies.trend.Outlook`. Levels count from the limit, except in the fields."""

    forecast: Forecast
    settings: Settings
    ceiling: float
    fresh: float
    """The level that a restart leads back to."""
    age: float
    interval: float
    """Between chances to restart: that of the settings, or else that of the samples."""

    @cached_property
    def times(self) -> FloatArray:
        """When each sample path reaches the limit."""
        return self.forecast.times_to(self.ceiling)

    @cached_property
    def _median(self) -> float:
        return median(self.times)

    @cached_property
    def time_left(self) -> Sampled:
        return Sampled(self.times)

    @cached_property
    def whole_life(self) -> Sampled:
        return Sampled(self.age + self.times)

    @cached_property
    def thresholds(self) -> Thresholds:
        forecast, life = self.forecast, max(self.age + self._median, self.interval)
        reserve = parameters.RESERVE * forecast.rate * min(life, forecast.span + self._median)
        overshoots = np.maximum(forecast.overshoots(self.interval), reserve)
        return sampled_thresholds(overshoots, forecast.rate, life, self.settings.costs)

    def time_to(self, level: float) -> float:
        return min((self.ceiling + level - self.forecast.level) / self.forecast.rate, self._median)

    def level_after(self, wait: float) -> float:
        return self.forecast.level + self.forecast.rate * wait - self.ceiling

    @cached_property
    def plan(self) -> TrendPlan:
        """The policy's plan, put off until a restart has something to take away."""
        rule = POLICIES[self.settings.policy].by_trend
        assert rule is not None
        plan = rule(self, self.settings.risk, self.settings.costs)
        least = (1 - parameters.LEAST_LOST) * (self.fresh - self.ceiling)
        if plan.wait is None or plan.level is None:
            return plan
        wait = max(plan.wait, self.time_to(least))
        return replace(plan, wait=wait, level=max(plan.level, least), due=plan.due and wait < self.interval)

    def curve(self, chosen: float | None) -> Curve:
        waits = np.linspace(0, max(float(self.time_left.quantile(0.98)), self.interval), 200)
        waits = np.union1d(waits, [chosen or 0.0])
        return Curve(waits.tolist(), self.plan.weigh(waits).tolist(), self.plan.measure, chosen)
