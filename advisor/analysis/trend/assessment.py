"""The advice by trend, and what a page or another policy may want beside it."""

from dataclasses import dataclass

import numpy as np

from advisor.analysis.trend.experience import Experience
from advisor.analysis.trend.timing import Timing
from advisor.core.advice import Advice, Curve
from advisor.core.fit import NEVER, Expected, Fit
from estimators.arrays import FloatArray
from estimators.growth.trace import median
from estimators.lifetime import Lifetime


@dataclass(frozen=True)
class Band:
    """The 90% band and the median of the highest reading up to each Unix time."""

    times: FloatArray
    low: FloatArray
    median: FloatArray
    high: FloatArray


@dataclass(frozen=True)
class Assessment:
    advice: Advice
    as_of: float
    """The time of the last usable sample."""
    life_starts: tuple[float, ...]
    """When later lives began, given or found."""
    growth_began: float | None
    onsets: tuple[tuple[float, float, float], ...]
    """For the latest earlier lives that aged: their start, where growth began, and their end."""
    experience: Experience
    timing: Timing | None = None
    limit_learned: bool = False
    """Whether the advice's limit is the level of the last crash."""

    @property
    def time_left(self) -> Lifetime | None:
        return self.timing.time_left if self.timing else None

    def band(self) -> Band | None:
        if self.timing is None:
            return None
        forecast, sign = self.timing.forecast, self.timing.settings.sign
        end = max(float(np.quantile(self.timing.times, 0.95)), 0.1 * forecast.span)
        top = max(self.timing.ceiling - forecast.level, 0) + 3 * forecast.rate * end
        levels = forecast.level + top * np.linspace(0, 1, 80) ** 1.5
        reached = np.array([np.quantile(forecast.times_to(level), (0.95, 0.5, 0.05)) for level in levels])
        waits = np.linspace(0, end, 60)
        slow, middle, fast = (
            sign * np.interp(waits, np.maximum.accumulate(when), levels) for when in reached.T
        )
        return Band(self.as_of + waits, np.minimum(slow, fast), middle, np.maximum(slow, fast))

    def fitted(self) -> Fit | None:
        """The growth model of the forecast."""
        if self.timing is None:
            return None
        forecast = self.timing.forecast
        rate, scale, exponent = forecast.rate, median(forecast.scales), median(forecast.powers)
        return Fit("gamma", {"growth_per_second": rate, "scale_size": scale, "exponent": exponent})

    def expected(self) -> list[Expected]:
        """The long-run result of the policy in use, of the cheapest threshold, and of never restarting."""
        timing = self.timing
        if timing is None or self.advice.caution == "restart_will_not_help":
            return []
        curve, settings = timing.thresholds, timing.settings
        cheapest = curve.cheapest()
        plans = {"threshold": (cheapest.level, cheapest)}
        if (level := timing.plan.level) is not None:
            row = min(int(curve.levels.searchsorted(level)), curve.levels.size - 1)
            plans = {settings.policy: (level, curve.plan(row))} | plans
        return [
            Expected(
                policy=name,
                restart_level=None if level is None else settings.sign * (timing.ceiling + level),
                crash_probability=plan.crash_probability,
                cost_per_second=plan.cost_rate,
            )
            for name, (level, plan) in (*plans.items(), (NEVER, (None, curve.never())))
        ]

    def curve(self) -> Curve | None:
        return self.timing.curve(self.advice.restart_in_seconds) if self.timing else None
