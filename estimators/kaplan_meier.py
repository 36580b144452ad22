"""The lifetime that assumes no distribution."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray, floats
from estimators.lifetime import Lifetime
from estimators.lives import Lives


def product_limit(lives: Lives) -> tuple[FloatArray, FloatArray]:
    """The distinct ages of failure, and S just after each: the product of 1 - failures / lives at risk."""
    ages, failures = np.unique(lives.durations[lives.failed], return_counts=True)
    at_risk = len(lives) - np.searchsorted(np.sort(lives.durations), ages)
    return ages, floats(np.cumprod(1 - failures / at_risk))


class KaplanMeier(Lifetime):
    """A step down at each failure. Its restricted mean is the total time on test, per life.

    If the longest life was censored, the data say nothing beyond it. S then goes on as the
    exponential through its last value, which adds no evidence of aging.
    """

    def __init__(self, lives: Lives) -> None:
        lives.require_failure()
        self.ages, self.survived = product_limit(lives)
        self.longest = float(lives.durations.max())
        self._steps = np.concatenate([[1.0], self.survived])
        self._lives = lives

    @property
    def log_likelihood(self) -> float:
        """Of the steps' probabilities. It cannot be compared with that of a density."""
        durations, failed = self._lives.durations, self._lives.failed
        chances = -np.diff(self._steps)[np.searchsorted(self.ages, durations[failed])]
        return float(np.log(chances).sum() + self.log_survival(durations[~failed]).sum())

    def survival(self, age: ArrayLike) -> FloatArray:
        ages = floats(age)
        seen = self._steps[np.searchsorted(self.ages, ages, side="right")]
        return floats(seen ** np.maximum(ages / self.longest, 1))

    def hazard(self, age: ArrayLike) -> FloatArray:
        """The chance of each step, spread evenly over the time since the step before."""
        last = float(self.survived[-1])
        spread = (1 - self.survived / self._steps[:-1]) / np.diff(self.ages, prepend=0)
        rates = np.append(spread, -math.log(last) / self.longest if last else math.inf)
        return floats(rates[np.searchsorted(self.ages, floats(age))])

    def quantile(self, probability: ArrayLike) -> FloatArray:
        wanted, last = floats(probability), float(self.survived[-1])
        step = np.searchsorted(1 - self._steps, wanted - np.minimum(wanted / 2, 1e-12))
        seen = np.concatenate([[0.0], self.ages])[np.minimum(step, len(self.ages))]
        if last == 0:
            return floats(seen)
        with np.errstate(divide="ignore"):
            return np.where(step > len(self.ages), self.longest * np.log1p(-wanted) / math.log(last), seen)

    @cached_property
    def landmarks(self) -> FloatArray:
        tail = self.quantile(1 - self.survived[-1] * np.logspace(-1, -10, 10))
        return np.unique(np.concatenate([self.ages, [self.longest], tail[np.isfinite(tail)]]))
