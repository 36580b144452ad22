"""The EM algorithm for phase-type lifetimes in canonical form 1, on weighted and right-censored ages."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import FloatArray
from estimators.phase_type import canonical

_TERMS = 20
"""Of the series for at most one tick, which leaves out less than 1e-18."""
_FLOOR = 1e-14
_NEGLIGIBLE = 1e-100
"""Smaller probabilities are dropped: products of them would be subnormal, and slow."""
_FACTORIALS = np.cumprod(np.maximum(np.arange(_TERMS, dtype=np.float64), 1))
_ONE_TICK = math.exp(-1) / _FACTORIALS


@dataclass(frozen=True)
class Guess:
    initial: FloatArray
    rates: FloatArray
    log_likelihood: float = -math.inf
    """No more than its true value."""

    @property
    def logs(self) -> FloatArray:
        return np.log(np.concatenate([np.maximum(self.initial, _FLOOR), self.rates]))


class Climber:
    """Improves guesses for one sample, whose ages should be of the order of 1."""

    def __init__(self, ages: FloatArray, crashes: FloatArray, cuts: FloatArray) -> None:
        """`crashes` and `cuts` are the weights of the failures and of the censored lives at each age."""
        self._ages, self._crashes, self._cuts = ages, crashes, cuts
        self._clocks: dict[int, tuple[FloatArray, list[NDArray[np.bool_]]]] = {}
        self._fastest = min(1e3 / ages.min(), 1e12 / ages.max())
        self.weight = float(crashes.sum() + cuts.sum())

    def climb(self, guess: Guess, rounds: int, tolerance: float = 0.0) -> Guess:
        """Rounds of two EM steps, a leap along them and a third step (Varadhan and Roland's SQUAREM).

        It ends early when five rounds together gain less than `tolerance`.
        """
        reach, history = 4.0, list[float]()
        for _ in range(rounds):
            first = self.step(guess)
            second = self.step(first)
            start, middle = guess.logs, first.logs
            stride, bend = middle - start, second.logs - 2 * middle + start
            # A phase that is hardly ever entered must not set the length of the leap.
            weights = np.concatenate([first.initial, np.ones_like(first.rates)])
            length = min(math.sqrt(weights @ stride**2 / (weights @ bend**2 + 1e-300)), reach)
            leap = self.step(self._from_logs(start + np.clip(2 * length * stride + length**2 * bend, -5, 5)))
            if leap.log_likelihood >= second.log_likelihood:
                best, reach = leap, reach * 3 if length == reach else reach
            else:
                best, reach = second, max(length / 3, 1.0)
            guess = Guess(*canonical(best.initial, best.rates), best.log_likelihood)
            history.append(guess.log_likelihood)
            if len(history) > 5 and history[-1] - history[-6] < tolerance:
                break
        return guess

    def step(self, guess: Guess) -> Guess:
        """One EM step. The result carries the log-likelihood of `guess`.

        The expected starts in, time in and moves from each phase are derivatives of the log-likelihood.
        So exp(T t) is built by uniformization and repeated squaring, and then retraced backwards.
        The cost grows with the log of the fastest rate, and nothing is subtracted.
        """
        rates, size = guess.rates, len(guess.rates)
        power = math.ceil(math.log2(rates.max()))
        fractions, bits = self._clock(power)
        moves = rates / 2.0**power
        tick = np.diag(1 - moves) + np.diag(moves[:-1], 1)
        series = np.empty((_TERMS, size + 1, size))
        series[0, :-1], series[0, -1] = np.eye(size), guess.initial
        for term in range(1, _TERMS):
            np.dot(series[term - 1], tick, out=series[term])

        leaps = [(_ONE_TICK @ series.reshape(_TERMS, -1)).reshape(size + 1, size)[:-1]]
        phases = [fractions @ series[:, -1]]
        for bit in bits:
            leaps[-1][leaps[-1] < _NEGLIGIBLE] = 0
            phases.append(np.where(bit, phases[-1] @ leaps[-1], phases[-1]))
            leaps.append(leaps[-1] @ leaps[-1])
        exiting, alive = phases[-1][:, -1] + 1e-250, phases[-1].sum(axis=1) + 1e-250
        log_likelihood = float(self._crashes @ np.log(exiting * rates[-1]) + self._cuts @ np.log(alive))

        by_phase = np.repeat((self._cuts / alive)[:, None], size, axis=1)
        by_phase[:, -1] += self._crashes / exiting
        by_leap = np.zeros((size, size))
        for bit, before, leap in zip(bits[::-1], phases[-2::-1], leaps[-2::-1], strict=True):
            by_leap = by_leap @ leap.T + leap.T @ by_leap + (before * bit).T @ by_phase
            by_phase = np.where(bit, by_phase @ leap.T, by_phase)
        by_term = np.empty_like(series)
        by_term[:, :-1], by_term[:, -1] = _ONE_TICK[:, None, None] * by_leap, fractions.T @ by_phase
        for term in range(_TERMS - 1, 0, -1):
            by_term[term - 1] += np.dot(by_term[term], tick.T)

        earlier, later = series[:-1].reshape(-1, size), by_term[1:].reshape(-1, size)
        stayed = np.einsum("ki,ki->i", earlier, later) / 2.0**power
        moved = np.append(
            np.einsum("ki,ki->i", earlier[:, :-1], later[:, 1:]) * moves[:-1], self._crashes.sum()
        )
        started = guess.initial * by_term[0, -1] + 1e-300
        speeds = np.where((stayed > 0) & (moved > 0), moved / (stayed + 1e-300), rates)
        return Guess(started / started.sum(), np.clip(speeds, 1e-30, self._fastest), log_likelihood)

    def _from_logs(self, logs: FloatArray) -> Guess:
        initial, rates = np.exp(logs).reshape(2, -1)
        return Guess(initial / initial.sum(), np.minimum(rates, self._fastest))

    def _clock(self, power: int) -> tuple[FloatArray, list[NDArray[np.bool_]]]:
        """At 2 ** power ticks a unit: each age's Poisson weights for its last part tick, and its binary digits."""
        if power not in self._clocks:
            part, whole = np.modf(self._ages[:, None] * 2.0**power)
            digits = [whole // 2.0**place % 2 == 1 for place in range(int(whole.max()).bit_length())]
            self._clocks[power] = np.exp(-part) * part ** np.arange(_TERMS) / _FACTORIALS, digits
        return self._clocks[power]
