"""The checkpoint model solved by its renewal equations, on a grid and by FFT.

Leave out aging and the trigger, and work and checkpoints form an alternating renewal process that
only an operator's error ends. Weighted by the survival of aging and summed up to an age, it gives
a life's totals under a trigger at exactly that age. A random trigger averages those.
"""

import math

import numpy as np
from numpy.fft import irfft, rfft
from scipy import special

from estimators.arrays import FloatArray, floats
from estimators.errors import ModelError
from estimators.lifetime import Lifetime
from estimators.numerics import integrate_to
from policies.checkpoint.model import Checkpointed, CheckpointPlan, Solver
from policies.search import best_age

_CELLS = 2**14
_ZOOM = 16
_SCORES = np.linspace(-6, 6, 1201)
_SLICES = np.diff(special.ndtr(_SCORES)) / (1 - 2 * special.ndtr(_SCORES[0]))
_STEADY = 1e-5
"""A trigger with a smaller coefficient of variation is a constant."""


class Exact(Solver):
    """Solves once; the availability under any trigger is then an interpolation."""

    def __init__(self, service: Checkpointed) -> None:
        self.service = service
        ends, gains = [np.zeros(1)], [np.zeros((3, 1))]
        for number, horizon in enumerate(_horizons(service)):
            skipped = _CELLS // _ZOOM if number else 0
            ends.append(np.linspace(0, horizon, _CELLS + 1)[skipped + 1 :])
            gains.append(_gains(service, horizon / _CELLS)[:, skipped:])
        self._ages = np.concatenate(ends)
        self._totals = np.cumsum(np.concatenate(gains, axis=1), axis=1)

    def figures(self, triggers: FloatArray) -> tuple[FloatArray, FloatArray]:
        if self.service.trigger_cv < _STEADY:
            working, saving, failed = (np.interp(triggers, self._ages, row) for row in self._totals)
        else:
            working, saving, failed = self._averaged(triggers)
        failed = np.where(np.isinf(triggers), 1, np.clip(failed, 0, 1))
        return self.service.availability(working, saving, failed), failed

    def best(self) -> CheckpointPlan:
        return self.plan_at(best_age(self.service.failure, lambda ages: 1 - self.figures(ages)[0]))

    def _averaged(self, triggers: FloatArray) -> list[FloatArray]:
        """The totals under a lognormal trigger.

        Each slice of it takes their mean, not a sample, since fixed intervals make them rise in steps.
        """
        ages, variance = self._ages, math.log1p(self.service.trigger_cv**2)
        edges = np.minimum(triggers[:, None] * np.exp(math.sqrt(variance) * _SCORES - variance / 2), ages[-1])
        cells, widths = np.searchsorted(ages, edges, side="right") - 1, np.diff(edges)
        means = []
        for row in self._totals:
            areas = np.append(0, np.cumsum(np.diff(ages) * (row[1:] + row[:-1]) / 2))
            at_edges = np.interp(edges, ages, row)
            gained = np.diff(areas[cells]) + np.diff((edges - ages[cells]) * (row[cells] + at_edges) / 2)
            means.append(np.divide(gained, widths, out=at_edges[:, 1:], where=widths > 0) @ _SLICES)
        return means


def _horizons(service: Checkpointed) -> list[float]:
    """Rising ends of grids, each `_ZOOM` times coarser than the last: a long tail costs no detail."""
    horizons = [1.001 * float(service.failure.quantile(1 - 1e-11))]
    if not math.isfinite(horizons[0]):
        raise ModelError("The time to failure has too long a tail to solve. Give it a smaller spread.")
    detail = min(service.interval.mean(), float(service.failure.quantile(0.25))) / 200
    longest_checkpoint = float(service.checkpoint.quantile(1 - 1e-7))
    while horizons[0] / _CELLS > detail and horizons[0] / _ZOOM > longest_checkpoint and len(horizons) < 12:
        horizons.insert(0, horizons[0] / _ZOOM)
    return horizons


def _gains(service: Checkpointed, width: float) -> FloatArray:
    """What each cell of age adds to the time at work, the time in checkpoints and the chance of failure.

    A checkpoint counts whole in the cell in which it begins. Each random time is shared between the
    two nearest grid points so as to keep its mean, and may therefore be far shorter than a cell.
    """
    edges = floats(width * np.arange(_CELLS + 1))
    at_work = np.diff(service.interval.restricted_mean(edges)) / width
    work_ends = -np.diff(at_work, prepend=1)
    saving, saved = _checkpoint_cells(service.checkpoint, service.checkpoint_error_rate, edges)
    working, begun = _alternate(at_work, work_ends, saved)

    alive = service.failure.survival(width * np.arange(_CELLS + len(saved) + 1))
    lived = (alive[:-1] + alive[1:]) * (width / 2)
    spent = begun * _looking_ahead(lived, saving)
    broken = begun * (alive[:_CELLS] - _looking_ahead(alive, saved))
    aged = -np.diff(alive[: _CELLS + 1])
    return np.array([working * lived[:_CELLS], _to_cells(spent), working * aged + _to_cells(broken)])


def _checkpoint_cells(
    checkpoint: Lifetime, errors: float, edges: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The chance that a checkpoint still runs in each cell, and that it succeeds at each grid point."""
    edges = edges[: int(np.searchsorted(edges, checkpoint.quantile(1 - 1e-13))) + 2]
    success = float(checkpoint.laplace(errors))
    to_come = integrate_to(lambda age: success - checkpoint.laplace(errors, age), edges, checkpoint.landmarks)
    running = np.diff(checkpoint.discounted_mean(errors, edges)) / edges[1]
    return running, -np.diff(np.diff(to_come) / edges[1], prepend=success)


def _alternate(
    at_work: FloatArray, work_ends: FloatArray, saved: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The chance of being at work in each cell, and the mean number of checkpoints begun at each point."""
    # The transform is circular. Damping makes what wraps around 1e-12 of its size.
    size = 4 * _CELLS
    damping = 1e-3 ** (np.arange(_CELLS) / _CELLS)
    stay, end, save = (rfft(part * damping[: len(part)], size) for part in (at_work, work_ends, saved))
    starts = 1 / (1 - end * save)
    return floats(irfft(starts * stay)[:_CELLS] / damping), floats(irfft(starts * end)[:_CELLS] / damping)


def _looking_ahead(values: FloatArray, weights: FloatArray) -> FloatArray:
    """At each grid point j, the sum over i of weights[i] values[j + i]."""
    size = 2 * _CELLS
    return floats(irfft(rfft(values, size) * rfft(weights, size).conj())[:_CELLS])


def _to_cells(at_points: FloatArray) -> FloatArray:
    """Each point's amount shared between the cells on its two sides."""
    cells = (at_points + np.append(at_points[1:], at_points[-1])) / 2
    cells[0] += at_points[0] / 2
    return cells
