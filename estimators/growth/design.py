"""The part of the evidence that does not depend on the values, computed once per layout of blocks."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln

from estimators.arrays import FloatArray
from estimators.growth.models import block_shapes, catalogue
from estimators.growth.noise import noises
from estimators.growth.parameters import FALLING_TRANSIENT, FINEST, WALK_IN_HEALTH


@dataclass(frozen=True)
class Design:
    """Arrays of (models, noises) unless noted. The constant is projected out of everything."""

    transient: FloatArray  # (models, blocks)
    trend: FloatArray  # (models, blocks)
    precision: FloatArray  # (noises, blocks, blocks)
    transient_scale: FloatArray
    """1 / norm of the transient term; 0 where there is none."""
    overlap: FloatArray
    """The trend term's component along the normalised transient term."""
    trend_scale: FloatArray
    """1 / norm of what is left of the trend term."""
    freedom: FloatArray
    log_weight: FloatArray
    log_fall_odds: FloatArray
    """Added to the weight if the transient term turns out to fall."""
    least_residual: FloatArray  # (noises,)
    smoother: FloatArray  # (noises, blocks + 1, blocks)
    """Turns residuals into their persistent part (constant and walk) at each block, and at the end."""
    end_variance: FloatArray  # (noises,)
    transient_lead: FloatArray
    trend_lead: FloatArray
    """What a unit of each term adds at the end, beyond what `smoother` makes of it."""


@lru_cache(maxsize=32)
def design_for(count: int, places: tuple[int, ...]) -> Design:
    known, noise, kept = catalogue(), noises(count), np.array(places)
    transient, trend = (shapes[:, kept] for shapes in block_shapes(count))
    covariance = noise.covariances[:, kept][:, :, kept]
    inverse = np.linalg.inv(covariance)
    sums = inverse.sum(axis=2)
    total = sums.sum(axis=1)
    averager = sums / total[:, None]
    precision = inverse - sums[:, :, None] * averager[:, None, :]

    weighted = transient @ precision
    transient_scale = _inverse_root(np.einsum("nsb,sb->ns", weighted, transient), known.has_transient)
    overlap = np.einsum("nsb,sb->ns", weighted, trend) * transient_scale
    left = np.einsum("nsb,sb->ns", trend @ precision, trend) - overlap**2
    trend_scale = _inverse_root(left, known.grows)

    freedom = kept.size - 1.0 - known.has_transient - known.grows
    log_weight = (
        (noise.log_priors - (np.linalg.slogdet(covariance)[1] + np.log(total)) / 2)[:, None]
        + (known.log_priors + gammaln(freedom / 2) - freedom / 2 * np.log(np.pi))
        + np.log(np.where((noise.walks[:, None] > 0) & ~known.grows, WALK_IN_HEALTH, 1))
        + np.log(np.where(known.has_transient, transient_scale, 1) * np.where(known.grows, trend_scale, 1))
    )

    to_end = (kept + 0.5) / count
    with_walk = noise.walks[:, None, None] * np.vstack((noise.walk_covariance[kept][:, kept], to_end))
    smoother = averager[:, None, :] + with_walk @ precision
    end = smoother[:, -1]
    end_variance = noise.walks * (1 - 2 * end @ to_end) + np.einsum("na,nab,nb->n", end, covariance, end)
    least = FINEST**2 * np.trace(precision, axis1=1, axis2=2)
    log_fall_odds = np.log(np.where(known.has_transient & ~known.steps, FALLING_TRANSIENT, 1))

    def by_model(by_noise: FloatArray) -> FloatArray:
        """Written out in full and with each hypothesis contiguous, which is where NumPy is quickest."""
        return np.broadcast_to(by_noise, log_weight.shape).T.copy()

    return Design(
        transient=np.ascontiguousarray(transient),
        trend=np.ascontiguousarray(trend),
        precision=precision,
        transient_scale=by_model(transient_scale),
        overlap=by_model(overlap),
        trend_scale=by_model(trend_scale),
        freedom=by_model(freedom),
        log_weight=by_model(log_weight),
        log_fall_odds=by_model(log_fall_odds),
        least_residual=least,
        smoother=smoother,
        end_variance=end_variance,
        transient_lead=1 - transient @ end.T,
        trend_lead=1 - trend @ end.T,
    )


def _inverse_root(square: FloatArray, present: NDArray[np.bool_]) -> FloatArray:
    """A term that the blocks barely show, as across a gap, is held by its prior instead."""
    return np.where(present, 1 / np.sqrt(np.maximum(square, 1e-6)), 0.0)
