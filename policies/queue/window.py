"""The birth-death equations on the range of queue lengths that holds any probability."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import FloatArray
from policies.queue.model import Points, Server

Masses = NDArray[Any]
"""Probabilities, or their Fourier coefficients, with the queue's length along the last axis."""

_ALWAYS_WHOLE = 64
_NEGLIGIBLE = 1e-15
_AT_EDGE = 1e-12


class Window:
    """The lengths first <= n < first + size. Those below `floor` end the cycle, so nothing leaves them.

    `bands[k]` holds the lower, main and upper diagonals of one term of I - hA: the identity, then
    those to be multiplied by h times the arrival rate, the service rate and the hazard.

    `probabilities @ measures` gives the sums over n of p(n) times: 1, [n = capacity], n, the
    service factor, the hazard factor, n times the hazard factor, and the clock's weight.
    """

    def __init__(self, server: Server, first: int, size: int, floor: int) -> None:
        self.key = (first, size)
        lengths = np.arange(first, first + size, dtype=np.float64)
        live = (lengths >= floor).astype(np.float64)
        services = _at(server.service_by_length, lengths) * (lengths > 0)
        hazards = _at(server.hazard_by_length, lengths) * ((lengths > 0) | server.fails_when_idle)
        weights = _at(server.clock_weights, lengths) * (services if server.clock == "work" else 1)
        full = lengths == server.capacity
        self.measures = (live * [live, full, lengths, services, hazards, lengths * hazards, weights]).T
        self.services = services * live
        self.bands = np.zeros((4, 3, size))
        self.bands[0, 1] = 1
        self.bands[1, 1, :-1], self.bands[1, 0, :-1] = live[:-1], -live[:-1]
        self.bands[2, 1, 1:], self.bands[2, 2, :-1] = self.services[1:], -self.services[1:]
        self.bands[3, 1] = hazards * live
        self._ending = lengths[: max(floor - first, 0)]

    def end_cycles(self, probabilities: Masses) -> float:
        """Empty the lengths below the floor, in place, and return the jobs that are dropped."""
        ended = probabilities[: self._ending.size]
        dropped = float(ended.real @ self._ending)
        ended[:] = 0
        return dropped


def refit(masses: Masses, first: int, capacity: int, margin: float) -> tuple[Masses, int]:
    """Move to a range with room to spread on both sides, `margin` times the occupied width."""
    size = masses.shape[-1]
    if capacity <= _ALWAYS_WHOLE and size == capacity + 1:
        return masses, first
    profile = _profile(masses)
    occupied = first + np.flatnonzero(profile >= _NEGLIGIBLE * profile.sum())
    low, high = int(occupied[0]), int(occupied[-1]) + 1
    room = int(margin * (high - low + _ALWAYS_WHOLE))
    start, end = max(low - room, 0), min(high + room, capacity + 1)
    if capacity <= _ALWAYS_WHOLE:
        start, end = 0, capacity + 1
    elif first <= start and end <= first + size and size < 1.5 * (end - start):
        return masses, first
    moved = np.zeros((*masses.shape[:-1], end - start), dtype=masses.dtype)
    moved[..., low - start : high - start] = masses[..., low - first : high - first]
    return moved, start


def overflows(masses: Masses, first: int, capacity: int) -> bool:
    """Whether probability has reached an edge that is not the queue's own."""
    cuts = [edge for edge, cut in ((0, first > 0), (-1, first + masses.shape[-1] <= capacity)) if cut]
    if not cuts:
        return False
    profile = _profile(masses)
    return bool(profile[cuts].max() > _AT_EDGE * profile.sum())


def _profile(masses: Masses) -> FloatArray:
    sizes: FloatArray = np.abs(masses)
    return sizes if sizes.ndim == 1 else sizes.max(axis=0)


def _at(points: Points, lengths: FloatArray) -> FloatArray:
    return np.interp(lengths, [x for x, _ in points], [y for _, y in points])
