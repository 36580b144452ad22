"""The part of the evidence that does not depend on the values, computed once per layout of blocks."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from estimators.arrays import FloatArray
from estimators.growth.noise import noises
from estimators.growth.stories import block_shapes, catalogue

FINEST = 0.004
"""No story is trusted more finely than this share of the range, however clean the data."""
_AIMLESS = 0.2
"""Prior weight of a walk in a healthy story: health mostly returns to its level."""
_FALL_ODDS = 0.3
"""Prior weight of a passing part that falls, where the story has it rise."""


@dataclass(frozen=True)
class Design:
    """Arrays of (stories, noises) unless noted. The constant is projected out of everything."""

    passing: FloatArray  # (stories, blocks)
    growing: FloatArray  # (stories, blocks)
    precision: FloatArray  # (noises, blocks, blocks)
    passing_scale: FloatArray
    """1 / norm of the passing term; 0 where there is none."""
    overlap: FloatArray
    """The growing term's component along the normalised passing term."""
    growing_scale: FloatArray
    """1 / norm of what is left of the growing term."""
    freedom: FloatArray
    log_weight: FloatArray
    log_fall_odds: FloatArray
    """Added to the weight if the passing term turns out to fall."""
    least_residual: FloatArray  # (noises,)
    lasting: FloatArray  # (noises, blocks + 1, blocks)
    """Turns residuals into their lasting part (constant and walk) at each block, and at the end."""
    end_variance: FloatArray  # (noises,)
    passing_lead: FloatArray
    growing_lead: FloatArray
    """What a unit of each term adds at the end, beyond what `lasting` makes of it."""


@lru_cache(maxsize=32)
def design_for(count: int, places: tuple[int, ...]) -> Design:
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
    log_fall_odds = np.log(np.where(known.passes & ~known.steps, _FALL_ODDS, 1))

    def by_story(by_noise: FloatArray) -> FloatArray:
        """Written out in full and with each side in one piece, which is where NumPy is quickest."""
        return np.broadcast_to(by_noise, log_weight.shape).T.copy()

    return Design(
        passing=np.ascontiguousarray(passing),
        growing=np.ascontiguousarray(growing),
        precision=precision,
        passing_scale=by_story(passing_scale),
        overlap=by_story(overlap),
        growing_scale=by_story(growing_scale),
        freedom=by_story(freedom),
        log_weight=by_story(log_weight),
        log_fall_odds=by_story(log_fall_odds),
        least_residual=least,
        lasting=lasting,
        end_variance=end_variance,
        passing_lead=1 - passing @ end.T,
        growing_lead=1 - growing @ end.T,
    )


def _inverse_root(square: FloatArray, present: NDArray[np.bool_]) -> FloatArray:
    """A term that the blocks barely show, as across a gap, is held by its prior instead."""
    return np.where(present, 1 / np.sqrt(np.maximum(square, 1e-6)), 0.0)
