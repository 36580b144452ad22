"""A window of samples reduced to a few dozen blocks of equal length.

Everything later sees only the blocks, on a clock that runs from 0 to 1. That is why two minutes and
six months are treated alike, and why denser sampling brings no false certainty.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import FloatArray, floats
from estimators.growth.parameters import BLOCKS
from estimators.growth.trace import Trace, diff

_COUNTS = (BLOCKS, 24, 16, 12, 8)
FEWEST_SAMPLES = _COUNTS[-1] + 2
FEWEST_BLOCKS = _COUNTS[-1] - 1
_HANDICAPS = np.array((1.0, 1.3, 1.5, 2.5))
"""How much smoother the means, medians, lows and highs must be to stand for the level."""
_LAGS = (0.0, 0.0, 0.5, -0.5)
_FAR_SMOOTHER = 15.0
_FOR_MEDIAN = (np.arange(31) + 0.5) / 31
"""Where in a block the samples lie that its median is taken from."""


@dataclass(frozen=True)
class Blocks:
    """The blocks of `window` that hold samples, out of `count`."""

    window: Trace
    count: int
    places: NDArray[np.intp]
    """Each block's number, from 0 to `count` - 1."""
    firsts: NDArray[np.intp]
    """The position of each block's first sample."""
    lows: FloatArray
    means: FloatArray
    highs: FloatArray
    levels: FloatArray
    """The summary that stands for each block."""
    lag: float
    """By how many blocks that summary trails a rising level: a low comes at the start of its block."""

    @cached_property
    def centres(self) -> FloatArray:
        return (self.places + 0.5) / self.count

    def time_at(self, clock: float) -> float:
        return float(self.window.times[0] + clock * self.window.span)


def summarise(window: Trace, floor: bool = False) -> Blocks | None:
    """The blocks that show the level best, or with `floor` the troughs. None with too few samples."""
    if len(window) < FEWEST_SAMPLES:
        return None
    blocks = _troughs(window) if floor else _longer_if_smoother(reduce(window))
    return blocks if blocks.places.size >= FEWEST_BLOCKS else None


def reduce(window: Trace, most: int = BLOCKS, by_lows: bool = False) -> Blocks:
    """The level is the smoothest of each block's time-weighted mean, median, low and high.

    Batch jobs spare the lows, dips the highs, both the medians, and noise averages out of the means.
    """
    count = next((count for count in _COUNTS if count <= min(most, len(window) - 1)), _COUNTS[-1])
    clock = (window.times - window.times[0]) / window.span
    edges = np.arange(count + 1) / count
    bounds = clock.searchsorted(edges - 1e-9)
    bounds[-1] = len(window)
    sizes = diff(bounds)
    places = sizes.nonzero()[0]
    firsts = bounds[places]
    lows, highs = np.minimum.reduceat(window.lows, firsts), np.maximum.reduceat(window.highs, firsts)
    means = _means(clock, window.values, edges)[places]
    if by_lows:
        return Blocks(window, count, places, firsts, lows, means, highs, lows, _LAGS[2])
    picked = window.values[firsts[:, None] + (sizes[places][:, None] * _FOR_MEDIAN).astype(np.intp)]
    picked.sort()
    choices = np.array((means, picked[:, _FOR_MEDIAN.size // 2], lows, highs))
    best = (roughness(choices) * _HANDICAPS).argmin()
    return Blocks(window, count, places, firsts, lows, means, highs, choices[best], _LAGS[best])


def _means(clock: FloatArray, values: FloatArray, edges: FloatArray) -> FloatArray:
    """Means of the line through the samples, so that uneven sampling favours no part of a block."""
    above = values - values[0]
    twice_area = np.concatenate(([0.0], (diff(clock) * (above[1:] + above[:-1])).cumsum()))
    left = clock.searchsorted(edges, side="right") - 1
    until = twice_area[left] + (edges - clock[left]) * (above[left] + np.interp(edges, clock, above))
    means: FloatArray = values[0] + diff(until) / (2 * edges[1])
    return means


def roughness(values: FloatArray) -> FloatArray:
    """The mean size of the second differences along the last axis."""
    bends = np.abs(values[..., 2:] + values[..., :-2] - 2 * values[..., 1:-1])
    return floats(bends.sum(axis=-1) / max(bends.shape[-1], 1))


def _longer_if_smoother(blocks: Blocks) -> Blocks:
    """Fewer blocks, if their lows are far smoother because each spans a whole cycle."""
    if blocks.places.size < BLOCKS:
        return blocks
    needed, lows = float(roughness(blocks.levels)) / _FAR_SMOOTHER, blocks.lows
    if needed <= 1e-9 * (blocks.highs[-1] - lows[0]):  # A perfect line is as smooth at any length.
        return blocks
    for count in (BLOCKS // 2, BLOCKS // 4):
        lows = np.minimum(lows[::2], lows[1::2])
        if roughness(lows) < needed:
            return reduce(blocks.window, count, by_lows=True)
    return blocks


def _troughs(window: Trace) -> Blocks:
    """The shortest blocks whose lows are smooth, so that each holds the end of a full collection."""
    every = [reduce(window, most, by_lows=True) for most in _COUNTS]
    tried = [blocks for blocks in every if blocks.places.size >= FEWEST_BLOCKS] or every
    bends = [float(roughness(blocks.lows)) for blocks in tried]
    return next(blocks for blocks, bend in zip(tried, bends, strict=True) if bend <= 1.5 * min(bends))
