"""Root finding and integration over ages of unknown scale, for whole arrays at once."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from estimators.arrays import FloatArray
from estimators.errors import ModelError

Function = Callable[[FloatArray], FloatArray]

_LADDER = np.concatenate([[0.0], 16.0 ** np.arange(-24, 33)])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_BITS = 46


def first_crossing(rising: Function, targets: FloatArray) -> FloatArray:
    """The least x >= 0 with rising(x) >= target, to 12 digits; infinite if there is none below 1e38."""
    wanted = targets.reshape(-1, 1)
    reached = rising(_LADDER) >= wanted
    rung = reached.argmax(axis=1)
    low, high = _LADDER[np.maximum(rung - 1, 0)], _LADDER[rung]
    # A call costs more than a point does, so a few targets get many sections each.
    sections = max(2, 64 // max(len(wanted), 1))
    cuts, rows = np.linspace(0, 1, sections + 1), np.arange(len(wanted))
    for _ in range(math.ceil(_BITS / math.log2(sections))):
        points = low[:, None] + (high - low)[:, None] * cuts
        below = (rising(points[:, 1:-1]) < wanted).sum(axis=1)
        low, high = points[rows, below], points[rows, below + 1]
    return np.where(reached.any(axis=1), high, np.inf).reshape(targets.shape)


def integrate_to(function: Function, ends: FloatArray, knots: FloatArray) -> FloatArray:
    """The integral of a bounded function from 0 to each finite end. It must be smooth between the knots.

    Gauss-Legendre on panels that also break at every doubling of the age, which copes with long
    tails and with an infinite slope at 0.
    """
    ends = np.maximum(ends, 0)
    last = float(ends.max(initial=0))
    if last == 0:
        return np.zeros_like(ends)
    first = min(float(ends[ends > 0].min()), float(knots[len(knots) // 2]) or last)
    doublings = 2.0 ** np.arange(max(math.log2(first) - 24, -1000), math.log2(last))
    edges = np.unique(np.concatenate([[0.0], doublings, knots[knots < last], ends.ravel()]))
    half = np.diff(edges) / 2
    panels = function((edges[:-1] + half)[:, None] + half[:, None] * _NODES) @ _WEIGHTS * half
    areas: FloatArray = np.concatenate([[0.0], np.cumsum(panels)])[np.searchsorted(edges, ends)]
    return areas


def maximise(objective: Callable[[Sequence[float]], float], size: int) -> list[float]:
    """By Nelder and Mead's simplex from the origin. A point that the objective refuses counts as worst."""
    from scipy.optimize import minimize

    def loss(point: FloatArray) -> float:
        try:
            value = objective(point.tolist())
        except (ValueError, OverflowError):
            return math.inf
        return -value if math.isfinite(value) else math.inf

    simplex = np.vstack([np.zeros(size), 0.5 * np.eye(size)])
    with np.errstate(all="ignore"):
        found = minimize(
            loss,
            simplex[0],
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-7, "maxfev": 3000},
        )
    return [float(value) for value in found.x]


def require_positive(**values: float) -> None:
    """Refuse a parameter that is not a finite number above 0, by its name."""
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ModelError(f"{name} must be a finite number above 0, not {value:g}.")
