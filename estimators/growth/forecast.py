"""A thousand sample paths of an index, each with its own parameters, process noise and peaks.

In each, the level is a gamma process whose mean follows a power law, and the index crashes when
a peak on top of it reaches the limit.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import FloatArray, floats
from estimators.growth import parameters
from estimators.growth.draws import COUNT, draws, passage_stretch
from estimators.growth.fit import Growth
from estimators.growth.floor import Floor, find_floor
from estimators.growth.models import catalogue
from estimators.growth.noise import noises
from estimators.growth.peaks import NO_EXPOSURE, Exposure
from estimators.growth.trace import deviation, median


@dataclass(frozen=True)
class Forecast:
    """Arrays hold one value per sample path. Sizes are in the index's unit, times in seconds."""

    level: float
    rate: float
    """The median level and its growth per second, now."""
    level_errors: FloatArray
    rates: FloatArray
    powers: FloatArray
    elapsed: FloatArray
    """Since each power law's origin."""
    scales: FloatArray
    """The gamma process's scale: the size of its larger jumps."""
    steps: FloatArray
    """The size of a lone step that may come again."""
    drift: float
    span: float
    """How long a window the forecast rests on."""
    peaks: Exposure = NO_EXPOSURE

    def times_to(self, limit: float) -> FloatArray:
        """When each sample path first reaches `limit`."""
        chance, headroom = draws(), limit - self.level
        left = headroom - self.level_errors - self.peaks.margins(self.rates, chance.peak, headroom)
        reach = max(median(left), 0) / self.rate / self.span
        step = (parameters.STEP_WAIT * chance.step_wait < reach) * self.steps * chance.step_size
        left = np.maximum(left - step, 0)
        rates = self.rates * np.exp(self.drift * min(max(reach, 0.25), 25) ** 0.5 * chance.drift)
        straight = left * passage_stretch(left / self.scales) / rates
        bent = self.elapsed * np.expm1(np.log1p(self.powers * straight / self.elapsed) / self.powers)
        step_at = parameters.STEP_WAIT * chance.step_wait * self.span
        return floats(np.maximum(bent, np.minimum(step_at, bent + step / rates)))

    def overshoots(self, interval: float) -> FloatArray:
        """How far past an alert level each sample path gets by the first chance to restart after it.

        The increment that crosses a level is size-biased, Gamma(shape + 1), and the level cuts it at a
        uniform place. Its quantile is Wilson and Hilferty's.
        """
        chance = draws()
        ahead = np.expm1(self.powers * np.log1p(interval / self.elapsed)) * self.elapsed / self.powers
        shape = 1 + ahead * self.rates * np.exp(self.drift * chance.drift) / self.scales
        crossing = (
            self.scales * shape * np.maximum(1 - 1 / (9 * shape) + chance.process / (3 * shape**0.5), 0) ** 3
        )
        # A step crosses the level as often as its share of all growth.
        by_step = chance.step_wait < self.steps / (self.steps + parameters.STEP_WAIT * self.span * self.rate)
        crossing += by_step * self.steps * chance.step_size
        peaks = self.peaks.margins(self.rates, chance.peak)
        overshoots: FloatArray = chance.moment * crossing + peaks + self.level_errors
        return overshoots


def _drift(growth: Growth) -> float:
    """A rate that has changed in this life may change again, and one that speeds up may compound."""
    centres = growth.blocks.centres
    first = int(centres.size * min(max(growth.settled, 1 / 6), 0.5))
    path, clock = (growth.path[:-1] - growth.stepped)[first:], centres[first:]
    strays = path - np.interp(clock, clock[[0, -1]], path[[0, -1]])
    bend = deviation(strays) / max(float(path.max() - path.min()), 1e-9 * growth.posterior.unit)
    changed = parameters.CHANGED_DRIFT * (growth.recent or growth.model.power > 1.25)
    return min(math.hypot(parameters.DRIFT, parameters.BEND_DRIFT * bend, changed), parameters.MOST_DRIFT)


def sample_paths(growth: Growth, least_scale: float = 0.0) -> Forecast:
    """Draw models, noises and coefficients from the posterior, given that there is growth. No peaks yet.

    `least_scale` is the size of the jumps of other lives.
    """
    posterior, known, chance = growth.posterior, catalogue(), draws()
    design, unit, span = posterior.design, posterior.unit, growth.blocks.window.span
    weights = posterior.hypotheses[True].weights
    cumulative = weights.T.cumsum()
    noise, model = np.divmod(cumulative.searchsorted(chance.entry * cumulative[-1]), len(weights))
    model += known.hypotheses[True].start
    at = np.ravel_multi_index((model, noise), posterior.residual.shape)
    scale = np.sqrt(posterior.residual.take(at) / design.freedom.take(at))
    per_score = design.trend_scale.take(at)

    # Growth is positive and its error skewed upwards, so the error is taken as a factor.
    score = np.maximum(posterior.trend_score.take(at), scale)
    scales = noises(growth.blocks.count).walks[noise] * scale**2 / (score * per_score)
    # The variance of n gamma increments of shape k is known to within (2 + 6 / k) / n, mostly from below.
    doubt = np.minimum(2 / growth.blocks.count + 6 * scales / (score * per_score), 0.5)
    wider = parameters.HIDDEN_VARIANCE * np.exp(np.sqrt(doubt) * chance.unevenness + doubt)
    factor = np.exp(chance.growth * np.sqrt(np.where(scales > 0, wider, 1)) * scale / score)
    rise = score * factor * per_score
    transient = posterior.transient_score.take(at) - rise * design.overlap.take(at)
    transient *= design.transient_scale.take(at)
    levels = (
        (design.smoother[:, -1] @ posterior.values)[noise]
        + transient * design.transient_lead.take(at)
        + rise * design.trend_lead.take(at)
        + chance.level * scale * np.sqrt(np.maximum(design.end_variance, 0))[noise]
    )

    onsets, powers = known.onsets, known.powers
    rates = rise * known.end_slopes[model] * unit / span
    centre, stepped = median(levels), float(growth.stepped[-1])
    return Forecast(
        level=posterior.origin + unit * centre + stepped + growth.lag,
        rate=median(rates),
        level_errors=unit * (levels - centre),
        rates=rates,
        powers=powers[model],
        elapsed=(1 - onsets[model]) * span,
        scales=np.maximum(scales * wider * unit, max(least_scale, growth.exact_scale, 1e-9 * unit)),
        steps=np.maximum(known.steps[model] * transient * unit, max(stepped, 0)),
        drift=_drift(growth),
        span=span,
    )


def borrowed_paths(level: float, rate: float, scale: float, span: float) -> Forecast:
    """Steady growth from `level`, like that of another life which was seen for `span` seconds."""
    ones = np.ones(COUNT)
    spread = np.hypot(parameters.LIFE_TO_LIFE, min(scale / (rate * span), 1) ** 0.5)
    rates = rate * np.exp(spread * draws().growth)
    scales = max(scale, 1e-9 * rate * span) * ones
    return Forecast(level, rate, 0 * ones, rates, ones, span * ones, scales, 0 * ones, parameters.DRIFT, span)


def with_peaks(paths: Forecast, floor: Floor, growth: Growth | None, fresh_headroom: float) -> Forecast:
    """Put the peaks of the whole history on top of the paths, and count nothing twice.

    The fit cannot tell a long spell of load from growth, and takes some of it for level and for jumps. As
    far as such load has come and gone before, it is among the peaks, and so is taken out of both.
    """
    peaks, present = floor.peaks(growth), floor
    if growth and growth.sustained > 2 * floor.rate * paths.span:
        # This growth is faster than that of the history, whose floor would lag behind it.
        hold = parameters.FLOOR_HOLD * paths.span
        present = find_floor(growth.blocks.window, growth.sustained / paths.span, hold)
    lowest = present.level(growth) if growth else floor.latest
    level = min(paths.level, max(lowest, paths.level - floor.load))
    fresh_step = max(floor.reading - level - peaks.highest, 0)
    scale, error = float(paths.scales.sum()) / COUNT, deviation(paths.level_errors)
    loaded = floor.load / (parameters.LOAD_IN_JUMPS * paths.rate * paths.span)
    kept = max(min(1 / (1 + loaded**2), 2 * floor.scale / scale), 1e-9)
    return replace(
        paths,
        level=level + fresh_step,
        level_errors=paths.level_errors * (present.error / error if error > present.error else 1),
        scales=paths.scales * kept,
        steps=np.maximum(paths.steps, fresh_step),
        peaks=peaks.exposure(fresh_headroom),
    )
