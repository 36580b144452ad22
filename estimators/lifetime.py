"""The one interface through which every model of failure meets every time-based policy."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray, floats
from estimators.numerics import Function, first_crossing, integrate_to

_TAIL = 10.0 ** -np.arange(2, 14)
_LANDMARK_PROBABILITIES = np.concatenate([_TAIL[::-1], np.linspace(0.04, 0.96, 24), 1 - _TAIL])
_DISCOUNT_HORIZON = 50.0
"""Nothing counts after this many times 1 / rate: exp(-50) is 2e-22."""


class Lifetime(ABC):
    """The distribution of a time to failure X. Methods take a number or an array of any shape.

    A subclass needs only `survival`, which must accept every age from 0 to infinity. The other
    methods are derived from it numerically, and can be replaced by closed forms.
    """

    @abstractmethod
    def survival(self, age: ArrayLike) -> FloatArray:
        """S(t) = P(X > t)."""

    def log_survival(self, age: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore"):
            return np.log(self.survival(age))

    def hazard(self, age: ArrayLike) -> FloatArray:
        """-S'(t) / S(t); infinite where S is 0."""
        ages = floats(age)
        step = 1e-5 * np.where(ages > 0, ages, self.landmarks[len(self.landmarks) // 2] or 1.0)
        before, after = np.maximum(ages - step, 0), ages + step
        with np.errstate(invalid="ignore"):
            slope = (self.log_survival(before) - self.log_survival(after)) / (after - before)
        return np.where(np.isnan(slope), np.inf, np.maximum(slope, 0))

    def density(self, age: ArrayLike) -> FloatArray:
        """-S'(t)."""
        survived = self.survival(age)
        return np.where(survived > 0, self.hazard(age), 0) * survived

    def quantile(self, probability: ArrayLike) -> FloatArray:
        """The least t with 1 - S(t) >= p; infinite if there is none."""
        return first_crossing(lambda age: -self.survival(age), floats(probability) - 1)

    def restricted_mean(self, age: ArrayLike) -> FloatArray:
        """E[min(X, t)], the integral of S over [0, t]."""
        ages = floats(age)
        endless = np.isinf(ages)
        area = integrate_to(self.survival, np.where(endless, 2 * self.landmarks[-1], ages), self.landmarks)
        if endless.any() and self.survival(math.inf) > _TAIL[-1]:
            return np.where(endless, np.inf, area)
        return area

    def mean(self) -> float:
        return float(self.restricted_mean(math.inf))

    def discounted_mean(self, rate: float, until: ArrayLike = math.inf) -> FloatArray:
        """The integral of exp(-rate t) S(t) over [0, until]: the present value of the time survived."""
        if rate == 0:
            return self.restricted_mean(until)
        ends = np.minimum(floats(until), _DISCOUNT_HORIZON / rate)
        return integrate_to(lambda age: np.exp(-rate * age) * self.survival(age), ends, self.landmarks)

    def laplace(self, rate: float, until: ArrayLike = math.inf) -> FloatArray:
        """E[exp(-rate X); X <= until]."""
        if rate == 0:
            return 1 - self.survival(until)
        outlived = np.exp(-rate * floats(until)) * self.survival(until)
        return np.maximum(1 - outlived - rate * self.discounted_mean(rate, until), 0)

    def residual(self, age: float) -> "Lifetime":
        """The time left to a life that has lasted until `age`."""
        return Residual(self, age) if age > 0 else self

    @cached_property
    def landmarks(self) -> FloatArray:
        """Rising ages that span the distribution, and between which S is smooth."""
        ages = self.quantile(_LANDMARK_PROBABILITIES)
        ages = np.unique(ages[np.isfinite(ages)])
        return ages if ages.size else np.ones(1)


@dataclass(frozen=True)
class Residual(Lifetime):
    """S(t) = life.S(age + t) / life.S(age). Past the end of `life` no time is left."""

    life: Lifetime
    age: float

    def survival(self, age: ArrayLike) -> FloatArray:
        return np.exp(self.log_survival(age))

    def log_survival(self, age: ArrayLike) -> FloatArray:
        so_far = float(self.life.log_survival(self.age))
        later = self.life.log_survival(self.age + floats(age))
        return np.minimum(later - so_far, 0) if math.isfinite(so_far) else np.full_like(later, -np.inf)

    def hazard(self, age: ArrayLike) -> FloatArray:
        return self.life.hazard(self.age + floats(age))


@dataclass(frozen=True)
class Stretched(Lifetime):
    """The distribution of delay + factor X."""

    life: Lifetime
    factor: float = 1.0
    delay: float = 0.0

    def survival(self, age: ArrayLike) -> FloatArray:
        return self.life.survival(self._own(age))

    def log_survival(self, age: ArrayLike) -> FloatArray:
        return self.life.log_survival(self._own(age))

    def quantile(self, probability: ArrayLike) -> FloatArray:
        return self.delay + self.factor * self.life.quantile(probability)

    def restricted_mean(self, age: ArrayLike) -> FloatArray:
        return np.minimum(floats(age), self.delay) + self.factor * self.life.restricted_mean(self._own(age))

    def _own(self, age: ArrayLike) -> FloatArray:
        return np.maximum(floats(age) - self.delay, 0) / self.factor


class WhileBusy(Lifetime):
    """The lifetime of a service that is always busy, from that of one which fails only while busy.

    Its hazard is that of `life` over the `utilisation` at each age.
    """

    def __init__(self, life: Lifetime, utilisation: Function) -> None:
        self._life = life
        first, last = life.quantile([1e-6, 0.999])
        ages = np.append(0, np.geomspace(first, last, 400))
        self._seen = -life.log_survival(ages)
        busy = np.clip(utilisation((ages[1:] + ages[:-1]) / 2), 1e-6, 1)
        self._busy = np.append(0, np.cumsum(np.diff(self._seen) / busy))
        self._last_utilisation = float(busy[-1])

    def survival(self, age: ArrayLike) -> FloatArray:
        return np.exp(self.log_survival(age))

    def log_survival(self, age: ArrayLike) -> FloatArray:
        seen = -self._life.log_survival(age)
        beyond = np.maximum(seen - self._seen[-1], 0) / self._last_utilisation
        return -floats(np.interp(seen, self._seen, self._busy) + beyond)
