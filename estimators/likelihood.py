"""Exponential, lognormal and gamma lifetimes by maximum likelihood, from right-censored lives."""

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from estimators.arrays import FloatArray, floats
from estimators.distributions import Exponential, Gamma, Lognormal, Parametric
from estimators.increments import fit_increments
from estimators.lives import Lives
from estimators.numerics import maximise

_Fitted = TypeVar("_Fitted", bound=Parametric)


def fit_exponential(lives: Lives) -> Exponential:
    """The rate is the failures over the total time on test."""
    lives.require_failure()
    return Exponential(lives.failures / float(lives.durations.sum()))


def fit_lognormal(lives: Lives) -> Lognormal:
    lives.require_spread()
    logs = np.log(lives.durations)
    mu, sigma = float(logs.mean()), float(logs.std())
    if lives.failed.all():
        return Lognormal(mu, sigma)
    return _likeliest(lives, lambda x: Lognormal(mu + sigma * x[0], sigma * math.exp(x[1])))


def fit_gamma(lives: Lives) -> Gamma:
    lives.require_spread()
    start = fit_increments(lives.durations, np.ones(len(lives)))
    if lives.failed.all():
        return start

    def build(x: Sequence[float]) -> Gamma:
        """By the logs of the shape and of the mean, which the likelihood couples least."""
        shape = start.shape * math.exp(x[0])
        return Gamma(shape, start.rate * math.exp(x[0] - x[1] / math.sqrt(start.shape)))

    return _likeliest(lives, build)


def _likeliest(lives: Lives, build: Callable[[Sequence[float]], _Fitted]) -> _Fitted:
    """Over two numbers that are 0 at a fair guess, and for which 1 is a fair step."""
    crashed, crashes = _tally(lives.durations[lives.failed])
    censored, cuts = _tally(lives.durations[~lives.failed])

    def log_likelihood(x: Sequence[float]) -> float:
        tried = build(x)
        return float(crashes @ tried.log_density(crashed) + cuts @ tried.log_survival(censored))

    return build(maximise(log_likelihood, 2))


def _tally(durations: FloatArray) -> tuple[FloatArray, FloatArray]:
    distinct, counts = np.unique(durations, return_counts=True)
    return distinct, floats(counts)
