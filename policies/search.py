"""The search for the best restart age, shared by the policies that minimise a cost."""

import math

import numpy as np

from estimators.arrays import FloatArray
from estimators.kaplan_meier import KaplanMeier
from estimators.lifetime import Lifetime
from estimators.numerics import Function

_WORTHWHILE = 1e-7
"""A restart has to beat "never" and "at once" by this share, which is above the numerical noise."""


def trial_ages(life: Lifetime, per_gap: int = 6) -> FloatArray:
    """Positive, rising ages: close together where the life is likely to end, and far into its tails."""
    marks = life.landmarks[life.landmarks > 0]
    if not marks.size:
        return np.ones(1)
    places = np.arange((len(marks) - 1) * per_gap + 1) / per_gap
    between = np.interp(places, np.arange(len(marks)), marks)
    return np.unique(np.concatenate([between, np.geomspace(marks[0] * 1e-3, marks[-1], 16 * per_gap)]))


def lowest_point(objective: Function, grid: FloatArray, zooms: int = 5) -> float:
    """Where `objective` is lowest: the best point of `grid`, refined tenfold by each zoom."""
    best = int(np.argmin(objective(grid)))
    for _ in range(zooms):
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        grid = np.union1d(np.linspace(low, high, 21)[1:-1], [low, grid[best], high])
        grid = grid[np.diff(grid, prepend=-np.inf) > 1e-6 * (high - low)]
        best = int(np.argmin(objective(grid)))
    return float(grid[best])


def best_age(life: Lifetime, objective: Function) -> float | None:
    """The age that minimises `objective`: 0 for at once, None for never. A tie goes to never.

    For a Kaplan-Meier curve only the ages of failure are tried, each with its own failure counted.
    That is the estimator from the total time on test; the moment before a step would look safer than it is.
    """
    if isinstance(life, KaplanMeier):
        age = lowest_point(objective, life.ages, zooms=0)
    else:
        age = lowest_point(objective, trial_ages(life))
    at_once, at_age, never = objective(np.array([0.0, age, math.inf]))
    lowest = min(at_once, at_age)
    margin = _WORTHWHILE * abs(lowest) if math.isfinite(lowest) else 0
    if never <= lowest + margin:
        return None
    return 0.0 if at_once <= lowest + margin else age


def curve_ages(life: Lifetime, chosen: float | None, points: int = 200) -> FloatArray:
    """Evenly spaced ages that show most of a lifetime, and the chosen one."""
    end = max(min(float(life.quantile(0.999)), 10 * float(life.quantile(0.5))), 1.25 * (chosen or 0))
    if not 0 < end < math.inf:
        end = float(life.landmarks[-1]) or 1.0
    return np.union1d(np.linspace(0, end, points + 1)[1:], [chosen] if chosen else [])
