"""The joint distribution of completions and queue length, at a cost that does not grow with the count.

The equations are the same at every count i, so a Fourier transform over i splits them into one
tridiagonal system per frequency, in which a completion is a factor exp(-j theta). The counts that
have any probability lie in a span around their mean and vary smoothly over it. Some fifteen
frequencies therefore hold the whole distribution, in a frame that moves with the mean and doubles
its span as the distribution spreads.

Cycles that pass completion N stay in the transform, where they do no harm: counts never fall, and
only those below N are summed.
"""

import cmath
import math
from dataclasses import replace

import numpy as np
from scipy.linalg.lapack import zgtsv

from estimators.arrays import FloatArray
from policies.queue.aging import Aging
from policies.queue.lengths import fresh, implicit_step
from policies.queue.model import Server
from policies.queue.stepping import CLOCK, COUNT, DROPPED, Flow, State, accumulate
from policies.queue.window import Masses, Window

_FIRST_SPAN = 32
REACH = 4.5
"""Standard deviations of the count beyond which there is no probability to speak of."""
_STRIDE = 1.7
"""Standard deviations that one step may cross at the target. In the tails it may cross more."""
FADED = 5e-5
"""A frequency this much weaker than the whole is left out."""
_NEGLIGIBLE = 1e-7
_STRAGGLERS = 3e-6
"""The share of cycles that may fall out of the span."""


class CountFlow(Flow):
    """Cycles on their way to completion `target`, after which they end once below `floor` jobs.

    The masses have a row per frequency, and a last row for the cycles that wait to end.
    """

    def __init__(self, server: Server, aging: Aging, target: float = math.inf, floor: int = 1) -> None:
        super().__init__(server, aging)
        self._target, self._floor = target, floor
        self._waits = math.isfinite(target) and floor <= server.capacity
        self._shape: tuple[int, ...] = ()

    def prepare(self, state: State) -> tuple[float, float]:
        self._build(state)
        clock, mean = float(state.sums[CLOCK]), float(state.sums[COUNT])
        everyone = state.masses[0].real
        service = self.aging.service_rate(clock)
        self._drift = max(service * float(everyone @ self._running.services / everyone.sum()), 0.0)
        running, _ = self._split(state.masses[:-1], mean, state.span)
        left, *_, self._weight = self._rates(running, state.masses[-1].real)
        self._share_left = abs(left / float(everyone.sum()))
        # The count must not outgrow its span within a step, nor jump over the passing of the target.
        spread, to_go = deviation(state), self._target - mean
        to_middle = to_go - 2 * spread if to_go > -2 * spread else math.inf
        near = min(max(to_middle, _STRIDE * spread), 1.6 * _STRIDE * spread)
        stride = min(max(to_go - state.span / 2, near), 0.7 * spread**2)
        stride = min(stride, state.span / 4 if self.server.thrashes else to_go + (REACH + 0.5) * spread + 1)
        self._pace = max(self._drift, min(self.server.arrival_rate, service), 1e-300)
        return self.aging.speed(clock, self._weight), max(stride, 2.0) / self._pace

    def euler(self, state: State, step: float, times: int) -> tuple[Masses, list[float]]:
        aging, arrivals = self.aging, step * self.server.arrival_rate
        modes, waiting = state.masses[:-1], state.masses[-1].real.copy()
        sums, weight, any_wait = state.sums.tolist(), self._weight, bool(waiting.any())
        # The other clocks advance by the masses at an instant, and a mean over the last step would lag.
        moved = step * self._drift if self.server.clock == "time" else 0.0
        for _ in range(times):
            before = sums[CLOCK]
            sums[CLOCK] += step * aging.speed(before, weight)
            sums[COUNT] += step * self._drift
            service, hazard = aging.service_rate(sums[CLOCK]), aging.mean_hazard(before, sums[CLOCK])
            modes = self._solve(modes, (1.0, arrivals, step * service, step * hazard, step * self._drift))
            running, last = self._split(modes, sums[COUNT], state.span, moved)
            if last is not None:
                waiting[:-1] += step * service * (last * self._running.services)[1:]
                any_wait = True
            if any_wait and self._waits:
                waiting = implicit_step(self._waiting, waiting, arrivals, step * service, step * hazard)
            rates = self._rates(running, waiting)
            accumulate(sums, rates, step, service, hazard)
            weight = rates[-1]
        sums[DROPPED] += self._waiting.end_cycles(waiting)
        return np.concatenate([modes, waiting[None]]), sums

    def persistent(self, errors: Masses, sums: FloatArray, step: float) -> Masses:
        """Cycles that wait may last long, so their error counts against those left, not those that ended."""
        if self._waits:
            errors[-1] /= (self._share_left + 1e-4) ** 0.75
        return errors

    def settle(self, state: State) -> State:
        """Centre the frame, widen it if need be, and drop the frequencies that have died out."""
        state = self._centred(state)
        modes, sums, span = state.masses[:-1], state.sums, state.span
        least = span + 1 if self._loses_stragglers(state) else 0
        while span < max(span_for(deviation(state)), least):
            modes, span = _widen(modes, float(sums[COUNT]), span), 2 * span
        sizes = np.abs(modes).sum(axis=1)
        faded = _NEGLIGIBLE if self.server.thrashes else FADED
        needed = max(int(np.flatnonzero(sizes >= faded * sizes[0])[-1]) + 1, 2)
        return replace(state, masses=np.vstack([modes[:needed], state.masses[-1]]), sums=sums, span=span)

    def has_passed(self, state: State) -> bool:
        """Whether every cycle has reached the target."""
        mean, spread = float(state.sums[COUNT]), deviation(state)
        if mean < self._target + 3 * spread:
            return False
        if mean >= self._target + REACH * spread + 1 and not self.server.thrashes:
            return True
        self._build(state)
        running, _ = self._split(state.masses[:-1], mean, state.span)
        return bool(np.abs(running).sum() < _NEGLIGIBLE)

    def _loses_stragglers(self, state: State) -> bool:
        """Whether cycles that thrash have fallen to the span's lower end, from where they would wrap."""
        mean = float(state.sums[COUNT])
        lowest = round(mean) - state.span // 2
        if not self.server.thrashes or lowest < 0:
            return False
        totals = state.masses[:-1].sum(axis=1)
        at_lowest = (self._kernels[1] * np.exp((lowest + 1 - mean) * self._turns)) @ totals
        return bool(abs(at_lowest.real) * state.span > _STRAGGLERS * totals[0].real)

    def _centred(self, state: State) -> State:
        whole, lowest = state.masses[:2].sum(axis=1)
        shift = -cmath.phase(lowest * whole.real) * state.span / (2 * math.pi)
        masses, sums = state.masses.copy(), state.sums.copy()
        masses[:-1] *= np.exp(1j * shift * self._angles)[:, None]
        sums[COUNT] += shift
        return replace(state, masses=masses, sums=sums)

    def _build(self, state: State) -> None:
        rows, size = state.masses.shape
        if self._shape == (shape := (state.first, size, rows, state.span)):
            return
        if self._shape[:2] != shape[:2]:
            self._running = Window(self.server, state.first, size, 0)
            self._waiting = Window(self.server, state.first, size, self._floor)
        self._shape = shape
        self._angles = angles = _frequencies(rows - 1, state.span)
        bands = np.zeros((5, 3, rows - 1, size), dtype=np.complex128)
        bands[:4] = self._running.bands[:, :, None, :]
        bands[2, 2] *= np.exp(-1j * angles)[:, None]
        bands[4, 1] = -1j * angles[:, None]
        self._bands = bands.reshape(5, -1).view(np.float64)
        # Each frequency stands for its negative too, except the first and the highest possible.
        inverse = np.where(np.arange(rows - 1) % (state.span // 2), 2.0, 1.0) / state.span
        self._turns = turns = 1j * angles
        self._kernels = np.array([np.append(0, inverse[1:] / np.expm1(turns[1:])), inverse / np.exp(turns)])
        self._averaged, self._moved = self._kernels, 0.0

    def _solve(self, modes: Masses, rates: tuple[float, ...]) -> Masses:
        lower, main, upper = np.dot(rates, self._bands).view(np.complex128).reshape(3, -1)
        solved: Masses = zgtsv(lower[:-1], main, upper[:-1], modes.ravel(), True, True, True)[3]
        return solved.reshape(modes.shape)

    def _split(
        self, modes: Masses, mean: float, span: int, moved: float = 0.0
    ) -> tuple[FloatArray, FloatArray | None]:
        """By queue length, the probability of a count below the target, and of the last such count.

        Both are averaged over the frame's way to `mean`, which lets a step cross several deviations.
        """
        if self._target > round(mean) + span // 2:
            return modes[0].real, None
        mean -= moved / 2
        lowest = round(mean) - span // 2
        if self._target <= lowest:
            return np.zeros(modes.shape[1]), None
        if moved != self._moved:
            self._moved = moved
            self._averaged = self._kernels * np.sinc(self._angles * (moved / (2 * np.pi)))
        phases = np.exp(np.multiply.outer((self._target - mean, lowest - mean), self._turns))
        kernels = self._averaged * phases[0]
        kernels[0] -= self._averaged[0] * phases[1]
        kernels[0, 0] = (self._target - lowest) / span
        below, last = kernels.dot(modes).real
        return below, last

    def _rates(self, running: FloatArray, waiting: FloatArray) -> list[float]:
        rates = running.dot(self._running.measures)
        if self._waits:
            rates += waiting.dot(self._waiting.measures)
        listed: list[float] = rates.tolist()
        return listed


def fresh_counts(server: Server, span: int = _FIRST_SPAN, how_many: int = _FIRST_SPAN // 2 + 1) -> State:
    """The start of a cycle: a count of exactly 0 has every frequency."""
    start = fresh(server)
    modes = np.tile(start.masses.astype(np.complex128), (how_many, 1))
    return replace(start, masses=np.vstack([modes, np.zeros(2)]), span=span)


def span_for(spread: float) -> int:
    """An even span that holds a count of this standard deviation, and what one more step adds to it."""
    return 2 * math.ceil((REACH + 1.5) * spread + 4)


def highest_count(state: State) -> float:
    """A count that no cycle has reached yet."""
    return float(state.sums[COUNT]) + REACH * deviation(state) + 4 if state.time else 0.0


def _frequencies(how_many: int, span: int) -> FloatArray:
    return np.arange(how_many, dtype=np.float64) * (2 * np.pi / span)


def deviation(state: State) -> float:
    """The count's standard deviation s, from the lowest frequency's size, exp(-(theta s)^2 / 2)."""
    whole, lowest = np.abs(state.masses[:2].sum(axis=1))
    ratio = min(max(lowest / whole, 0.1), 1.0) if whole else 1.0
    return math.sqrt(-2 * math.log(ratio)) * state.span / (2 * math.pi)


def _widen(modes: Masses, mean: float, span: int) -> Masses:
    """The same distribution over twice the span: back to counts, pad with zeros, and forth again."""
    points = min(span, 1 << (2 * len(modes)).bit_length())
    lowest = round(mean) - span // 2 - mean
    aligned = modes * np.exp(1j * lowest * _frequencies(len(modes), span))[:, None]
    widened = np.fft.rfft(np.fft.irfft(aligned, points, axis=0), 2 * points, axis=0)
    result: Masses = widened * np.exp(-1j * lowest * _frequencies(len(widened), 2 * span))[:, None]
    return result
