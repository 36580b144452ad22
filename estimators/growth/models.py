"""The candidate models for a window of an index, each with its prior probability.

On a clock u from 0 to 1, a model is

    constant + a * transient(u) + b * max(u - onset, 0) ** power,    b > 0

`transient` is a rise that ends, or a step. The last term is the paper's power law: a steady leak has
power 1. A model without that term is healthy.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import FloatArray, floats
from estimators.growth.parameters import START_UP

Shape = Callable[[FloatArray], FloatArray]


@dataclass(frozen=True)
class Model:
    kind: str
    """The transient part: "none", "warm-up" (fading), "ramp" (a rate that stops at once) or "step"."""
    transient: Shape | None = None
    settled: float = 0.0
    """When the transient part is all but over."""
    onset: float = 0.0
    power: float = 0.0
    """0 for a healthy model."""


def _warm_up(clock: FloatArray, scale: float, tail: float) -> FloatArray:
    """The integral of a rate that fades as (1 + u / (scale * tail)) ** -tail."""
    faded = np.log1p(np.append(clock, 1.0) / (scale * tail))
    risen = faded if tail == 1 else -np.expm1((1 - tail) * faded)
    shape: FloatArray = risen[:-1] / risen[-1]
    return shape


def _ramp(clock: FloatArray, start: float, end: float) -> FloatArray:
    return np.clip((clock - start) / (end - start), 0, 1)


def _ease(clock: FloatArray, start: float, end: float) -> FloatArray:
    return floats((1 - np.cos(np.pi * _ramp(clock, start, end))) / 2)


def _late_warm_up(clock: FloatArray, start: float, scale: float) -> FloatArray:
    return floats(np.expm1(-np.maximum(clock - start, 0) / scale) / np.expm1((start - 1) / scale))


def growth_shape(clock: FloatArray, onset: FloatArray, power: FloatArray) -> FloatArray:
    """The trend term, scaled to rise by 1 between u = 0 and u = 1."""
    before = np.maximum(-onset, 0) ** power
    shape: FloatArray = (np.maximum(clock - onset, 0) ** power - before) / ((1 - onset) ** power - before)
    return shape


def _families() -> Iterator[tuple[float, list[Model]]]:
    """Groups of models, each with the prior probability that its members share. The healthy come first."""
    knees = np.arange(1, 24) / 24
    quick = [
        Model("warm-up", partial(_warm_up, scale=s, tail=50), 4 * s) for s in np.geomspace(0.012, 0.6, 16)
    ]
    slow = [
        Model("warm-up", partial(_warm_up, scale=s, tail=tail), 2.0)
        for tail in (1, 2, 3.5)
        for s in np.geomspace(0.015, 0.4, 7)
    ]
    ramps = [Model("ramp", partial(_ramp, start=0, end=knee), knee) for knee in knees]
    eased = [
        Model("ramp", partial(_ease, start=end - width, end=end), end)
        for width in (0.12, 0.25, 0.5)
        for end in np.arange(width, 0.9, width / 3)
    ]
    steps = [Model("step", partial(_ramp, start=at, end=at + 1 / 32), at + 1 / 32) for at in knees - 1 / 64]

    deploys = [
        Model("ramp", partial(_late_warm_up, start=start, scale=scale), start + 3 * scale)
        for scale in (0.04, 0.1)
        for start in np.arange(0.1, 1.01 - 3 * scale, 0.05)
    ]

    yield 0.23, [Model("none")]
    yield 0.08, quick
    yield 0.04, slow
    yield 0.04, [model for model in ramps if model.settled < 0.9]
    yield 0.03, eased
    yield 0.02, deploys
    yield 0.06, steps

    yield 0.30, [Model("none", power=1)]
    yield 0.02, [Model("none", onset=-START_UP, power=power) for power in np.linspace(0.5, 0.9, 5)]
    yield 0.03, [Model("none", onset=-START_UP, power=power) for power in np.geomspace(1.1, 3, 14)]
    # A high power with a far origin stands for growth that compounds at a rate.
    yield 0.04, [Model("none", onset=0.5 - 20 / rate, power=20) for rate in np.geomspace(0.35, 4, 13)]
    yield 0.06, [Model("none", onset=knee, power=1) for knee in np.arange(1, 43) / 48]
    yield 0.05, [Model(s.kind, s.transient, s.settled, power=1) for s in quick if s.settled < 0.8]
    yield 0.03, [Model(s.kind, s.transient, s.settled, s.settled, 1) for s in ramps[:-3]]
    yield 0.04, [Model(s.kind, s.transient, s.settled, power=1) for s in steps]


@dataclass(frozen=True)
class Catalogue:
    """Every model, with the columns that the arithmetic needs."""

    models: tuple[Model, ...]
    log_priors: FloatArray
    onsets: FloatArray
    powers: FloatArray
    grows: NDArray[np.bool_]
    has_transient: NDArray[np.bool_]
    steps: NDArray[np.bool_]
    """Whether the transient part is a step, which may as well be a fall."""
    hypotheses: tuple[slice, slice]
    """The models without growth, which come first, and those with it."""

    @cached_property
    def end_slopes(self) -> FloatArray:
        """The slope of each trend at the end of the window, over which it rises by 1."""
        onsets, powers = self.onsets, self.powers
        rises = (1 - onsets) ** powers - np.maximum(-onsets, 0) ** powers
        return floats(powers * (1 - onsets) ** (powers - 1) / rises)


@cache
def catalogue() -> Catalogue:
    weighted = [(model, share / len(family)) for share, family in _families() for model in family]
    models = tuple(model for model, _ in weighted)
    powers = np.array([model.power for model in models], dtype=float)
    healthy = int(np.count_nonzero(powers == 0))
    return Catalogue(
        models=models,
        log_priors=np.log([prior for _, prior in weighted]),
        onsets=np.array([model.onset for model in models], dtype=float),
        powers=np.where(powers > 0, powers, 1.0),
        grows=powers > 0,
        has_transient=np.array([model.transient is not None for model in models]),
        steps=np.array([model.kind == "step" for model in models]),
        hypotheses=(slice(0, healthy), slice(healthy, len(models))),
    )


@cache
def block_shapes(count: int) -> tuple[FloatArray, FloatArray]:
    """Every model's transient and trend term as block means: two arrays of (models, count)."""
    known, fine = catalogue(), 8
    clock = (np.arange(count * fine) + 0.5) / (count * fine)
    transient = np.array([model.transient(clock) if model.transient else 0 * clock for model in known.models])
    trend = growth_shape(clock, known.onsets[:, None], known.powers[:, None]) * known.grows[:, None]
    return transient.reshape(-1, count, fine).mean(axis=2), trend.reshape(-1, count, fine).mean(axis=2)
