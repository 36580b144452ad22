"""Take out of the time per request what load, the time of day and each life's own level explain."""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import FloatArray
from estimators.slowdown.traffic import DAY
from estimators.slowdown.work import Work

_SEGMENTS = 6
_HARMONICS = 4
_DISTINCT = 0.05
"""The variance, of its 0.5, that a wave must have for itself."""
_HUBER = 1.5
_LIGHT, _FIRM = 1e-3, 1.0
"""Ridges. Until days repeat, load moves almost in step with age, and would take the blame for any misfit."""


@dataclass(frozen=True)
class Adjusted:
    """Logarithms of the seconds per request, as they would be at a busy time."""

    levels: FloatArray
    """Each life at its own level."""
    aligned: FloatArray
    """All lives at the level of the last."""
    scatter: float
    """The standard deviation of what nothing explains."""
    daily: bool
    """Whether the time of day could be told from age, and taken out."""


def adjust(work: Work, clock: FloatArray) -> Adjusted:
    """A robust regression on the life, a broken line in `clock`, the load and the time of day.

    Load may only slow a server. The opposite relation is a slow server holding back its clients.
    """
    logs = np.log(work.busy / work.requests)
    lives = (work.life[:, None] == np.unique(work.life)).astype(np.float64)
    # Segments of half a day would mimic the daily wave.
    days = float(np.ptp(work.age)) / DAY
    segments = min(max(int(days + 0.1), 2), _SEGMENTS) if days > 1.5 else _SEGMENTS
    knots = np.linspace(clock.min(), clock.max(), segments + 1)
    ramps = np.clip((clock[:, None] - knots[:-1]) / max(knots[1] - knots[0], 1e-300), 0, 1)
    relative = np.log(work.load / np.median(work.load))
    loads = np.column_stack([np.minimum(relative, 0), np.maximum(relative, 0)])
    daily = _time_of_day(work, np.hstack([lives, ramps]))
    own = lives.shape[1] + ramps.shape[1]
    while True:
        design = np.hstack([lives, ramps, loads, daily])
        weights, scatter = _huber(design, logs, own, _LIGHT if daily.size else _FIRM)
        slowing = weights[own : own + loads.shape[1]] >= 0
        if slowing.all():
            break
        loads = loads[:, slowing]
    transient = design[:, own:] @ weights[own:]
    levels = logs - transient + transient[work.load >= np.quantile(work.load, 0.9)].mean()
    offsets = lives @ weights[: lives.shape[1]]
    return Adjusted(levels, levels - offsets + offsets[-1], scatter, daily.size > 0)


def _time_of_day(work: Work, others: FloatArray) -> FloatArray:
    """The daily waves that `others` cannot mimic. With a restart each night, the age is the time of day."""
    angles = np.outer(work.time % DAY, np.arange(1, _HARMONICS + 1)) * (2 * np.pi / DAY)
    waves = np.hstack([np.cos(angles), np.sin(angles)])
    if work.seconds.sum() < 2 * DAY:
        return waves[:, :0]
    distinct = waves - others @ np.linalg.lstsq(others, waves)[0]
    least = np.linalg.eigvalsh(np.cov(distinct[:, [0, _HARMONICS]].T))[0]
    kept: FloatArray = waves[:, (distinct.var(axis=0) > _DISTINCT) & (least > _DISTINCT)]
    return kept


def blaming_load(work: Work) -> FloatArray:
    """What is left of the logarithms if load gets all the blame it can bear, up to its square."""
    logs, load = np.log(work.busy / work.requests), np.log(work.load)
    (_, elasticity), _ = _huber(np.column_stack([np.ones(len(work)), load - load.mean()]), logs, 1, _LIGHT)
    return logs - float(np.clip(elasticity, 0, 2)) * load


def _huber(
    design: FloatArray, values: FloatArray, shrunk_from: int, firmness: float
) -> tuple[FloatArray, float]:
    """Coefficients and the residuals' scale. A ridge settles columns that cannot be told apart."""
    ridge = np.diag(np.where(np.arange(design.shape[1]) < shrunk_from, 1e-9, firmness))
    trust, centre = np.ones(len(values)), float(np.median(values))
    for _ in range(8):
        weighted = design.T * trust
        weights: FloatArray = np.linalg.solve(weighted @ design + ridge, weighted @ (values - centre))
        misses = np.abs(values - centre - design @ weights)
        scale = max(1.4826 * float(np.median(misses)), 1e-6)
        trust = _HUBER * scale / np.maximum(misses, _HUBER * scale)
    return weights, scale
