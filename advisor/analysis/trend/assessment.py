"""The engine's answer: the advice, and what a page or another policy may want beside it."""

from dataclasses import dataclass

import numpy as np

from advisor.analysis.trend.experience import Experience
from advisor.analysis.trend.timing import Timing
from advisor.core.advice import Advice, Curve
from estimators.arrays import FloatArray
from estimators.lifetime import Lifetime
from estimators.sampled import Sampled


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

    @property
    def time_left(self) -> Lifetime | None:
        return Sampled(self.timing.times) if self.timing else None

    def band(self) -> Band | None:
        if self.timing is None:
            return None
        outlook, sign = self.timing.outlook, self.timing.settings.sign
        end = max(float(np.quantile(self.timing.times, 0.95)), 0.1 * outlook.span)
        top = max(self.timing.ceiling - outlook.level, 0) + 3 * outlook.pace * end
        levels = outlook.level + top * np.linspace(0, 1, 80) ** 1.5
        reached = np.array([np.quantile(outlook.times_to(level), (0.95, 0.5, 0.05)) for level in levels])
        waits = np.linspace(0, end, 60)
        slow, middle, fast = (
            sign * np.interp(waits, np.maximum.accumulate(when), levels) for when in reached.T
        )
        return Band(self.as_of + waits, np.minimum(slow, fast), middle, np.maximum(slow, fast))

    def curve(self) -> Curve | None:
        return self.timing.curve(self.advice.restart_in_seconds) if self.timing else None
