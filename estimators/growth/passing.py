"""Two things that are taken out of the blocks before stories are weighed: a cycle and lone steps."""

from functools import lru_cache

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth.blocks import Blocks
from estimators.growth.trace import diff, median

_STANDS_OUT = 3.0
"""How many times larger than every other move a step must be."""
_SMALLEST_STEP = 0.02
"""As a share of the range."""
_MOST_STEPS = 2
"""More than this many are a staircase."""
_CYCLE_SHARE = 0.55
"""The share of the unrest that a cycle must explain."""


def without_steps(blocks: Blocks, values: FloatArray) -> tuple[FloatArray, list[tuple[float, float]]]:
    """The values without their lone steps, and those steps as (place on the clock, size).

    A step can fall inside a block, so moves are measured across two.
    """
    widths = diff(blocks.places)
    moves = diff(values)
    moves = moves - median(moves / widths) * widths
    across = moves[1:] + moves[:-1]
    sizes = np.abs(across)
    found: list[tuple[int, float]] = []
    for _ in range(_MOST_STEPS + 1):
        at = int(sizes.argmax())
        found.append((at, float(sizes[at])))
        sizes[max(at - 1, 0) : at + 2] = 0
    least = _SMALLEST_STEP * float(np.ptp(values))
    lone = max(
        (n for n in range(1, len(found)) if found[n - 1][1] > max(_STANDS_OUT * found[n][1], least)),
        default=0,
    )
    if blocks.places.size < 12:
        lone = min(lone, 1)
    if lone == _MOST_STEPS and all(across[at] < 0 for at, _ in found[:lone]):
        lone = 0  # Falls that repeat are teeth, and without them every tooth would be a leak.
    level, steps = values.copy(), []
    for at, _ in found[:lone]:
        level[at + 1] -= moves[at]
        level[at + 2 :] -= across[at]
        steps.append((float(blocks.centres[at + 1]), float(across[at])))
    return level, steps


@lru_cache(maxsize=32)
def _waves(count: int, places: tuple[int, ...]) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Cycles per stretch; a map from values to unrest; each cycle's basis there; that basis as values."""
    centres = (np.array(places) + 0.5) / count
    cycles = np.arange(1.8, count / 2, 0.1)
    angles = 2 * np.pi * cycles[:, None] * centres
    waves = np.stack((np.sin(angles), np.cos(angles)), axis=2)
    # Halfway between levels and their moves, so that neither a walk nor jitter passes for a cycle.
    unrest = np.eye(centres.size)[1:] - 0.7 * np.eye(centres.size)[:-1]
    trend = np.linalg.qr(unrest @ np.vander(centres, 3))[0]
    unrest -= trend @ (trend.T @ unrest)
    basis, triangle = np.linalg.qr(unrest @ waves)
    return cycles, unrest, basis.transpose(0, 2, 1).copy(), waves @ np.linalg.pinv(triangle, rcond=1e-2)


def without_cycle(blocks: Blocks, values: FloatArray) -> tuple[FloatArray, float | None]:
    """The values without their strongest cycle, and its length on the clock, if one stands out."""
    if values.size < 20:
        return values, None
    cycles, to_unrest, basis, waves = _waves(blocks.count, tuple(blocks.places.tolist()))
    unrest = to_unrest @ (values - values[0])
    scores = basis @ unrest
    explained = (scores**2).sum(axis=1)
    best = int(np.argmax(explained))
    if explained[best] <= _CYCLE_SHARE * (unrest @ unrest):
        return values, None
    return values - waves[best] @ scores[best], float(1 / cycles[best])
