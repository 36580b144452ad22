"""Whether crashes come with age and, if they do, a cautious forecast of a life."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray, floats
from estimators.choice import MANY_CRASHES, fit_distribution, rank_distributions
from estimators.kaplan_meier import KaplanMeier
from estimators.lifetime import Lifetime, Stretched
from estimators.lives import Lives
from estimators.weibull import WeibullForecast

FEWEST_CRASHES = 3
_SIGNIFICANCE = 0.05
_START_UP = 0.02
"""A crash within this share of a usual life is a failure to start, which no restart prevents."""
_STEEPEST = 200.0
"""No real lifetime is trusted to repeat more closely than a Weibull of this shape, about 0.6%."""


@dataclass(frozen=True)
class Wear:
    crashes: int
    start_up_crashes: int
    """Among `crashes`. They are left out of the rest."""
    p_value: float | None = None
    """Of a constant hazard against a rising one. None with too few crashes."""
    forecast: Lifetime | None = None
    """None unless the hazard is shown to rise."""
    kind: str | None = None
    """Of the law that the forecast rests on."""

    @property
    def verdict(self) -> Literal["aging", "stable", "learning"]:
        return "aging" if self.forecast else "learning" if self.p_value is None else "stable"


def find_wear(lives: Lives) -> Wear:
    """Test for a Weibull shape above 1, and forecast with the uncertainty of shape and scale.

    A few lives pass the test when they happen to lie close together, and would then promise too
    much. The forecast's prior leans towards small shapes to make up for that. Where many crashes
    reject the Weibull, the law with the best BIC takes over or, failing that, Kaplan-Meier.
    """
    ordered = np.sort(lives.durations)
    start_up = _START_UP * float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])
    started = lives.durations > start_up
    crashes, early = lives.failures, int(np.count_nonzero(lives.failed & ~started))
    if crashes - early < FEWEST_CRASHES:
        return Wear(crashes, early)
    # Counting ages from the end of start-up keeps a constant hazard constant.
    later = Lives(lives.durations[started] - start_up, lives.failed[started])
    p_value = WeibullForecast(later, steepest=_STEEPEST).chance_of_no_aging()
    if p_value >= _SIGNIFICANCE:
        return Wear(crashes, early, p_value)
    kind, forecast = _forecast(later if early else lives)
    return Wear(crashes, early, p_value, Stretched(forecast, delay=start_up) if early else forecast, kind)


def _forecast(lives: Lives) -> tuple[str, Lifetime]:
    telling = lives.failures >= MANY_CRASHES and not lives.all_fail_at_one_age
    if telling and fit_distribution("weibull", lives).judge().poor:
        best = rank_distributions(lives)[0]
        if not best.judge().poor:
            return best.kind, best.fitted
        # The next life falls before the k-th of n crashes with a chance of k / (n + 1), not (k - 1) / n.
        first = lives.durations[lives.failed].min()
        one_more = Lives(np.append(lives.durations, first), np.append(lives.failed, True))
        return "kaplan-meier", KaplanMeier(one_more)
    forecast = WeibullForecast(lives, doubt=min(lives.failures / 2 - 1, 1), steepest=_STEEPEST)
    mean = float(lives.durations.sum()) / lives.failures
    return "weibull", _Mortal(forecast, 2 * float(lives.durations.max()), mean)


@dataclass(frozen=True)
class _Mortal(Lifetime):
    """From an age far beyond all experience, the average hazard is added.

    The remote chance of a tiny shape would otherwise make the mean life infinite, and a crash free.
    """

    life: Lifetime
    beyond: float
    mean_seen: float

    def survival(self, age: ArrayLike) -> FloatArray:
        excess = np.maximum(floats(age) - self.beyond, 0)
        return self.life.survival(age) * np.exp(-excess / self.mean_seen)
