"""A gamma process from its increments, by maximum likelihood."""

import math

import numpy as np
from scipy import special

from estimators.arrays import FloatArray, floats
from estimators.distributions import Gamma
from estimators.errors import ModelError


def fit_increments(gains: FloatArray, spans: FloatArray) -> Gamma:
    """The gain in one step, where `gains[i]` took `spans[i]` steps and is Gamma(shape span, rate).

    With T and X the sums of the spans and the gains, rate = shape T / X, and the shape solves

        sum(span (digamma(shape span) - log gain)) = T log(shape T / X).

    A gain of 0 is one too small to be seen. It counts as lying below the smallest gain that was seen,
    and the shape is then found by a search.
    """
    if gains.shape != spans.shape or not (np.isfinite(gains + spans).all() and (spans > 0).all()):
        raise ModelError("Each increment needs a finite size, and a finite span of time above 0.")
    if (gains < 0).any():
        raise ModelError("An increment is negative. Fit the lasting growth, which never falls.")
    seen = gains > 0
    if np.count_nonzero(seen) < 2:
        raise ModelError("There are fewer than 2 increments above 0: too few to fit.")
    time, mean = float(spans.sum()), float(gains.sum() / spans.sum())
    if not seen.all():
        return _with_unseen(gains, spans, mean)
    log_gains = float(spans @ np.log(gains / mean))
    sizes, counts = np.unique(spans, return_counts=True)

    def excess(shape: float) -> float:
        return float(counts * sizes @ special.digamma(shape * sizes)) - log_gains - time * math.log(shape)

    low, high = 1e-12 * len(spans) / time, 1e12 * len(spans) / time
    if excess(high) <= 0:
        raise ModelError(f"The increments are all {mean:g} a step, a straight line with no spread to fit.")
    for _ in range(36):
        shape = math.sqrt(low * high)
        low, high = (low, shape) if excess(shape) > 0 else (shape, high)
    return Gamma(shape, shape / mean)


def _with_unseen(gains: FloatArray, spans: FloatArray, mean: float) -> Gamma:
    """The likeliest distribution with this mean: what rounding hides in one gain, it adds to a later one."""
    seen = gains > 0
    smallest, total = float(gains[seen].min()), float(gains.sum())
    log_gains, time = float(spans[seen] @ np.log(gains[seen])), float(spans[seen].sum())
    (sizes, counts), (flat, flats) = (np.unique(spans[part], return_counts=True) for part in (seen, ~seen))

    def log_likelihood(shape: float) -> float:
        rate = shape / mean
        below = np.maximum(special.gammainc(shape * flat, rate * smallest), 1e-300)
        by_shape = flats @ np.log(below) - counts @ special.gammaln(shape * sizes)
        return float(by_shape) + shape * (log_gains + time * math.log(rate)) - rate * total

    low, high = 1e-12 / float(spans.mean()), 1e12 / float(spans.mean())
    for _ in range(32):
        shape = math.sqrt(low * high)
        low, high = (shape, high) if log_likelihood(1.00001 * shape) > log_likelihood(shape) else (low, shape)
    return Gamma(shape, shape / mean)


def increment_ranks(increment: Gamma, gains: FloatArray, spans: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and the most that each gain's distribution function can be. They differ for a gain of 0."""
    most = special.gammainc(
        increment.shape * spans, increment.rate * np.maximum(gains, gains[gains > 0].min())
    )
    return np.where(gains > 0, most, 0), floats(most)


def increments_log_likelihood(increment: Gamma, gains: FloatArray, spans: FloatArray) -> float:
    seen = gains > 0
    shapes, scaled = increment.shape * spans[seen], increment.rate * gains[seen]
    densities = (shapes - 1) * np.log(scaled) - scaled - special.gammaln(shapes) + math.log(increment.rate)
    unseen = np.maximum(increment_ranks(increment, gains, spans)[1][~seen], 1e-300)
    return float(densities.sum() + np.log(unseen).sum())
