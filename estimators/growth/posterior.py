"""How well every story, under every noise, explains the blocks.

For block values y = X c + noise with covariance s^2 C, a flat prior on the coefficients c (in units of
the range of y) and Jeffreys' prior on s, the evidence is

    |C|^(-1/2) |X' C^-1 X|^(-1/2) Gamma(d / 2) (pi * RSS)^(-d / 2),    d = blocks - coefficients,

times the probability that the coefficients have the sign that the story asks for. All that does not
depend on y is computed once per layout of blocks.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln, ndtr

from estimators.arrays import FloatArray
from estimators.growth.blocks import Blocks
from estimators.growth.noise import noises
from estimators.growth.stories import block_shapes, catalogue

FINEST = 0.004
"""No story is trusted more finely than this share of the range, however clean the data."""
_NEGLIGIBLE = 10.0
"""Log weight below the best of its side at which a pair of noise and story is dropped."""
_AIMLESS = 0.2
"""Prior weight of a walk in a healthy story: health mostly returns to its level."""
_FALL_ODDS = 0.3
"""Prior weight of a passing part that falls, where the story has it rise."""


@dataclass(frozen=True)
class Design:
    """Arrays of (noises, stories) unless noted. The constant is projected out of everything."""

    passing: FloatArray  # (stories, blocks)
    growing: FloatArray  # (stories, blocks)
    precision: FloatArray  # (noises, blocks, blocks)
    passing_scale: FloatArray
    """1 / norm of the passing term; 0 where there is none."""
    overlap: FloatArray
    """The growing term's component along the normalised passing term."""
    growing_scale: FloatArray
    """1 / norm of what is left of the growing term."""
    freedom: FloatArray  # (stories,)
    log_weight: FloatArray
    least_residual: FloatArray  # (noises,)
    lasting: FloatArray  # (noises, blocks + 1, blocks)
    """Turns residuals into their lasting part (constant and walk) at each block, and at the end."""
    end_variance: FloatArray  # (noises,)
    passing_lead: FloatArray
    growing_lead: FloatArray
    """What a unit of each term adds at the end, beyond what `lasting` makes of it."""


@lru_cache(maxsize=32)
def _design(count: int, places: tuple[int, ...]) -> Design:
    known, noise, kept = catalogue(), noises(count), np.array(places)
    passing, growing = (shapes[:, kept] for shapes in block_shapes(count))
    covariance = noise.covariances[:, kept][:, :, kept]
    inverse = np.linalg.inv(covariance)
    sums = inverse.sum(axis=2)
    total = sums.sum(axis=1)
    averager = sums / total[:, None]
    precision = inverse - sums[:, :, None] * averager[:, None, :]

    weighted = passing @ precision
    passing_scale = _inverse_root(np.einsum("nsb,sb->ns", weighted, passing), known.passes)
    overlap = np.einsum("nsb,sb->ns", weighted, growing) * passing_scale
    left = np.einsum("nsb,sb->ns", growing @ precision, growing) - overlap**2
    growing_scale = _inverse_root(left, known.grows)

    freedom = kept.size - 1.0 - known.passes - known.grows
    log_weight = (
        (noise.log_priors - (np.linalg.slogdet(covariance)[1] + np.log(total)) / 2)[:, None]
        + (known.log_priors + gammaln(freedom / 2) - freedom / 2 * np.log(np.pi))
        + np.log(np.where((noise.walks[:, None] > 0) & ~known.grows, _AIMLESS, 1))
        + np.log(np.where(known.passes, passing_scale, 1) * np.where(known.grows, growing_scale, 1))
    )

    to_end = (kept + 0.5) / count
    with_walk = noise.walks[:, None, None] * np.vstack((noise.walk_covariance[kept][:, kept], to_end))
    lasting = averager[:, None, :] + with_walk @ precision
    end = lasting[:, -1]
    end_variance = noise.walks * (1 - 2 * end @ to_end) + np.einsum("na,nab,nb->n", end, covariance, end)
    least = FINEST**2 * np.trace(precision, axis1=1, axis2=2)
    return Design(
        passing, growing, precision, passing_scale, overlap, growing_scale,
        freedom, log_weight, least, lasting, end_variance, 1 - end @ passing.T, 1 - end @ growing.T,
    )  # fmt: skip


def _inverse_root(square: FloatArray, present: NDArray[np.bool_]) -> FloatArray:
    """A term that the blocks barely show, as across a gap, is held by its prior instead."""
    return np.where(present, 1 / np.sqrt(np.maximum(square, 1e-6)), 0.0)


@dataclass(frozen=True)
class Posterior:
    """The pairs of noise and story that matter, one entry each. Levels are scaled: see `unit`."""

    design: Design
    values: FloatArray
    origin: float
    unit: float
    """The index's level is `origin` + `unit` * a scaled level."""
    noise: NDArray[np.intp]
    story: NDArray[np.intp]
    weights: FloatArray
    passing_score: FloatArray
    growing_score: FloatArray
    """The two coefficients along orthonormal directions, each with error `scale`."""
    scale: FloatArray
    log_odds: float
    """Of lasting growth against none."""
    log_evidence: float
    """Of all stories together, for comparing two versions of the same blocks."""

    @cached_property
    def best(self) -> tuple[int, int]:
        """The likeliest entry of the likeliest story without growth, and with it."""
        grows = catalogue().grows
        by_story = np.bincount(self.story, self.weights, minlength=grows.size)
        healthy, aging = (
            int((self.weights * (self.story == (by_story * kind).argmax())).argmax())
            for kind in (~grows, grows)
        )
        return healthy, aging

    def coefficients(self, entry: int) -> tuple[float, float]:
        """Scaled sizes of the passing and the growing term."""
        at, design = (self.noise[entry], self.story[entry]), self.design
        growth = self.growing_score[entry] * design.growing_scale[at]
        passing = (self.passing_score[entry] - growth * design.overlap[at]) * design.passing_scale[at]
        return float(passing), float(growth)

    def given_back(self, entry: int) -> float:
        """The largest fall of an entry's growth and walk, as a share of its growth."""
        passing, growth = self.coefficients(entry)
        grown = (self.path(entry)[:-1] - self.origin) / self.unit - passing * self.design.passing[
            self.story[entry]
        ]
        return float((np.maximum.accumulate(grown) - grown).max()) / max(growth, 1e-9)

    def path(self, entry: int) -> FloatArray:
        """The lasting level at each block and at the end, in the index's unit."""
        passing, growth = self.coefficients(entry)
        story = self.story[entry]
        told = passing * self.design.passing[story] + growth * self.design.growing[story]
        lasting = self.design.lasting[self.noise[entry]] @ (self.values - told)
        path: FloatArray = np.append(told, passing + growth) + lasting
        return self.origin + self.unit * path


def weigh(blocks: Blocks, values: FloatArray) -> Posterior:
    """The posterior over stories and noises, given one value per block."""
    design, known = _design(blocks.count, tuple(blocks.places.tolist())), catalogue()
    origin = float(values.min())
    unit = float(values.max() - origin) or 1.0
    scaled = (values - origin) / unit

    weighted = design.precision @ scaled
    passing = (weighted @ design.passing.T) * design.passing_scale
    growing = (weighted @ design.growing.T - design.overlap * passing) * design.growing_scale
    residual = (weighted @ scaled + design.least_residual)[:, None] - passing**2 - growing**2
    log_weight = design.log_weight - design.freedom / 2 * np.log(residual)

    by_story = log_weight.max(axis=0)
    tops = np.where(known.grows, by_story[known.grows].max(), by_story[~known.grows].max())
    at = np.flatnonzero(log_weight > tops - _NEGLIGIBLE)
    noise = at // tops.size
    story = at - noise * tops.size
    scale = np.sqrt(residual.take(at) / design.freedom[story])
    passing, growing, grows = passing.take(at), growing.take(at), known.grows[story]
    falls = passing < growing * design.growing_scale.take(at) * design.overlap.take(at)
    signs = np.where(falls & (known.passes & ~known.steps)[story], _FALL_ODDS, 1.0)
    signs[grows] *= ndtr((growing / scale)[grows]) + 1e-9

    weights = np.exp(log_weight.take(at) - tops[story]) * signs
    aging, healthy = weights[grows].sum(), weights[~grows].sum()
    with_growth, without = np.log(aging) + tops[known.grows][0], np.log(healthy) + tops[~known.grows][0]
    log_odds = float(with_growth - without)
    overall = float(np.logaddexp(with_growth, without) - (values.size - 1) * np.log(unit))
    weights /= np.where(grows, aging, healthy)
    return Posterior(
        design, scaled, origin, unit, noise, story, weights, passing, growing, scale, log_odds, overall
    )
