"""A stretch of samples reduced to a few dozen blocks of equal length.

Everything later sees only the blocks, on a clock that runs from 0 to 1. That is why two minutes and
six months are treated alike, and why denser sampling brings no false certainty.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import FloatArray, floats
from estimators.growth.trace import Trace, diff

MOST_BLOCKS = 32
_COUNTS = (MOST_BLOCKS, 24, 16, 12, 8)
FEWEST_SAMPLES = _COUNTS[-1] + 2
FEWEST_BLOCKS = _COUNTS[-1] - 1
_FAR_CALMER = 15.0
_FOR_MEDIAN = (np.arange(31) + 0.5) / 31
"""Where in a block the samples lie that its median is taken from."""


@dataclass(frozen=True)
class Blocks:
    """The blocks that hold samples, out of `count`."""

    count: int
    places: NDArray[np.intp]
    """Each block's number, from 0 to `count` - 1."""
    firsts: NDArray[np.intp]
    """The position of each block's first sample."""
    lows: FloatArray
    means: FloatArray
    medians: FloatArray
    highs: FloatArray

    @property
    def centres(self) -> FloatArray:
        return (self.places + 0.5) / self.count


def reduce(trace: Trace, most: int = MOST_BLOCKS) -> Blocks:
    """Lowest, time-weighted mean, median and highest value of each block."""
    count = next((count for count in _COUNTS if count <= min(most, len(trace) - 1)), _COUNTS[-1])
    clock = (trace.times - trace.times[0]) / trace.span
    edges = np.arange(count + 1) / count
    bounds = clock.searchsorted(edges - 1e-9)
    bounds[-1] = len(trace)
    sizes = diff(bounds)
    places = sizes.nonzero()[0]
    firsts = bounds[places]
    lows, highs = np.minimum.reduceat(trace.lows, firsts), np.maximum.reduceat(trace.highs, firsts)
    spread = firsts[:, None] + (sizes[places][:, None] * _FOR_MEDIAN).astype(np.intp)
    medians = np.sort(trace.values[spread])[:, _FOR_MEDIAN.size // 2]
    return Blocks(count, places, firsts, lows, _means(clock, trace.values, edges)[places], medians, highs)


def _means(clock: FloatArray, values: FloatArray, edges: FloatArray) -> FloatArray:
    """Means of the line through the samples, so that uneven sampling favours no part of a block."""
    above = values - values[0]
    twice_area = np.concatenate(([0.0], (diff(clock) * (above[1:] + above[:-1])).cumsum()))
    left = clock.searchsorted(edges, side="right") - 1
    until = twice_area[left] + (edges - clock[left]) * (above[left] + np.interp(edges, clock, above))
    means: FloatArray = values[0] + diff(until) / (2 * diff(edges))
    return means


def unrest(values: FloatArray) -> FloatArray:
    """The mean size of the bends along the last axis."""
    bends = np.abs(values[..., 2:] + values[..., :-2] - 2 * values[..., 1:-1])
    return floats(bends.sum(axis=-1) / bends.shape[-1])


def calmest(blocks: Blocks) -> tuple[FloatArray, float]:
    """The blocks' least disturbed measure, and by how many blocks it runs ahead of a rise.

    Batch jobs spare the lows, dips the highs, both the medians, and noise averages out of the means.
    """
    choices = np.array((blocks.means, blocks.medians, blocks.lows, blocks.highs))
    best = int((unrest(choices) * (1.0, 1.3, 1.5, 2.5)).argmin())
    return choices[best], (0.0, 0.0, -0.5, 0.5)[best]


def longer_if_calmer(trace: Trace, blocks: Blocks, calm: FloatArray) -> Blocks | None:
    """Fewer blocks, if their lows are far calmer because each spans a whole tooth or cycle."""
    if blocks.places.size < MOST_BLOCKS:
        return None
    needed = float(unrest(calm)) / _FAR_CALMER
    lows = blocks.lows
    for count in (MOST_BLOCKS // 2, MOST_BLOCKS // 4):
        lows = np.minimum(lows[::2], lows[1::2])
        if unrest(lows) < needed:
            return reduce(trace, count)
    return None


def troughs(trace: Trace) -> Blocks:
    """The shortest blocks whose lows are calm, so that each holds the end of a full collection."""
    tried = [blocks for most in _COUNTS if (blocks := reduce(trace, most)).places.size >= FEWEST_BLOCKS]
    if not tried:
        return reduce(trace)
    bends = [float(unrest(blocks.lows)) for blocks in tried]
    return next(blocks for blocks, bend in zip(tried, bends, strict=True) if bend <= 1.5 * min(bends))
