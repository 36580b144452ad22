"""Whether the hazard of a crash rises with age and, if it does, the lifetime to plan restarts with."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from estimators.choice import MANY_CRASHES, fit_distribution, rank_distributions
from estimators.distributions import Constant
from estimators.errors import ModelError
from estimators.kaplan_meier import KaplanMeier
from estimators.lifetime import Lifetime, Stretched
from estimators.lives import Lives
from estimators.weibull import WeibullForecast, fit_weibull

FEWEST_CRASHES = 3
_SIGNIFICANCE = 0.05
_START_UP = 0.02
"""A crash within this share of a usual life is a failure to start, which no restart prevents."""
_STEEPEST = 200.0
"""No real lifetime is trusted to repeat more closely than a Weibull of this shape, about 0.6%."""


@dataclass(frozen=True)
class HazardFit:
    """What a set of lives shows about the hazard."""

    crashes: int
    start_up_crashes: int
    """Those among `crashes` that came right after a start. The fit leaves them out."""
    p_value: float | None = None
    """For a constant hazard against a rising one. None with too few crashes."""
    kind: str | None = None
    fitted: Lifetime | None = None
    """The likeliest distribution of that `kind`. Its ages count from `origin`."""
    origin: float = 0.0
    forecast: Lifetime | None = None
    """The predictive distribution of a life. None unless the hazard is shown to rise."""
    cautious: Lifetime | None = None
    """The lifetime to plan with, so that a stated risk holds from few lives and at any age."""

    @property
    def verdict(self) -> Literal["aging", "stable", "learning"]:
        return "aging" if self.forecast else "learning" if self.p_value is None else "stable"


def fit_hazard(lives: Lives, age: float = 0.0) -> HazardFit:
    """Test for a Weibull shape above 1, and forecast with the uncertainty of shape and scale.

    Once the present life, of this `age`, is the longest, the test counts it as censored. A service
    that has long outlived its old crashes is then left alone. The forecast never counts it, since
    policies condition on the age themselves.
    """
    outlived = age > lives.durations.max()
    tested = Lives(np.append(lives.durations, age), np.append(lives.failed, False)) if outlived else lives
    ordered = np.sort(tested.durations)
    start_up = _START_UP * float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])
    early = int(np.count_nonzero(lives.failed & (lives.durations <= start_up)))
    found = HazardFit(lives.failures, early)
    if lives.failures - early < FEWEST_CRASHES:
        return found
    p_value = WeibullForecast(_after(tested, start_up), steepest=_STEEPEST).chance_of_no_aging()
    origin = start_up if early else 0.0
    lives = _after(lives, origin)
    found = replace(found, p_value=p_value, origin=origin)
    if p_value >= _SIGNIFICANCE:
        kind, fitted = _likeliest_weibull(lives)
        return replace(found, kind=kind, fitted=fitted)
    kind, fitted, forecast, cautious = _distributions(lives)
    if origin:
        forecast, cautious = Stretched(forecast, delay=origin), Stretched(cautious, delay=origin)
    return replace(found, kind=kind, fitted=fitted, forecast=forecast, cautious=cautious)


def _after(lives: Lives, origin: float) -> Lives:
    """The lives that passed `origin`, counted from there. A constant hazard stays constant."""
    kept = lives.durations > origin
    return Lives(lives.durations[kept] - origin, lives.failed[kept])


def _likeliest_weibull(lives: Lives) -> tuple[str | None, Lifetime | None]:
    if lives.all_fail_at_one_age:
        return "constant", Constant(float(lives.durations.max()))
    try:
        return "weibull", fit_weibull(lives)
    except ModelError:
        return None, None


def _distributions(lives: Lives) -> tuple[str | None, Lifetime | None, Lifetime, Lifetime]:
    """The kind, the likeliest distribution, the forecast and the cautious lifetime.

    Where many crashes reject the Weibull, the best BIC takes over or, failing that, Kaplan-Meier.
    """
    many = lives.failures >= MANY_CRASHES and not lives.all_fail_at_one_age
    if many and fit_distribution("weibull", lives).judge().poor:
        best = rank_distributions(lives)[0]
        if not best.judge().poor:
            return best.kind, best.fitted, best.fitted, best.fitted
        # The next life falls before the k-th of n crashes with a chance of k / (n + 1), not (k - 1) / n.
        first = lives.durations[lives.failed].min()
        one_more = KaplanMeier(Lives(np.append(lives.durations, first), np.append(lives.failed, True)))
        return "kaplan-meier", KaplanMeier(lives), one_more, one_more
    forecast = WeibullForecast(lives, steepest=_STEEPEST)
    return *_likeliest_weibull(lives), forecast, forecast.cautious(_SIGNIFICANCE)
