"""A lifetime known through equally likely draws, as a simulated forecast gives them."""

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray, floats
from estimators.lifetime import Lifetime


class Sampled(Lifetime):
    """The distribution function runs straight from 0 at age 0 through (i + 1/2) / n at the i-th draw.

    A risk finer than the draws can tell therefore gives a time nearer to 0, not the earliest draw.
    """

    def __init__(self, draws: FloatArray) -> None:
        self._ages = np.concatenate(([0.0], np.sort(draws), [draws.max() * (1 + 1e-9)]))
        self._failed = np.concatenate(([0.0], (np.arange(draws.size) + 0.5) / draws.size, [1.0]))

    def survival(self, age: ArrayLike) -> FloatArray:
        return floats(1 - np.interp(floats(age), self._ages, self._failed))

    def quantile(self, probability: ArrayLike) -> FloatArray:
        return floats(np.interp(floats(probability), self._failed, self._ages))

    def restricted_mean(self, age: ArrayLike) -> FloatArray:
        ages, alive = np.minimum(floats(age), self._ages[-1]), 1 - self._failed
        areas = np.append(0, np.cumsum(np.diff(self._ages) * (alive[1:] + alive[:-1]) / 2))
        last = np.searchsorted(self._ages, ages, side="right") - 1
        return floats(areas[last] + (ages - self._ages[last]) * (alive[last] + self.survival(ages)) / 2)
