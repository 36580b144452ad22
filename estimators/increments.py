"""A gamma process from its increments, by maximum likelihood."""

import math

import numpy as np
from scipy import special

from estimators.arrays import FloatArray, floats
from estimators.laws import Gamma


def fit_increments(gains: FloatArray, spans: FloatArray) -> Gamma:
    """The law of the gain in one step, where `gains[i]` took `spans[i]` steps and is Gamma(shape span, rate).

    With T and X the sums of the spans and the gains, rate = shape T / X, and the shape solves

        sum(span (digamma(shape span) - log gain)) = T log(shape T / X).

    A gain of 0 is one too small to be seen. It counts as lying below the smallest gain that was seen.
    """
    if gains.shape != spans.shape or not (np.isfinite(gains + spans).all() and (spans > 0).all()):
        raise ValueError("Each increment needs a finite size, and a finite span of time above 0.")
    if (gains < 0).any():
        raise ValueError("An increment is negative. Fit the lasting growth, which never falls.")
    seen = gains > 0
    if np.count_nonzero(seen) < 2:
        raise ValueError("There are fewer than 2 increments above 0: too few to fit.")
    time, pace = float(spans.sum()), float(gains.sum() / spans.sum())
    log_gains = float(spans @ np.log(np.where(seen, gains, gains[seen].min()) / pace))
    tallies = [
        (*np.unique(spans[which], return_counts=True), more) for which, more in ((seen, 0), (~seen, 1))
    ]

    def excess(shape: float) -> float:
        total = sum(
            float(counts * sizes @ special.digamma(shape * sizes + more)) for sizes, counts, more in tallies
        )
        return total - log_gains - time * math.log(shape)

    low, high = 1e-12 * len(spans) / time, 1e12 * len(spans) / time
    if excess(high) <= 0:
        raise ValueError(f"The increments are all {pace:g} a step, a straight line with no spread to fit.")
    for _ in range(45):
        shape = math.sqrt(low * high)
        low, high = (low, shape) if excess(shape) > 0 else (shape, high)
    return Gamma(shape, shape / pace)


def increment_ranks(law: Gamma, gains: FloatArray, spans: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and the most that each gain's distribution function can be. They differ for a gain of 0."""
    most = special.gammainc(law.shape * spans, law.rate * np.maximum(gains, gains[gains > 0].min()))
    return np.where(gains > 0, most, 0), floats(most)


def increments_log_likelihood(law: Gamma, gains: FloatArray, spans: FloatArray) -> float:
    seen = gains > 0
    shapes, scaled = law.shape * spans[seen], law.rate * gains[seen]
    densities = (shapes - 1) * np.log(scaled) - scaled - special.gammaln(shapes) + math.log(law.rate)
    unseen = np.maximum(increment_ranks(law, gains, spans)[1][~seen], 1e-300)
    return float(densities.sum() + np.log(unseen).sum())
