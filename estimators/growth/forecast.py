"""A thousand futures of an index, each with its own parameters, luck and peaks.

In each, the lasting level is a gamma process whose mean follows a power law, and the index crashes when
a peak on top of it reaches the limit.
"""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import FloatArray, floats
from estimators.growth.draws import COUNT, draws, passage_stretch
from estimators.growth.fit import Growth
from estimators.growth.noise import noises
from estimators.growth.peaks import Peaks, measure_peaks
from estimators.growth.stories import catalogue
from estimators.growth.trace import median

_DRIFT = 0.045
"""The scale of the unforeseeable change in a steady pace, over as long again as has been seen."""
_CHANGED_DRIFT = 0.1
"""Added where only the latest stretch of a life tells its pace."""
_SPEEDING_DRIFT = 0.08
"""Added where growth speeds up, since a power law and compounding look alike until they part."""
_MOST_DRIFT = 0.15
_HIDDEN = 1.25
"""By how much a gamma process is more uneven than its fit, in which noise and steps take a part."""
_STEP_WAIT = 3.0
"""A lone step comes again after this many times the stretch, on average."""
_OTHER_LIFE = 0.15
"""The scale of the difference in log pace between two lives."""


@dataclass(frozen=True)
class Forecast:
    """Arrays hold one value per future. Sizes are in the index's unit, times in seconds."""

    level: float
    pace: float
    """The median lasting level and its growth per second, now."""
    level_errors: FloatArray
    paces: FloatArray
    powers: FloatArray
    elapsed: FloatArray
    """Since each power law's origin."""
    jumps: FloatArray
    """The gamma process's scale: the size of its larger jumps."""
    peaks: Peaks
    steps: FloatArray
    """The size of a lone step that may come again."""
    drift: float
    span: float
    """How long a stretch the forecast rests on."""

    def times_to(self, limit: float) -> FloatArray:
        """When each future first reaches `limit`."""
        chance, headroom = draws(), limit - self.level
        room = headroom - self.level_errors - self.peaks.margins(self.paces, chance.patience, headroom)
        reach = max(median(room), 0) / self.pace / self.span
        step = (_STEP_WAIT * chance.step_wait < reach) * self.steps * chance.step_size
        room = np.maximum(room - step, 0)
        paces = self.paces * np.exp(self.drift * min(max(reach, 0.25), 25) ** 0.5 * chance.drift)
        straight = room * passage_stretch(room / self.jumps) / paces
        bent = self.elapsed * np.expm1(np.log1p(self.powers * straight / self.elapsed) / self.powers)
        step_at = _STEP_WAIT * chance.step_wait * self.span
        return floats(np.maximum(bent, np.minimum(step_at, bent + step / paces)))

    def overshoots(self, interval: float) -> FloatArray:
        """How far past an alert level each future gets by the first chance to restart after it.

        The increment that crosses a level is size-biased, Gamma(shape + 1), and the level cuts it at a
        uniform place. Its quantile is Wilson and Hilferty's.
        """
        chance = draws()
        ahead = np.expm1(self.powers * np.log1p(interval / self.elapsed)) * self.elapsed / self.powers
        shape = 1 + ahead * self.paces * np.exp(self.drift * chance.drift) / self.jumps
        crossing = (
            self.jumps * shape * np.maximum(1 - 1 / (9 * shape) + chance.luck / (3 * shape**0.5), 0) ** 3
        )
        # A step crosses the level as often as its share of all growth.
        by_step = chance.step_wait < self.steps / (self.steps + _STEP_WAIT * self.span * self.pace)
        crossing += by_step * self.steps * chance.step_size
        peaks = self.peaks.margins(self.paces, chance.patience)
        overshoots: FloatArray = chance.moment * crossing + peaks + self.level_errors
        return overshoots


def _drift(growth: Growth, whole: Growth) -> float:
    """A pace that has changed in this life may change again."""
    changed = _CHANGED_DRIFT if growth.stretch.span < whole.stretch.span else 0.0
    speeding = _SPEEDING_DRIFT if growth.story(grows=True).power > 1.25 else 0.0
    return min(math.hypot(_DRIFT, 0.7 * whole.bend, changed, speeding), _MOST_DRIFT)


def forecast(growth: Growth, whole: Growth, least_jump: float = 0.0) -> Forecast:
    """Draw stories, noises and coefficients from the posterior, given that there is growth.

    `growth` fits the present stretch of a life, and `whole` all of it.
    """
    posterior, known, chance = growth.posterior, catalogue(), draws()
    design, unit, span = posterior.design, posterior.unit, growth.stretch.span
    weights = posterior.sides[True].weights
    cumulative = weights.T.cumsum()
    noise, story = np.divmod(cumulative.searchsorted(chance.entry * cumulative[-1]), len(weights))
    story += known.sides[True].start
    at = np.ravel_multi_index((story, noise), posterior.residual.shape)
    scale = np.sqrt(posterior.residual.take(at) / design.freedom.take(at))
    per_score = design.growing_scale.take(at)

    # Growth is positive and its error skewed upwards, so the error is taken as a factor.
    score = np.maximum(posterior.growing_score.take(at), scale)
    jumps = noises(growth.blocks.count).walks[noise] * scale**2 / (score * per_score)
    # The variance of n gamma increments of shape k is known to within (2 + 6 / k) / n, mostly from below.
    doubt = np.minimum(2 / growth.blocks.count + 6 * jumps / (score * per_score), 0.5)
    wider = _HIDDEN * np.exp(np.sqrt(doubt) * chance.unevenness + doubt)
    factor = np.exp(chance.growth * np.sqrt(np.where(jumps > 0, wider, 1)) * scale / score)
    rise = score * factor * per_score
    passing = (posterior.passing_score.take(at) - rise * design.overlap.take(at)) * design.passing_scale.take(
        at
    )
    levels = (
        (design.lasting[:, -1] @ posterior.values)[noise]
        + passing * design.passing_lead.take(at)
        + rise * design.growing_lead.take(at)
        + chance.level * scale * np.sqrt(np.maximum(design.end_variance, 0))[noise]
    )

    onsets, powers = known.onsets, known.powers
    end_slopes = (
        powers * (1 - onsets) ** (powers - 1) / ((1 - onsets) ** powers - np.maximum(-onsets, 0) ** powers)
    )
    paces = rise * end_slopes[story] * unit / span
    jumps = jumps * wider * unit
    peaks, fresh_jump = measure_peaks(growth, grows=True)
    centre, pace = median(levels), median(paces)
    level = posterior.origin + unit * centre + float(growth.stepped[-1]) + fresh_jump
    if growth.floor:
        level -= growth.ahead * pace * span / growth.blocks.count
    return Forecast(
        level=level,
        pace=pace,
        level_errors=unit * (levels - centre),
        paces=paces,
        powers=powers[story],
        elapsed=(1 - onsets[story]) * span,
        jumps=np.maximum(jumps, max(least_jump, 1e-9 * unit)),
        peaks=peaks,
        steps=np.maximum(known.steps[story] * passing * unit, max(fresh_jump, float(growth.stepped[-1]))),
        drift=_drift(growth, whole),
        span=span,
    )


def borrowed_forecast(level: float, pace: float, jump: float, peaks: Peaks, span: float) -> Forecast:
    """Steady growth from `level`, like that of another life which was seen for `span` seconds."""
    ones = np.ones(COUNT)
    spread = np.hypot(_OTHER_LIFE, min(jump / (pace * span), 1) ** 0.5)
    paces = pace * np.exp(spread * draws().growth)
    jumps = max(jump, 1e-9 * pace * span) * ones
    return Forecast(level, pace, 0 * ones, paces, ones, span * ones, jumps, peaks, 0 * ones, _DRIFT, span)
