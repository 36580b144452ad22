"""Phase-type lifetimes fitted to lives, or to a given distribution."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from estimators.arrays import FloatArray, floats
from estimators.errors import ModelError
from estimators.lifetime import Lifetime
from estimators.likelihood import fit_gamma
from estimators.lives import Lives
from estimators.phase_em import Climber, Guess
from estimators.phase_type import MAX_PHASES, PhaseType

_SIZES = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 20, 25, 32, 40, 50, 65, 80, 100)
_MOST_AGES = 600
_CLOSE = 0.005
"""An approximation is close when its distribution function is nowhere further off than this."""


def fit_phase_type(lives: Lives, phases: int | None = None) -> PhaseType:
    """Maximum likelihood by EM.

    Without `phases`, their number has the lowest AIC, counting 2 phases - 1 parameters. The search
    ends when two larger sizes in a row bring no gain. Lives that lie close together need many phases
    but few parameters, so a longer chain of equal rates competes too.
    """
    lives.require_failure()
    unit = float(lives.durations.mean())
    sample = _Sample(*_condensed(lives.durations / unit, floats(lives.failed)), unit)
    if phases is not None:
        return sample.distribution(sample.fit(phases))
    scored: list[tuple[float, Guess]] = []
    for size in _SIZES:
        guess = sample.fit(size, effort=0.2)
        scored.append((guess.log_likelihood - 2 * size, guess))
        best = max(range(len(scored)), key=lambda place: scored[place][0])
        if best < len(scored) - 2:
            break
    fitted, erlang = sample.distribution(sample.finish(scored[best][1])), _erlang(lives)
    if len(erlang.rates) <= len(fitted.rates):
        return fitted
    return max(fitted, erlang, key=lambda rival: lives.log_likelihood(rival) - rival.parameters)


def _erlang(lives: Lives) -> PhaseType:
    """The chain of equal rates that is nearest to the likeliest gamma."""
    if lives.failures < 3:
        return PhaseType([1.0], [1.0 / lives.durations.mean()])
    size, mean = MAX_PHASES, float(lives.durations.max())
    with contextlib.suppress(ValueError):  # Lives that are all alike have no gamma.
        gamma = fit_gamma(lives)
        size, mean = min(max(round(gamma.shape), 1), MAX_PHASES), gamma.shape / gamma.rate
    return PhaseType(np.eye(size)[0], np.full(size, size / mean))


def approximate(life: Lifetime, phases: int | None = None) -> PhaseType:
    """The phase-type closest to `life` in Kullback-Leibler divergence, by EM on points that stand for it.

    Without `phases`, the fewest that come close, or the most allowed.
    """
    mean = life.mean()
    if not 0 < mean < math.inf:
        raise ModelError(
            f"Only a time with a finite mean above 0 has a phase-type form, not one of {mean:g}."
        )
    ages, weights = _strata(life)
    # As if from 1,000 lives, which sets how closely EM converges.
    sample = _Sample(ages / mean, 1000 * weights, np.zeros_like(ages), mean)
    if phases is not None:
        return sample.distribution(sample.fit(phases, effort=0.2))
    # Erlang's is the least variable of its size, with a squared coefficient of variation of 1 / phases.
    variation = float(weights @ (ages / mean - 1) ** 2)
    for size in [size for size in _SIZES if size * variation >= 0.9] or [MAX_PHASES]:
        fitted = sample.distribution(sample.fit(size, effort=0.2))
        if np.abs(fitted.survival(ages) - life.survival(ages)).max() < _CLOSE:
            break
    return fitted


class _Sample:
    """Weighted ages, in a `unit` that makes them of the order of 1."""

    def __init__(self, ages: FloatArray, crashes: FloatArray, cuts: FloatArray, unit: float) -> None:
        self._climber, self._unit = Climber(ages, crashes, cuts), unit
        self._ages, self._crashes = ages, crashes
        self._mean = float(ages @ (crashes + cuts) / crashes.sum())

    def distribution(self, guess: Guess) -> PhaseType:
        return PhaseType(np.where(guess.initial > 1e-12, guess.initial, 0), guess.rates / self._unit)

    def fit(self, size: int, effort: float = 1.0) -> Guess:
        """EM finds a local maximum, so several starts race, and the worse half drops out at each stage."""
        if not 1 <= size <= MAX_PHASES:
            raise ModelError(f"The number of phases must be from 1 to {MAX_PHASES}, not {size}.")
        guesses, rounds = list(self._starts(size)), 2
        while len(guesses) > 1:
            guesses = [self._climber.climb(guess, rounds) for guess in guesses]
            guesses = sorted(guesses, key=lambda guess: -guess.log_likelihood)[: len(guesses) // 2]
            rounds *= 1 + (effort >= 1 and size <= 30)
        return self.finish(guesses[0], effort)

    def finish(self, guess: Guess, effort: float = 1.0) -> Guess:
        rounds = effort * (130 + 2 * len(guess.rates))
        return self._climber.climb(guess, int(rounds), tolerance=1e-4 / effort**2)

    def _starts(self, size: int) -> Iterator[Guess]:
        """Chains from even to very uneven rates, entered so as to match where the failures lie."""
        span = min(float(self._ages.max() / self._ages.min()), 1e9)
        for ratio in (1.5, 4.0, 16.0, max(span, 64.0)):
            rates = np.geomspace(1, ratio, size)
            left = np.cumsum(1 / rates[::-1])[::-1]
            for reach in (1.0, 2.0):
                # The longest way through the chain is `reach` times the mean.
                ways = left * (reach * self._mean / left[0])
                nearest = np.abs(np.log(self._ages[:, None] / ways)).argmin(axis=1)
                initial = np.bincount(nearest, self._crashes, size) / self._crashes.sum() + 0.1 / size
                yield Guess(initial / initial.sum(), rates * left[0] / (reach * self._mean))


def _condensed(ages: FloatArray, failed: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Distinct ages, with their failures and censored lives. Among very many, neighbours are pooled."""
    distinct, groups = np.unique(ages, return_inverse=True)
    if len(distinct) > _MOST_AGES:
        # No group spans much of the sample, nor much of the range of its logs.
        logs = np.log(distinct / distinct[0])
        places = np.linspace(0, 1, len(distinct)) + logs / logs[-1]
        groups = np.unique((places * _MOST_AGES / 2).astype(np.intp)[groups], return_inverse=True)[1]
    counts, crashes = np.bincount(groups), np.bincount(groups, failed)
    return np.bincount(groups, ages) / counts, floats(crashes), floats(counts - crashes)


def _strata(life: Lifetime) -> tuple[FloatArray, FloatArray]:
    """The mean and the probability of each of some 150 slices of a distribution, finest in its tails."""
    edges = np.unique(np.append(0, life.quantile(1 / (1 + np.exp(-np.sinh(np.linspace(-3.2, 3.2, 150)))))))
    survived = np.append(life.survival(edges), 0)
    beyond = np.append(life.mean() - life.restricted_mean(edges) + edges * survived[:-1], 0)
    weights = -np.diff(survived)
    kept = weights > 1e-12
    means = np.clip(-np.diff(beyond)[kept] / weights[kept], edges[kept], np.append(edges[1:], np.inf)[kept])
    return np.maximum(means, 1e-12 * life.mean()), weights[kept]
