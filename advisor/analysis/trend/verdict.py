"""The verdict on one life: the odds of growth, weighed against how much has been lost."""

import math
from dataclasses import dataclass

import numpy as np

from advisor.analysis.trend.lives import Life
from advisor.core.advice import Verdict
from advisor.core.settings import Settings
from advisor.core.wording import DAY, YEAR
from estimators.growth import parameters
from estimators.growth.fit import Fit, Growth, fit_growth
from estimators.growth.restarts import Sawtooth
from estimators.growth.trace import median


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    fit: Fit | None = None
    """None with too few samples, or too few collections."""
    too_slow: bool = False
    """There is growth, but it needs over a year."""

    @property
    def growth(self) -> Growth | None:
        return self.fit.growth if self.fit else None


def judge(
    life: Life,
    settings: Settings,
    *,
    sawtooth: Sawtooth | None = None,
    seen: float = math.inf,
    prior: float = 0.0,
    previous: Verdict | None = None,
) -> Judgement:
    """`seen` is the length of the whole history, and `prior` the log odds that other lives add."""
    warm, floor = life.trace.between(life.start + settings.warm_up), settings.crash_on == "floor"
    fit = fit_growth(warm, floor, sawtooth, suspected=previous == "aging") if len(warm) else None
    if fit is None:
        return Judgement("learning")
    growth, held = fit.growth, previous == "aging"
    if growth is None:
        return Judgement("stable", fit)

    blocks, level = growth.blocks, float(growth.path[-1])
    # A far limit must not hide growth that is large beside the index itself.
    size = max(2 * float(np.abs(fit.whole.highs).max()), growth.posterior.unit)
    usual_peak = 0.0 if floor else median(np.sort(blocks.highs - blocks.levels)[-8:])
    # Without a limit no restart is at stake, so less evidence will do.
    headroom = size / 4 if settings.ceiling is None else settings.ceiling - level - usual_peak
    needed = needed_log_odds(growth.gain, min(headroom, size), seen)
    spare = growth.log_odds + prior + parameters.HYSTERESIS * held - needed
    if (abs(level) if settings.ceiling is None else headroom) > growth.rate * YEAR * (1.2 if held else 1):
        return Judgement("stable", fit, too_slow=spare >= 0)
    if spare >= 0:
        return Judgement(
            "learning" if _may_be_daily_load(life, growth.rate, abs(level), headroom) else "aging", fit
        )
    doubt = parameters.DOUBT * (0.5 if previous == "stable" else 1)
    return Judgement(
        "learning" if spare >= -doubt or growth.log_odds + prior > parameters.CONVINCING else "stable", fit
    )


def needed_log_odds(gained: float, headroom: float, seen: float) -> float:
    """The log odds that `aging` takes, once a life has `gained` so much and so many seconds were `seen`.

    The test is repeated at every round, so weak evidence would pass it sooner or later. It is accepted only
    when the index has used up a good part of its headroom, which chance does not do however often it is
    asked. The first day needs more, since it cannot tell growth from the daily load.
    """
    reach = math.log(max(headroom / gained, 1e-9))
    needed = max(parameters.ODDS_PER_REACH * reach, parameters.LEAST_ODDS)
    return min(needed * (parameters.FIRST_DAY if seen < DAY else 1), parameters.MOST_ODDS)


def _may_be_daily_load(life: Life, rate: float, size: float, headroom: float) -> bool:
    """Whether less than a day of an old life is seen, rising faster than it can have done all along.

    That is mostly the morning's load, and while the limit is far there is time to see the evening.
    """
    seen = life.trace.span
    return seen < DAY and rate * (life.age - seen) > 2 * size and headroom > 2 * rate * seen
