"""Adaptive implicit time steps, whose number depends on how fast the server ages, not on its rates.

Each step is taken as 1, 2, 3 and 4 implicit Euler steps, and extrapolated to a step of length
zero. That is of fourth order and damps the fast modes; the third-order result gives the error.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import FloatArray
from estimators.errors import ModelError
from policies.queue.aging import Aging
from policies.queue.model import Server
from policies.queue.window import Masses, overflows, refit

CLOCK, COUNT, UP, FULL, WAITED, SERVED, FAILED, DROPPED = range(8)
"""The places in `State.sums`. COUNT is the mean number of completions in a cycle that still runs."""

TOLERANCE = 1e-4
_SPLITS = (1, 2, 3, 4)
_EXTRAPOLATE = np.array([[-1 / 6, 4, -27 / 2, 32 / 3], [-1 / 6, 2, -9 / 2, 8 / 3]])
"""The weights of the four results in the best estimate, and in its distance from the next best."""
_EXTINCT = 1e-10
_FOR_EVER = 1e14
"""A cycle that outlasts this many arrivals is taken to last for ever."""


@dataclass(frozen=True)
class State:
    """A cycle at one time."""

    time: float
    masses: Masses
    first: int
    """The queue length that `masses` starts at."""
    sums: FloatArray
    step: float
    """The length of step to try next."""
    span: int = 0
    """The range of counts that the masses cover, if they tell counts apart."""

    @property
    def alive(self) -> float:
        return _norm(self.masses)


class Flow(ABC):
    """The equations of one stage of a cycle."""

    def __init__(self, server: Server, aging: Aging) -> None:
        self.server = server
        self.aging = aging

    @abstractmethod
    def prepare(self, state: State) -> tuple[float, float]:
        """Get ready to step from `state`. Returns the clock's speed and the longest safe step."""

    @abstractmethod
    def euler(self, state: State, step: float, times: int) -> tuple[Masses, list[float]]:
        """The masses and sums after `times` implicit Euler steps."""

    def persistent(self, errors: Masses, sums: FloatArray, step: float) -> Masses:
        """What will come to matter of the errors in the masses, after a step that reached `sums`."""
        return errors

    def settle(self, state: State) -> State:
        """Tidy a state that has just been reached."""
        return state

    def march(self, state: State, until: float = math.inf) -> Iterator[State]:
        """The states after each step, up to the time `until` or the end of the last cycle."""
        until = min(until, _FOR_EVER / self.server.arrival_rate)
        while state.time < until and state.alive > _EXTINCT:
            state = self.settle(self._advance(state, until))
            yield state

    def _advance(self, state: State, until: float) -> State:
        capacity, margin, wanted = self.server.capacity, 0.25, state.step
        while True:
            masses, first = refit(state.masses, state.first, capacity, margin)
            start = state if masses is state.masses else replace(state, masses=masses, first=first)
            step = min(self._allowed(start, wanted), until - state.time)
            masses, sums, error = self._try(start, step)
            growth = min(max(0.85 * (error + 1e-12) ** -0.25, 0.1), 8.0)
            share = self.aging.share_before_jump(float(start.sums[CLOCK]), float(sums[CLOCK]))
            if share < 1:
                wanted = step * share
            elif error > 1 and step > 1e-13 * state.time:
                wanted = step * growth
            elif overflows(masses, first, capacity):
                margin *= 3
            else:
                time = until if step == until - state.time else state.time + step
                following = max(step * growth, wanted if step < wanted and growth > 1 else 0)
                return State(time, masses, first, sums, following, state.span)

    def _allowed(self, state: State, wanted: float) -> float:
        """Shorten a step to end at the next corner, unless it starts there."""
        speed, longest = self.prepare(state)
        step, clock = min(wanted, longest), float(state.sums[CLOCK])
        ahead = self.aging.next_corner(clock + 1e-3 * step * speed) - clock
        return ahead / speed if 0 < ahead < step * speed else step

    def _try(self, state: State, step: float) -> tuple[Masses, FloatArray, float]:
        """One step, and its error as a share of what is tolerated."""
        results = [self.euler(state, step / times, times) for times in _SPLITS]
        stacked = np.array([masses for masses, _ in results])
        masses, mass_errors = (_EXTRAPOLATE @ stacked.reshape(4, -1)).reshape(2, *state.masses.shape)
        sums, sum_errors = _EXTRAPOLATE @ np.array([sums for _, sums in results])
        # What little is left of a cycle needs fewer digits, but not none: it may last a long time.
        mass_error = _norm(self.persistent(mass_errors, sums, step)) / (_norm(masses) + 1e-7) ** 0.75
        sum_error = float((np.abs(sum_errors) / self._scales(sums)).max())
        if not math.isfinite(mass_error + sum_error):
            raise ModelError("The model's rates and times are too far apart to solve. Check their units.")
        return masses, sums, max(mass_error, sum_error) / TOLERANCE

    def _scales(self, sums: FloatArray) -> FloatArray:
        """The size of the measure that each sum goes into, in that sum's unit."""
        server, scales = self.server, np.abs(sums) + 1e-300
        outage = min(server.restart, server.repair) + 1e-9 * scales[UP]
        scales[FULL] += outage + scales[DROPPED] / server.arrival_rate
        scales[DROPPED] = scales[FULL] * server.arrival_rate
        scales[FAILED] += min(outage / (server.repair + outage), 0.1)
        return scales


def accumulate(sums: list[float], rates: list[float], step: float, service: float, hazard: float) -> None:
    """Add one Euler step of `rates`, which are the probabilities times `Window.measures`."""
    alive, full, length, serving, failing, dropping, _ = rates
    sums[UP] += step * alive
    sums[FULL] += step * full
    sums[WAITED] += step * length
    sums[SERVED] += step * service * serving
    sums[FAILED] += step * hazard * failing
    sums[DROPPED] += step * hazard * dropping


def _norm(masses: Masses) -> float:
    return float(np.abs(masses).sum(axis=-1).max())
