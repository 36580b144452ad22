"""How well a fitted fitted describes its data: Kolmogorov and Smirnov's test, on ranks that may be censored.

A rank is the fitted distribution function at an observation, and is uniform if the distribution is right.
A censored observation gives only a range for its rank, over which it is spread evenly.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from estimators.arrays import FloatArray
from estimators.distributions import Gamma, Parametric
from estimators.increments import fit_increments, increment_ranks
from estimators.kaplan_meier import KaplanMeier
from estimators.lifetime import Lifetime
from estimators.lives import Lives

POOR_FIT = 0.01
"""A p-value below this rejects a distribution."""
_REPLICAS = 199
_ENOUGH = 300
"""Beyond this many observations, the scaled distance has the same distribution at any size."""

Ranks = tuple[FloatArray, FloatArray]


@dataclass(frozen=True)
class Goodness:
    ks_distance: float
    ks_p_value: float
    """The classical one. It is too kind, since the distribution was fitted to the same data."""
    bootstrap_p_value: float | None = None
    """From samples drawn from the fitted distribution and fitted again, which allows for that."""

    @property
    def poor(self) -> bool:
        return (self.bootstrap_p_value or self.ks_p_value) < POOR_FIT


def judge_lives(
    fitted: Lifetime, lives: Lives, refit: Callable[[Lives], Parametric] | None = None
) -> Goodness:
    """With `refit`, also by bootstrap, censoring the replicas as the lives were."""
    ranks = _life_ranks(fitted, lives)
    if refit is None:
        return _judge(ranks)
    size = min(len(lives), math.ceil(len(lives) * _ENOUGH / lives.failures), 20 * _ENOUGH)
    cuts = None if lives.failed.all() else KaplanMeier(Lives(lives.durations, ~lives.failed))

    def replica(random: np.random.Generator) -> Ranks:
        ends = fitted.quantile(random.random(size))
        stops = np.inf if cuts is None else cuts.quantile(random.random(size))
        drawn = Lives.of(np.minimum(ends, stops), ends <= stops)
        return _life_ranks(refit(drawn), drawn)

    return _judge(ranks, replica)


def judge_increments(fitted: Gamma, gains: FloatArray, spans: FloatArray) -> Goodness:
    smallest = 0 if gains.all() else gains[gains > 0].min()

    def replica(random: np.random.Generator) -> Ranks:
        lengths = spans if len(spans) <= 10 * _ENOUGH else random.choice(spans, 10 * _ENOUGH)
        drawn = random.gamma(fitted.shape * lengths, 1 / fitted.rate)
        drawn[drawn < smallest] = 0
        return increment_ranks(fit_increments(drawn, lengths), drawn, lengths)

    return _judge(increment_ranks(fitted, gains, spans), replica)


def _life_ranks(fitted: Lifetime, lives: Lives) -> Ranks:
    ranks = 1 - fitted.survival(lives.durations)
    return ranks, np.where(lives.failed, ranks, 1)


def _judge(ranks: Ranks, replica: Callable[[np.random.Generator], Ranks] | None = None) -> Goodness:
    root = math.sqrt(len(ranks[0]))
    scaled = _scaled_distance(ranks)
    # The two added terms bring the limiting distribution within 0.003 of the exact one from 10 on.
    classical = float(special.kolmogorov(scaled + 1 / (6 * root) + (scaled - 1) / (4 * root**2)))
    if replica is None:
        return Goodness(scaled / root, classical)
    random, beaten = np.random.default_rng(0), list[bool]()
    # Besag and Clifford's rule: 20 replicas that fit worse are enough to tell that the fit is fair.
    for _ in range(_REPLICAS):
        try:
            beaten.append(_scaled_distance(replica(random)) >= scaled)
        except ValueError:
            continue
        if sum(beaten) == 20:
            return Goodness(scaled / root, classical, 20 / len(beaten))
    return Goodness(scaled / root, classical, (sum(beaten) + 1) / (len(beaten) + 1))


def _scaled_distance(ranks: Ranks) -> float:
    """The greatest gap between the ranks' distribution and the uniform one, times the root of the count."""
    low, high = ranks
    spread = high - low > 1e-9
    slopes = 1 / (high - low)[spread]
    places = np.concatenate([low[~spread], low[spread], high[spread]])
    order = np.argsort(places)
    exact = len(low) - len(slopes)
    jumps = (order < exact) / len(low)
    slope = np.cumsum(np.concatenate([np.zeros(exact), slopes, -slopes])[order]) / len(low)
    places = places[order]
    gaps = np.cumsum(jumps + np.append(0, slope[:-1] * np.diff(places))) - places
    return float(max(gaps.max(), (jumps - gaps).max())) * math.sqrt(len(low))
