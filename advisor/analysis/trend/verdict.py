"""The verdict on one life: evidence of growth, weighed against what is at stake."""

import math
from dataclasses import dataclass

from advisor.analysis.trend.lives import Life
from advisor.core.advice import Verdict
from advisor.core.settings import Settings
from advisor.core.wording import DAY, YEAR
from estimators.growth.fit import Growth, fit_growth
from estimators.growth.forecast import Forecast, forecast
from estimators.growth.trace import median

_NEEDED = 1.2
"""Log odds of growth needed when the limit is as far ahead as the stretch is long."""
_PER_REACH = 2.0
"""More for each factor of e that the forecast reaches further: there is time to wait and see."""
_LEAST_NEEDED = 0.5
_DOUBT = 2.0
"""Evidence this close to what is needed is `learning`, not `stable`."""
_HOLD = 2.5
"""How much easier a verdict is kept than reached."""
_GLIMPSE_REACH = 2.0


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    whole: Growth | None = None
    """The fit of the whole life, and of its present stretch. None with too few samples."""
    growth: Growth | None = None
    outlook: Forecast | None = None
    """What follows if there is growth. None where that is plainly not so."""
    too_slow: bool = False
    """There is growth, but it needs over a year."""


def judge(
    life: Life, settings: Settings, *, prior: float = 0.0, jump: float = 0.0, previous: Verdict | None = None
) -> Judgement:
    """`prior` is the log odds of growth that other lives add, and `jump` the size of their jumps."""
    warm = life.trace.between(life.start + settings.warm_up)
    fits = fit_growth(warm, floor=settings.crash_on == "floor") if len(warm) else None
    if fits is None:
        return Judgement("learning")
    whole, growth = fits
    held = _HOLD if previous == "aging" else 0.0
    evidence = growth.evidence + prior + held
    if evidence < _LEAST_NEEDED:
        return Judgement("stable", whole, growth)

    outlook = forecast(growth, whole, jump)
    size = max(abs(outlook.level), growth.posterior.unit)
    ceiling = settings.ceiling
    room = size if ceiling is None else ceiling - outlook.level - median(outlook.peaks.heights[-8:])
    # A far limit must not hide growth that is large beside the index itself.
    reach = max(min(room, size), 0) / (outlook.pace * outlook.span)
    needed = max(_NEEDED + _PER_REACH * math.log(max(reach, 1e-9)), _LEAST_NEEDED)
    if room > outlook.pace * YEAR * (1.2 if held else 1):
        return Judgement("stable", whole, growth, outlook, too_slow=evidence >= needed)
    if evidence >= needed and _is_a_glimpse(life, outlook, size, room):
        return Judgement("learning", whole, growth, outlook)
    if evidence >= needed:
        return Judgement("aging", whole, growth, outlook)
    doubt = _DOUBT / 2 if previous == "stable" else _DOUBT * 1.5 if previous == "learning" else _DOUBT
    return Judgement("learning" if evidence >= needed - doubt else "stable", whole, growth, outlook)


def _is_a_glimpse(life: Life, outlook: Forecast, size: float, room: float) -> bool:
    """Whether less than a day of an old life is seen, rising faster than it can have done all along.

    That is mostly the morning's load, and while the limit is far there is time to see the evening.
    """
    seen = life.trace.span
    recent = outlook.pace * (life.age - seen) > 2 * size
    return seen < DAY and recent and room > _GLIMPSE_REACH * outlook.pace * seen
