"""Poisson and power-law shocks with gamma sizes, by maximum likelihood from the steps of an index."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.arrays import FloatArray
from estimators.distributions import Gamma
from estimators.errors import ModelError
from estimators.gains import Gains
from estimators.numerics import maximise
from estimators.passage import Shocks

FEWEST_STEPS = 4
_SIGNIFICANCE = 0.05
_STEADIEST = 1e4
"""The largest shape of the sizes, a spread of 1%: steps that are all alike have no likeliest one."""


@dataclass(frozen=True)
class ShockFit:
    shocks: Shocks
    log_likelihood: float
    exponent_p_value: float
    """Of a steady rate against the power law, by the likelihood ratio."""


def fit_shocks(steps: Gains) -> ShockFit:
    """A steady rate, unless the power law is significantly likelier.

    Several shocks may fall between two samples, so a step of size x has the density
    sum over n >= 1 of Poisson(n; shocks expected) Gamma(x; n shape, rate).
    """
    seen = steps.sizes[steps.sizes > 0]
    if len(seen) < FEWEST_STEPS:
        raise ModelError(f"It has {len(seen)} lasting steps, and it takes {FEWEST_STEPS} to fit shocks.")
    flat = 1 - len(seen) / len(steps.sizes)
    if flat < 0.05:
        raise ModelError(
            "It grows at nearly every sample, so no shocks can be told apart. Fit gamma instead."
        )
    per_sample = -math.log(flat)
    size = float(seen.mean()) * (1 - flat) / per_sample
    shape = min(size**2 / max(float(seen.var()), 1e-300), _STEADIEST)
    exposure = _Exposure(steps, most=math.ceil(6 + 5 * per_sample))

    def shocks(x: Sequence[float]) -> Shocks:
        """By the logs of the count, the mean size, its shape and the exponent, which hardly interact."""
        exponent = math.exp(x[3]) if len(x) > 3 else 1.0
        tried = min(shape * math.exp(x[2]), _STEADIEST)
        count = per_sample * len(steps.sizes) * math.exp(x[0])
        return Shocks(Gamma(tried, tried / size / math.exp(x[1])), count / exposure.total(exponent), exponent)

    steady, free = (shocks(maximise(lambda x: exposure.log_likelihood(shocks(x)), n)) for n in (3, 4))
    gain = max(exposure.log_likelihood(free) - exposure.log_likelihood(steady), 0)
    p_value = math.erfc(math.sqrt(gain))
    best = free if p_value < _SIGNIFICANCE else steady
    return ShockFit(best, exposure.log_likelihood(best), p_value)


class _Exposure:
    """The steps, and the ages that were watched, arranged so that flat samples cost nothing."""

    def __init__(self, steps: Gains, most: int) -> None:
        seen = steps.sizes > 0
        self._starts, self._ends, self._sizes = steps.starts[seen], steps.ends[seen], steps.sizes[seen, None]
        breaks = np.flatnonzero(steps.starts[1:] != steps.ends[:-1])
        self._firsts, self._lasts = steps.starts[np.append(0, breaks + 1)], steps.ends[np.append(breaks, -1)]
        self._counts: FloatArray = np.arange(1.0, most + 1)

    def total(self, exponent: float) -> float:
        return float((self._lasts**exponent - self._firsts**exponent).sum())

    def log_likelihood(self, shocks: Shocks) -> float:
        counts, rate = self._counts, shocks.size.rate
        shapes, scaled = counts * shocks.size.shape, rate * self._sizes
        terms = counts * np.log(shocks.expected(self._starts, self._ends))[:, None] + (shapes - 1) * np.log(
            scaled
        )
        terms += math.log(rate) - special.gammaln(counts + 1) - special.gammaln(shapes) - scaled
        return float(np.logaddexp.reduce(terms, axis=1).sum()) - shocks.rate * self.total(shocks.exponent)
