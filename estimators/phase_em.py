"""The EM algorithm for phase-type lifetimes in canonical form 1, on weighted and right-censored ages."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import FloatArray, floats
from estimators.phase_type import canonical

_TERMS = 16
"""Of the series for at most one tick, which leaves out less than 1e-13."""
_DOUBLINGS = np.array([1, 2, 4, 8])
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
        return floats(np.log(np.concatenate([np.maximum(self.initial, _FLOOR), self.rates])))


class Climber:
    """Improves guesses for one sample, whose ages should be of the order of 1."""

    def __init__(self, ages: FloatArray, crashes: FloatArray, cuts: FloatArray) -> None:
        """`crashes` and `cuts` are the weights of the failures and of the censored lives at each age."""
        self._ages, self._crashes, self._cuts = ages, crashes, cuts
        self._clocks: dict[int, tuple[FloatArray, list[NDArray[np.intp]]]] = {}
        self._slowest, self._fastest = 1e-9 / ages.max(), min(1e3 / ages.min(), 1e12 / ages.max())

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
        fractions, digits = self._clock(power)
        moves = rates / 2.0**power
        tick = np.diag(1 - moves) + np.diag(moves[:-1], 1)
        # series[k] is [I; initial] tick ** k, filled in by doubling.
        series = np.empty((_TERMS, size + 1, size))
        series[0, :-1], series[0, -1] = np.eye(size), guess.initial
        rows, ticks = series.reshape(-1, size), tick
        for done in (size + 1) * _DOUBLINGS:
            np.dot(rows[:done], ticks, out=rows[done : 2 * done])
            ticks = ticks @ ticks

        # A row for each age. A leap moves only the ages that have its binary digit.
        phases = fractions @ series[:, -1]
        leap = (_ONE_TICK @ series.reshape(_TERMS, -1)).reshape(size + 1, size)[:-1]
        trail = []
        for which in digits:
            leap[leap < _NEGLIGIBLE] = 0
            before = phases.take(which, axis=0)
            phases[which] = before @ leap
            trail.append((which, before.T, leap.T))
            leap = leap @ leap
        exiting, alive = phases[:, -1] + 1e-250, phases.sum(axis=1) + 1e-250
        log_likelihood = float(self._crashes @ np.log(exiting * rates[-1]) + self._cuts @ np.log(alive))

        by_phase = np.repeat((self._cuts / alive)[:, None], size, axis=1)
        by_phase[:, -1] += self._crashes / exiting
        by_leap = np.zeros((size, size))
        for which, before, back in reversed(trail):
            after = by_phase.take(which, axis=0)
            by_leap = by_leap @ back + back @ by_leap + before @ after
            by_phase[which] = after @ back
        by_term = np.empty_like(series)
        by_term[:, :-1], by_term[:, -1] = _ONE_TICK[:, None, None] * by_leap, fractions.T @ by_phase
        back = tick.T.copy()
        for later, earlier in pairwise(by_term[::-1]):
            earlier += later @ back

        earlier, later = rows[: -size - 1], by_term[1:].reshape(-1, size)
        stayed = np.einsum("ki,ki->i", earlier, later) / 2.0**power
        moved = np.einsum("ki,ki->i", earlier[:, :-1], later[:, 1:]) * moves[:-1]
        moved = np.append(moved, self._crashes.sum())
        started = guess.initial * by_term[0, -1] + 1e-300
        speeds = np.where((stayed > 0) & (moved > 0), moved / (stayed + 1e-300), rates)
        return Guess(started / started.sum(), np.clip(speeds, self._slowest, self._fastest), log_likelihood)

    def _from_logs(self, logs: FloatArray) -> Guess:
        initial, rates = np.exp(logs).reshape(2, -1)
        return Guess(initial / initial.sum(), np.minimum(rates, self._fastest))

    def _clock(self, power: int) -> tuple[FloatArray, list[NDArray[np.intp]]]:
        """At 2 ** power ticks a unit: the Poisson weights of each part tick, and who has each digit."""
        if power not in self._clocks:
            part, whole = np.modf(self._ages[:, None] * 2.0**power)
            places = range(int(whole.max()).bit_length())
            digits = [np.flatnonzero(whole // 2.0**place % 2) for place in places]
            self._clocks[power] = np.exp(-part) * part ** np.arange(_TERMS) / _FACTORIALS, digits
        return self._clocks[power]
