"""Which windows of a life are worth a fit: those in which the index has gained new ground and kept it.

Most series are plainly level and end here. The same rule keeps cycles, recoveries from a dip and load
that has been seen before away from the models, whose Gaussian noise would mistake them for growth.
"""

from collections.abc import Iterator

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth import parameters
from estimators.growth.blocks import Blocks, summarise
from estimators.growth.trace import Trace, median

_MOST_WINDOWS = 8


def largest_fall(levels: FloatArray) -> float:
    """The maximum drawdown."""
    return float((np.maximum.accumulate(levels) - levels).max())


def keeps_its_rise(levels: FloatArray) -> bool:
    """A cycle never does once it has been seen to fall, since it gives back all that it gains."""
    return bool(levels[-1] - levels[0] > parameters.RISE_OVER_FALL * largest_fall(levels))


def rises(blocks: Blocks) -> bool:
    """Whether the level keeps its rise, or the floor does in blocks long enough to span a cycle."""
    lows = blocks.lows
    return keeps_its_rise(blocks.levels) or any(
        keeps_its_rise(np.minimum.reduceat(lows, np.arange(count) * lows.size // count)) for count in (8, 4)
    )


def sustained_rise(blocks: Blocks) -> float:
    """What the window would have gained at the lesser of the rates of its two halves.

    A leak rises in both. A burst of load, a step or a warm-up rises in one.
    """
    third = blocks.levels.size // 3
    first, middle, last = map(
        median, (blocks.levels[:third], blocks.levels[third:-third], blocks.levels[-third:])
    )
    return 3 * min(middle - first, last - middle)


def is_new_ground(blocks: Blocks, earlier: Trace) -> bool:
    """Whether a window ends well above any level that the index had held before it."""
    familiar = earlier.held_for(parameters.HELD_SHARE * blocks.window.span)
    first, last = blocks.levels[0], median(blocks.means[-blocks.means.size // 4 :])
    return bool(last - familiar > parameters.NEW_GROUND * max(last - first, 0))


def ends_high(blocks: Blocks) -> bool:
    """Whether the last blocks stand clear of those before them, leaving out a busy start."""
    before = np.sort(blocks.means[blocks.means.size // 8 : -2])
    usual, high = before[before.size // 2], before[-before.size // 6 - 1]
    return bool(blocks.means[-2:].max() > high + parameters.NEW_GROUND * (high - usual))


def rising_windows(
    whole: Blocks, floor: bool, shortest: float = 0.0, suspected: bool = False
) -> Iterator[tuple[int, Blocks]]:
    """The whole life and ever later parts of it, each with its number, where they pass the screen.

    Each window is about half as long as the one before.
    """
    blocks: Blocks | None = whole
    for number in range(_MOST_WINDOWS):
        if blocks is None or blocks.window.span < shortest:
            return
        earlier = whole.window.between(-np.inf, blocks.time_at(0)) if number else None
        kept = sustained_rise(blocks) > 0 and ((suspected and not number) or rises(blocks))
        if kept and (not earlier or is_new_ground(blocks, earlier)):
            yield number, blocks
        if not ends_high(blocks):
            return
        # A busy start is over where the level is lowest.
        lowest = float(blocks.centres[blocks.levels.argmin()])
        start = lowest if number == 0 and 0.1 < lowest < 0.5 else 0.5
        blocks = summarise(blocks.window.between(blocks.time_at(start)), floor)


def settles_at(blocks: Blocks) -> float:
    """Where on the clock the level first reached the range of its last third; 0 if it began near there."""
    levels = blocks.levels
    last = levels[-levels.size // 3 :]
    low, width = float(last.min()), float(last.max() - last.min())
    short = low - float(levels[0])
    if short <= width:
        return 0.0
    return float(blocks.places[(levels >= low - short / 20).argmax()]) / blocks.count
