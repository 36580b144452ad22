"""When a rising index first passes its limit (Bobbio, Sereno and Anglano, 2001)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from estimators.arrays import FloatArray, floats
from estimators.distributions import Gamma
from estimators.lifetime import Lifetime
from estimators.numerics import require_positive

_MOST_GROUPS = 400
_TERMS = 64
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(_TERMS)


def _telling_shapes(scaled_room: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The shapes u between which P(u, scaled_room) falls from 1 to 0, give or take 1e-14."""
    reach = 8 * np.sqrt(scaled_room)
    small = -35 / np.log(np.clip(scaled_room, 1e-300, 0.5))
    return np.maximum(scaled_room - reach, 0), np.minimum(small, 20) + scaled_room + reach


def steps_to_pass(increment: Gamma, rooms: FloatArray) -> FloatArray:
    """The mean number of increments that it takes to gain more than each room.

    It is the sum over k >= 0 of P(k shape, rate room). Where many terms lie between 0 and 1,
    they are integrated, with the Euler-Maclaurin correction.
    """
    scaled = np.maximum(increment.rate * rooms, 1e-300)[:, None]
    low, high = (shapes / increment.shape for shapes in _telling_shapes(scaled))
    first = np.floor(low)
    many = high - first > _TERMS
    half = (high - first) / 2
    counts = first + np.where(many, half * (1 + _NODES), np.arange(1, _TERMS + 1))
    terms = special.gammainc(counts * increment.shape, scaled) * np.where(many, half * _WEIGHTS, 1)
    slope = increment.shape * special.exp1(scaled)
    ends = np.where(many, 0.5 + slope / 12 - slope**3 / 720, 1)
    return np.where(rooms > 0, (first + ends)[:, 0] + terms.sum(axis=1), 1.0)


@dataclass(frozen=True)
class GammaPassage(Lifetime):
    """The index gains `increment` in each `step`, and has `room` left.

    S(t) = P(shape t / step, rate room), P being the regularised lower incomplete gamma function.
    """

    increment: Gamma
    step: float
    room: float

    def __post_init__(self) -> None:
        require_positive(step=self.step, room=self.room)

    def survival(self, age: ArrayLike) -> FloatArray:
        shapes = np.clip(floats(age) * (self.increment.shape / self.step), 0, 1e200)
        return np.minimum(special.gammainc(shapes, self.increment.rate * self.room), 1)


@dataclass(frozen=True)
class Shocks:
    """A Poisson process with rate * t ** exponent shocks expected by age t, each of a gamma `size`."""

    size: Gamma
    rate: float
    exponent: float = 1.0

    def __post_init__(self) -> None:
        require_positive(rate=self.rate, exponent=self.exponent)

    def expected(self, start: ArrayLike, end: ArrayLike) -> FloatArray:
        """The mean number of shocks between two ages."""
        with np.errstate(over="ignore"):
            return self.rate * (floats(end) ** self.exponent - floats(start) ** self.exponent)

    def time_to_pass(self, levels: FloatArray) -> FloatArray:
        """The mean age at the shock that takes a fresh start above each level.

        Shock n comes at the mean age a(n) = Gamma(n + 1 / exponent) / Gamma(n) / rate ** (1 / exponent), and
        is the one with the probability that n - 1 sizes stay within the level and n do not. Among very
        many, neighbours are pooled.
        """
        if self.exponent == 1:
            return steps_to_pass(self.size, levels) / self.rate
        scaled = np.maximum(self.size.rate * levels, 1e-300)[:, None]
        low, high = (shapes / self.size.shape for shapes in _telling_shapes(scaled))
        first = np.floor(low)
        edges = first + np.ceil((high - first) / _TERMS) * np.arange(_TERMS + 1)
        within = np.where(
            edges > 0, special.gammainc(edges * self.size.shape, scaled * (levels > 0)[:, None]), 1
        )
        ages = special.poch((edges[:, :-1] + 1 + edges[:, 1:]) / 2, 1 / self.exponent)
        return floats((-np.diff(within) * ages).sum(axis=1) / self.rate ** (1 / self.exponent))


@dataclass(frozen=True)
class ShockPassage(Lifetime):
    """The time left to an index that has `room` at `age`.

    S(t) is the sum over n of P(shock n is the fatal one) P(fewer than n shocks come within t).
    """

    shocks: Shocks
    room: float
    age: float = 0.0

    def __post_init__(self) -> None:
        require_positive(room=self.room)

    def survival(self, age: ArrayLike) -> FloatArray:
        counts, chances = self._fatal_shock
        expected = self.shocks.expected(self.age, self.age + np.maximum(floats(age), 0))
        return floats(np.minimum(special.gammaincc(counts, np.maximum(expected, 0)[..., None]) @ chances, 1))

    @cached_property
    def _fatal_shock(self) -> tuple[FloatArray, FloatArray]:
        """The numbers that it may have, and their chances. Among very many, neighbours are pooled."""
        size, scaled = self.shocks.size, self.shocks.size.rate * self.room
        low, high = (float(shape) / size.shape for shape in _telling_shapes(floats(scaled)))
        roots = np.linspace(math.sqrt(math.floor(low)), math.sqrt(math.ceil(high)), _MOST_GROUPS)
        edges = np.unique(np.round(roots**2))
        chances = -np.diff(special.gammainc(edges * size.shape, scaled))
        return (edges[:-1] + 1 + edges[1:]) / 2, chances / chances.sum()
