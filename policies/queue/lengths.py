"""The distribution of the queue's length over time: Kolmogorov's forward equations."""

import math

import numpy as np
from scipy.linalg.lapack import dgtsv

from estimators.arrays import FloatArray
from policies.queue.aging import Aging
from policies.queue.model import Server
from policies.queue.stepping import CLOCK, COUNT, DROPPED, Flow, State, accumulate
from policies.queue.window import Window

_ROUNDING_SHOWS = 1e6
"""Arrivals in one step beyond which rounding would leak probability."""


class LengthFlow(Flow):
    """dp(n)/dt = lambda p(n-1) + mu(n+1) p(n+1) - (lambda + mu(n) + rho(n)) p(n).

    A cycle ends when the length falls below `floor`, which never happens if that is 0.
    """

    def __init__(self, server: Server, aging: Aging, floor: int = 0) -> None:
        super().__init__(server, aging)
        self._floor = floor
        self._window = Window(server, 0, 2, floor)
        self._weight = 0.0

    def window(self, state: State) -> Window:
        if self._window.key != (key := (state.first, state.masses.shape[-1])):
            self._window = Window(self.server, *key, self._floor)
        return self._window

    def prepare(self, state: State) -> tuple[float, float]:
        self._weight = float(state.masses @ self.window(state).measures[:, -1])
        return self.aging.speed(float(state.sums[CLOCK]), self._weight), math.inf

    def euler(self, state: State, step: float, times: int) -> tuple[FloatArray, list[float]]:
        window, aging, arrivals = self._window, self.aging, step * self.server.arrival_rate
        masses, sums, weight = state.masses, state.sums.tolist(), self._weight
        for _ in range(times):
            before = sums[CLOCK]
            sums[CLOCK] += step * aging.speed(before, weight)
            service, hazard = aging.service_rate(sums[CLOCK]), aging.mean_hazard(before, sums[CLOCK])
            masses = implicit_step(window, masses, arrivals, step * service, step * hazard)
            rates = (masses @ window.measures).tolist()
            accumulate(sums, rates, step, service, hazard)
            if not self._floor and rates[0] > 0:
                sums[COUNT] += step * service * rates[3] / rates[0]
            weight = rates[-1]
        if self._floor:
            sums[DROPPED] += window.end_cycles(masses)
        return masses, sums


def implicit_step(
    window: Window, masses: FloatArray, arrivals: float, services: float, failures: float
) -> FloatArray:
    """Solve (I - hA) x = masses, given h times each rate."""
    lower, main, upper = np.dot((1.0, arrivals, services, failures), window.bands.reshape(4, -1)).reshape(
        3, -1
    )
    solved: FloatArray = dgtsv(lower[:-1], main, upper[:-1], masses, True, True, True)[3]
    if arrivals > _ROUNDING_SHOWS and (kept := solved.sum() + failures * (solved @ window.bands[3, 1])):
        solved *= masses.sum() / kept
    return solved


def fresh(server: Server) -> State:
    """The start of a cycle."""
    return State(0.0, np.array([1.0, 0.0]), 0, np.zeros(8), first_step(server))


def first_step(server: Server) -> float:
    """A step short enough to follow single arrivals and completions."""
    return 0.1 / (server.arrival_rate + server.service[0][1])
