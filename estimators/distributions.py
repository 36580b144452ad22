"""The parametric lifetimes: Weibull, gamma, lognormal, exponential and constant."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from estimators.arrays import FloatArray, floats
from estimators.errors import ModelError
from estimators.lifetime import Lifetime
from estimators.numerics import first_crossing, require_positive


def _ages(age: ArrayLike) -> FloatArray:
    return np.maximum(floats(age), 0)


def _survivors_share(ages: FloatArray, survived: FloatArray) -> FloatArray:
    """t S(t), which is 0 at infinity."""
    return np.where(survived > 0, ages, 0) * survived


class Parametric(Lifetime):
    """A lifetime whose density has a closed form, and hence a likelihood."""

    @abstractmethod
    def log_density(self, age: ArrayLike) -> FloatArray: ...

    def density(self, age: ArrayLike) -> FloatArray:
        return np.exp(self.log_density(age))

    def hazard(self, age: ArrayLike) -> FloatArray:
        with np.errstate(invalid="ignore", over="ignore"):
            return np.exp(self.log_density(age) - self.log_survival(age))


@dataclass(frozen=True)
class Weibull(Parametric):
    """S(t) = exp(-(t / scale) ** shape). The hazard rises with age if shape > 1."""

    shape: float
    scale: float

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, scale=self.scale)

    @classmethod
    def from_mean(cls, mean: float, shape: float) -> Self:
        require_positive(mean=mean, shape=shape)
        return cls(shape, mean * math.exp(-math.lgamma(1 + 1 / shape)))

    @classmethod
    def from_mean_and_cv(cls, mean: float, cv: float) -> Self:
        """Solves 1 + cv^2 = G(1 + 2 / shape) / G(1 + 1 / shape)^2, G being the gamma function."""
        require_positive(cv=cv)
        inverse_shape = first_crossing(
            lambda x: special.gammaln(1 + 2 * x) - 2 * special.gammaln(1 + x), floats(math.log1p(cv * cv))
        )
        return cls.from_mean(mean, 1 / float(inverse_shape))

    def survival(self, age: ArrayLike) -> FloatArray:
        return np.exp(self.log_survival(age))

    def log_survival(self, age: ArrayLike) -> FloatArray:
        with np.errstate(over="ignore"):
            return -((_ages(age) / self.scale) ** self.shape)

    def log_density(self, age: ArrayLike) -> FloatArray:
        rise = special.xlogy(self.shape - 1, _ages(age) / self.scale)
        return floats(math.log(self.shape / self.scale) + rise + self.log_survival(age))

    def hazard(self, age: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            return self.shape / self.scale * (_ages(age) / self.scale) ** (self.shape - 1)

    def quantile(self, probability: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            return self.scale * (-np.log1p(-floats(probability))) ** (1 / self.shape)

    def restricted_mean(self, age: ArrayLike) -> FloatArray:
        power = 1 + 1 / self.shape
        failed = self.scale * special.gamma(power) * special.gammainc(power, -self.log_survival(age))
        return floats(failed + _survivors_share(_ages(age), self.survival(age)))


@dataclass(frozen=True)
class Gamma(Parametric):
    """The density is proportional to t ** (shape - 1) exp(-rate t)."""

    shape: float
    rate: float

    def __post_init__(self) -> None:
        require_positive(shape=self.shape, rate=self.rate)

    @classmethod
    def from_mean_and_cv(cls, mean: float, cv: float) -> Self:
        require_positive(mean=mean, cv=cv)
        return cls(cv**-2, cv**-2 / mean)

    def survival(self, age: ArrayLike) -> FloatArray:
        return floats(special.gammaincc(self.shape, self.rate * _ages(age)))

    def log_survival(self, age: ArrayLike) -> FloatArray:
        """Where S underflows, the hazard is close to rate - (shape - 1) / t, and S = density / hazard."""
        ages, direct = _ages(age), super().log_survival(age)
        with np.errstate(divide="ignore", invalid="ignore"):
            far = self.log_density(ages) - np.log(self.rate - (self.shape - 1) / ages)
        return np.where(np.isinf(direct) & np.isfinite(ages), far, direct)

    def log_density(self, age: ArrayLike) -> FloatArray:
        scaled = self.rate * _ages(age)
        return floats(special.xlogy(self.shape - 1, scaled) - scaled) + (
            math.log(self.rate) - math.lgamma(self.shape)
        )

    def quantile(self, probability: ArrayLike) -> FloatArray:
        return floats(special.gammaincinv(self.shape, floats(probability))) / self.rate

    def restricted_mean(self, age: ArrayLike) -> FloatArray:
        failed = self.shape / self.rate * special.gammainc(self.shape + 1, self.rate * _ages(age))
        return floats(failed + _survivors_share(_ages(age), self.survival(age)))


@dataclass(frozen=True)
class Lognormal(Parametric):
    """log X is normal, with mean `mu` and standard deviation `sigma`."""

    mu: float
    sigma: float

    def __post_init__(self) -> None:
        require_positive(sigma=self.sigma)

    @classmethod
    def from_mean_and_cv(cls, mean: float, cv: float) -> Self:
        require_positive(mean=mean, cv=cv)
        variance = math.log1p(cv * cv)
        return cls(math.log(mean) - variance / 2, math.sqrt(variance))

    def _score(self, age: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore"):
            return (np.log(_ages(age)) - self.mu) / self.sigma

    def survival(self, age: ArrayLike) -> FloatArray:
        return floats(special.ndtr(-self._score(age)))

    def log_survival(self, age: ArrayLike) -> FloatArray:
        return floats(special.log_ndtr(-self._score(age)))

    def log_density(self, age: ArrayLike) -> FloatArray:
        score = self._score(age)
        return -score * (score / 2 + self.sigma) - self.mu - math.log(self.sigma * math.sqrt(math.tau))

    def quantile(self, probability: ArrayLike) -> FloatArray:
        return floats(np.exp(self.mu + self.sigma * special.ndtri(floats(probability))))

    def restricted_mean(self, age: ArrayLike) -> FloatArray:
        with np.errstate(over="ignore"):
            failed = np.exp(self.mu + self.sigma**2 / 2 + special.log_ndtr(self._score(age) - self.sigma))
        return floats(failed + _survivors_share(_ages(age), self.survival(age)))


@dataclass(frozen=True)
class Exponential(Parametric):
    """S(t) = exp(-rate t): failure that has nothing to do with age."""

    rate: float

    def __post_init__(self) -> None:
        require_positive(rate=self.rate)

    def survival(self, age: ArrayLike) -> FloatArray:
        return np.exp(self.log_survival(age))

    def log_survival(self, age: ArrayLike) -> FloatArray:
        return -self.rate * _ages(age)

    def log_density(self, age: ArrayLike) -> FloatArray:
        return math.log(self.rate) + self.log_survival(age)

    def hazard(self, age: ArrayLike) -> FloatArray:
        return np.full_like(floats(age), self.rate)

    def quantile(self, probability: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore"):
            return -np.log1p(-floats(probability)) / self.rate

    def restricted_mean(self, age: ArrayLike) -> FloatArray:
        return -np.expm1(self.log_survival(age)) / self.rate


@dataclass(frozen=True)
class Constant(Lifetime):
    """X is always `value`, which may be 0."""

    value: float

    def __post_init__(self) -> None:
        if not 0 <= self.value < math.inf:
            raise ModelError(f"A constant time must be finite and not negative, not {self.value:g}.")

    def survival(self, age: ArrayLike) -> FloatArray:
        return floats(floats(age) < self.value)

    def hazard(self, age: ArrayLike) -> FloatArray:
        return np.where(floats(age) < self.value, 0.0, np.inf)

    def quantile(self, probability: ArrayLike) -> FloatArray:
        return np.where(floats(probability) > 0, float(self.value), 0.0)

    def restricted_mean(self, age: ArrayLike) -> FloatArray:
        return np.minimum(_ages(age), self.value)

    def laplace(self, rate: float, until: ArrayLike = math.inf) -> FloatArray:
        return math.exp(-rate * self.value) * (1 - self.survival(until))
