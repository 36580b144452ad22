"""Phase-type lifetimes in canonical form 1: a chain of exponential phases, entered anywhere."""

import math

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray, floats
from estimators.distributions import Parametric
from estimators.errors import ModelError

MAX_PHASES = 100
_SERIES_TERMS = 20
_BLOCK = 8192


def canonical(initial: FloatArray, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The same distribution with its rates in rising order.

    Neighbours swap by Cumani's identity: a slow phase is, with probability slow / fast, just the
    fast one, and otherwise both in turn.
    """
    if (rates[1:] >= rates[:-1]).all():
        return initial, rates
    starts, speeds = initial.tolist(), rates.tolist()
    for last in range(1, len(speeds)):
        for i in range(last, 0, -1):
            if speeds[i - 1] <= speeds[i]:
                break
            kept = starts[i] * speeds[i] / speeds[i - 1]
            starts[i - 1], starts[i] = starts[i - 1] + starts[i] - kept, kept
            speeds[i - 1], speeds[i] = speeds[i], speeds[i - 1]
    return np.maximum(starts, 0.0), np.array(speeds)


class PhaseType(Parametric):
    """Start in phase i with probability initial[i], move on at rates[i], and fail on leaving the last.

    S(t) = initial exp(T t) 1, where T has -rates on its diagonal and rates just above it.
    """

    def __init__(self, initial: ArrayLike, rates: ArrayLike) -> None:
        starts, speeds = floats(initial), floats(rates)
        if starts.ndim != 1 or starts.shape != speeds.shape or not 1 <= len(speeds) <= MAX_PHASES:
            raise ModelError(f"initial and rates must be lists of the same length, from 1 to {MAX_PHASES}.")
        if not (speeds.min() > 0 and speeds.max() < math.inf):
            raise ModelError("All rates must be finite and above 0.")
        if not (starts.min() >= 0 and abs(starts.sum() - 1) < 1e-3):
            raise ModelError(f"initial must be probabilities that add up to 1, not to {starts.sum():g}.")
        self.initial, self.rates = canonical(starts / starts.sum(), speeds)

    @property
    def parameters(self) -> int:
        """How many are free. Erlang's chain has only its length and its rate."""
        size = len(self.rates)
        erlang = self.initial[0] == 1 and self.rates[0] == self.rates[-1]
        return min(size, 2) if erlang else 2 * size - 1

    def survival(self, age: ArrayLike) -> FloatArray:
        return np.minimum(self._expect(np.ones_like(self.rates), age), 1)

    def log_density(self, age: ArrayLike) -> FloatArray:
        exits = np.zeros_like(self.rates)
        exits[-1] = self.rates[-1]
        with np.errstate(divide="ignore"):
            return np.log(self._expect(exits, age))

    def hazard(self, age: ArrayLike) -> FloatArray:
        """Where S underflows, only the slowest phase that is ever entered is left."""
        ratio = super().hazard(age)
        return np.where(np.isfinite(ratio), ratio, self.rates[np.argmax(self.initial > 0)])

    def restricted_mean(self, age: ArrayLike) -> FloatArray:
        left = np.cumsum(1 / self.rates[::-1])[::-1]
        ages = np.maximum(floats(age), 0)
        # At a tiny age the difference is lost to rounding, and S is 1 anyway.
        return np.where(ages * self.rates[-1] < 1e-7, ages, self.initial @ left - self._expect(left, ages))

    def _expect(self, by_phase: FloatArray, age: ArrayLike) -> FloatArray:
        """initial exp(T age) by_phase, in blocks that bound the memory."""
        ages = floats(age)
        over = (len(self.rates) + 2000) / self.rates[0]
        ticks = np.clip(ages.ravel(), 0, over) * self.rates[-1]
        blocks = np.array_split(ticks, len(ticks) // _BLOCK + 1)
        return np.concatenate([self._phases_at(block) @ by_phase for block in blocks]).reshape(ages.shape)

    def _phases_at(self, ticks: FloatArray) -> FloatArray:
        """The phases' probabilities after `ticks` mean stays in the fastest phase.

        Whole ticks are taken by repeated squaring, so rates that lie far apart cost little more.
        Nothing is subtracted, so small probabilities keep their digits.
        """
        whole = np.floor(ticks)
        phases = self._advance(np.tile(self.initial, (len(ticks), 1)), (ticks - whole)[:, None])
        leap = self._advance(np.eye(len(self.rates)), np.ones((1, 1)))
        stays = self.rates / self.rates[-1]
        while whole.any():
            # Squaring would lose a phase that is 1e16 times slower than the fastest.
            np.fill_diagonal(leap, np.exp(-stays))
            odd = whole % 2 == 1
            phases[odd] = phases[odd] @ leap
            whole, leap, stays = whole // 2, leap @ leap, 2 * stays
        return phases

    def _advance(self, phases: FloatArray, ticks: FloatArray) -> FloatArray:
        """Uniformization, for at most one tick."""
        moves = self.rates / self.rates[-1]
        term, total = phases, phases.copy()
        for count in range(1, _SERIES_TERMS):
            moved = term[:, :-1] * moves[:-1]
            term = term * (1 - moves)
            term[:, 1:] += moved
            term *= ticks / count
            total += term
        return total * np.exp(-ticks)
