"""Weibull lifetimes from right-censored lives: the likeliest one, and what the lives leave open."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from estimators.arrays import FloatArray, floats
from estimators.distributions import Weibull
from estimators.errors import ModelError
from estimators.lifetime import Lifetime
from estimators.lives import Lives

_SHAPES = 64
_MOST_TERMS = 4096
_SELECTION = 1.45
"""The exponent of the test's power in a shape's weight. At 1 it is the posterior given the selection, which
holds a risk on average over shapes. This much holds it at each shape from 1.5 on, by simulation."""


def fit_weibull(lives: Lives) -> Weibull:
    """Maximum likelihood. With r failures, scale ** shape = sum(t ** shape) / r, and the shape solves

    sum(t ** shape log t) / sum(t ** shape) - 1 / shape = the mean of log t over the failures.
    """
    lives.require_spread()
    longest = lives.durations.max()
    logs = np.log(lives.durations) - math.log(longest)
    logs -= logs.max()
    shape = _likeliest_shape(logs, float(logs[lives.failed].mean()))
    log_scale = math.log(longest) + math.log(np.exp(shape * logs).sum() / lives.failures) / shape
    if log_scale > 700:
        raise ModelError("The crashes are so few and so early that the Weibull scale is beyond any number.")
    return Weibull(shape, math.exp(log_scale))


def _likeliest_shape(logs: FloatArray, failures_mean: float) -> float:
    """Newton's method on the log of the shape, kept inside a bracket. No log is above 0."""
    squares = logs * logs
    low, high = -1 / failures_mean, math.inf
    shape = 1.5 * low
    for _ in range(100):
        weights = np.exp(shape * logs)
        total = float(weights.sum())
        mean = float(weights @ logs) / total
        excess = mean - 1 / shape - failures_mean
        step = -excess / (shape * (float(weights @ squares) / total - mean * mean) + 1 / shape)
        if abs(step) < 1e-7:
            return shape * math.exp(step)
        low, high = (low, shape) if excess > 0 else (shape, high)
        shape *= math.exp(min(step, 2))
        if not low < shape < high:
            shape = math.sqrt(low * high)
    return shape


class WeibullForecast(Lifetime):
    """The next life's distribution, over all the Weibulls that the lives allow.

    Under the prior 1 / (shape scale) the scale integrates out. With r failures and A = sum(t ** shape),

        p(shape) ~ shape ** (r - 2) prod(failure ** shape) / A ** r
        S(t | shape) = (1 + t ** shape / A) ** -r.

    These are also the conditional confidence statements, exact for a complete sample however small.
    No shape is above `steepest`, so that lives which are all alike have a forecast too.
    """

    def __init__(self, lives: Lives, steepest: float = 1e12) -> None:
        self._failures = failures = lives.failures
        if failures < 2:
            raise ModelError(f"{failures} crashes are too few to tell how the hazard changes with age.")
        self._longest = float(lives.durations.max())
        logs = np.log(lives.durations / self._longest)
        failures_mean = min(float(logs[lives.failed].mean()), -1 / steepest)
        centre = min(_likeliest_shape(logs, failures_mean), steepest)
        # The log of the shape has a variance of at most 1 / r, and a long tail to the left if r is small.
        left, right = 6 / math.sqrt(failures) + 4 / (failures - 1), 5 / math.sqrt(failures)
        self._edges = np.linspace(-left, min(right, math.log(steepest / centre)), _SHAPES + 1) + math.log(
            centre
        )
        log_shapes = (self._edges[:-1] + self._edges[1:]) / 2
        self._shapes = np.exp(log_shapes)
        terms, counts = _pooled(logs, self._shapes[0])
        self._log_sums = np.log(np.exp(self._shapes[:, None] * terms) @ counts)
        log_weights = (failures - 1) * log_shapes
        log_weights += failures * (self._shapes * failures_mean - self._log_sums)
        weights = np.exp(log_weights - log_weights.max())
        self._weights = weights / weights.sum()

    def survival(self, age: ArrayLike) -> FloatArray:
        return floats(np.minimum(np.exp(self._log_survivals(age)) @ self._weights, 1))

    def _log_survivals(self, age: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore", over="ignore"):
            logs = np.log(np.maximum(floats(age), 0) / self._longest)
            return floats(-self._failures * np.log1p(np.exp(logs[..., None] * self._shapes - self._log_sums)))

    @cached_property
    def _below(self) -> FloatArray:
        return np.concatenate([[0.0], np.cumsum(self._weights)])

    def chance_of_no_aging(self) -> float:
        """That the shape is 1 or less: the p-value of a constant hazard against a rising one."""
        return float(np.interp(0.0, self._edges, self._below))

    def cautious(self, significance: float) -> Lifetime:
        """The lifetime to plan with, given that `chance_of_no_aging` was below `significance`.

        A few lives pass that test mostly when they happen to lie close together, which overstates the
        shape. So only shapes above 1 are kept, each weighted up by the test's lack of power. The power is
        P(shape' <= shape * least), `least` being the `significance` quantile of the shape, because the
        ratio of the true shape to the fitted one has the same distribution at any shape.

        The hazard is the posterior mean of (r + 2) shape t ** (shape - 1) / A, under the adjusted or the
        plain weights, whichever is higher at that age. The predictive hazard would be too low for an old
        life. A wait is inversely proportional to the hazard, so errors in it do not cancel: r + 2 for r
        makes up for that, by simulation.
        """
        least = max(float(np.interp(significance, self._below, self._edges)), 0.0)
        power = np.interp(np.log(np.maximum(self._shapes, 1)) + least, self._edges, self._below)
        plain = self._weights * np.clip(self._edges[1:] / np.diff(self._edges), 0, 1)
        adjusted = plain / np.maximum(power, significance) ** _SELECTION
        log_rates = math.log(self._failures + 2) - self._log_sums
        return _MeanHazard(
            self._longest, self._shapes, log_rates, adjusted / adjusted.sum(), plain / plain.sum()
        )

    def shape_interval(self, level: float = 0.9) -> tuple[float, float]:
        low, high = np.exp(np.interp([(1 - level) / 2, (1 + level) / 2], self._below, self._edges))
        return float(low), float(high)

    def scale_interval(self, level: float = 0.9) -> tuple[float, float]:
        """Given the shape, A / scale ** shape is gamma with shape r. That mixture is inverted."""
        tails = np.array([[(1 + level) / 2], [(1 - level) / 2]])

        def excess(places: FloatArray) -> FloatArray:
            scaled = np.exp(np.minimum(self._log_sums - self._shapes * np.sinh(places), 700))
            return floats(special.gammainc(self._failures, scaled) @ self._weights[:, None] - tails)

        # By asinh of the log, both a narrow interval and one that spans many powers of ten come out well.
        each = np.arcsinh(
            (self._log_sums - np.log(special.gammaincinv(self._failures, tails))) / self._shapes
        )
        low, high = each.min(axis=1, keepdims=True), each.max(axis=1, keepdims=True)
        for _ in range(9):
            middle = (low + high) / 2
            short = excess(middle) > 0
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        above, below = excess(low), excess(high)
        roots = low + (high - low) * np.clip(above / (above - below + 1e-300), 0, 1)
        with np.errstate(over="ignore"):
            least, most = self._longest * np.exp(np.sinh(roots[:, 0]))
        return float(least), float(most)


class _MeanHazard(Lifetime):
    """H(t) = sum of weight * rate * (t / unit) ** shape.

    The `early` weights favour smaller shapes than the `late` ones, so their hazards cross once. Each
    set is used on the side where its hazard is the higher.
    """

    def __init__(
        self, unit: float, shapes: FloatArray, log_rates: FloatArray, early: FloatArray, late: FloatArray
    ) -> None:
        shapes, log_rates, early, late = (each[late > 0] for each in (shapes, log_rates, early, late))
        self._unit, self._shapes, self._log_rates = unit, shapes, log_rates
        self._early, self._late = early, late
        ages = unit * np.geomspace(1e-3, 10, 400)
        overtaken = self._terms(ages) @ (shapes * (late - early)) > 0
        self._crossing = float(ages[overtaken.argmax()])
        self._offset = float(self._terms(self._crossing) @ (early - late))

    def survival(self, age: ArrayLike) -> FloatArray:
        return np.exp(self.log_survival(age))

    def log_survival(self, age: ArrayLike) -> FloatArray:
        terms = self._terms(age)
        return -np.where(floats(age) < self._crossing, terms @ self._early, terms @ self._late + self._offset)

    def _terms(self, age: ArrayLike) -> FloatArray:
        with np.errstate(divide="ignore"):
            logs = np.log(np.maximum(floats(age), 0) / self._unit)
        return floats(np.exp(np.minimum(logs[..., None] * self._shapes + self._log_rates, 600)))


def _pooled(logs: FloatArray, least_shape: float) -> tuple[FloatArray, FloatArray]:
    """Logs with their counts. Among very many, close neighbours are replaced by their mean."""
    if len(logs) <= _MOST_TERMS:
        return logs, np.ones_like(logs)
    bins = np.minimum(logs * (-least_shape * _MOST_TERMS / 16), _MOST_TERMS).astype(np.intp)
    counts = np.bincount(bins)
    return np.bincount(bins, logs)[counts > 0] / counts[counts > 0], floats(counts[counts > 0])
