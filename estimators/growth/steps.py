"""Lone steps, which are taken out before the models are weighed: a deploy, or a trim of the heap."""

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth import parameters
from estimators.growth.blocks import Blocks
from estimators.growth.screen import keeps_its_rise
from estimators.growth.trace import diff, median

_MOST_RISES = 2
"""More than this many are a staircase."""

Step = tuple[float, float]
"""A place on the clock, and a size."""


def without_steps(blocks: Blocks) -> tuple[FloatArray, list[Step]]:
    """The levels without the few moves that dwarf all others, and those moves.

    A step can fall inside a block, so moves are measured across two. Falls are taken out only where the
    index has gained more than they took: otherwise a sawtooth would become a rising trend.
    """
    levels, widths = blocks.levels, diff(blocks.places)
    moves = diff(levels)
    moves = moves - median(moves / widths) * widths
    across = moves[1:] + moves[:-1]
    sizes = np.abs(across)
    largest: list[tuple[int, float]] = []
    for _ in range(levels.size // 8 + 1):
        at = int(sizes.argmax())
        largest.append((at, float(sizes[at])))
        sizes[max(at - 1, 0) : at + 2] = 0
    least = 5 * parameters.FINEST * float(levels.max() - levels.min())
    found: list[int] = []
    for count in range(1, len(largest)):
        places = [at for at, _ in largest[:count]]
        lone = largest[count - 1][1] > max(parameters.LONE_STEP * largest[count][1], least)
        # A pause in a rise is no fall.
        moved = all((levels[at + 2] - levels[at]) * across[at] > across[at] ** 2 / 4 for at in places)
        if lone and moved and sum(across[at] > 0 for at in places) <= _MOST_RISES:
            found = places
    if found and across[found].sum() < 0 and not keeps_its_rise(levels):
        return levels, []
    smooth = levels.copy()
    for at in found:
        smooth[at + 1] -= moves[at]
        smooth[at + 2 :] -= across[at]
    return smooth, [(float(blocks.centres[at + 1]), float(across[at])) for at in sorted(found)]
