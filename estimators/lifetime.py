"""The one interface through which every model of failure meets every time-based policy."""

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from estimators.arrays import FloatArray


class Lifetime(ABC):
    """The distribution of a time to failure X. Methods take a number or an array of any shape."""

    @abstractmethod
    def survival(self, age: ArrayLike) -> FloatArray:
        """S(t) = P(X > t)."""

    @abstractmethod
    def hazard(self, age: ArrayLike) -> FloatArray:
        """-S'(t) / S(t)."""

    @abstractmethod
    def quantile(self, probability: ArrayLike) -> FloatArray:
        """The least t with 1 - S(t) >= p; infinite if there is none."""

    @abstractmethod
    def restricted_mean(self, age: ArrayLike) -> FloatArray:
        """E[min(X, t)], the integral of S over [0, t]."""

    @abstractmethod
    def laplace(self, rate: float, until: ArrayLike = float("inf")) -> FloatArray:
        """E[exp(-rate X); X <= until]."""
