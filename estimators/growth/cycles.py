"""The strongest cycle of a window, which is taken out before the models are weighed."""

from functools import lru_cache

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth.blocks import Blocks

_CYCLE_SHARE = 0.55
"""The share of the roughness that a cycle must explain to be worth a second fit."""


@lru_cache(maxsize=32)
def _waves(count: int, places: tuple[int, ...]) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Cycles per window; a map from values to roughness; each cycle's basis there; that basis as values."""
    centres = (np.array(places) + 0.5) / count
    cycles = np.arange(1.8, count / 2, 0.1)
    angles = 2 * np.pi * cycles[:, None] * centres
    waves = np.stack((np.sin(angles), np.cos(angles)), axis=2)
    # Halfway between levels and their moves, so that neither a walk nor white noise passes for a cycle.
    roughness = np.eye(centres.size)[1:] - 0.7 * np.eye(centres.size)[:-1]
    trend = np.linalg.qr(roughness @ np.vander(centres, 3))[0]
    roughness -= trend @ (trend.T @ roughness)
    basis, triangle = np.linalg.qr(roughness @ waves)
    return cycles, roughness, basis.transpose(0, 2, 1).copy(), waves @ np.linalg.pinv(triangle, rcond=1e-2)


def without_cycle(blocks: Blocks, values: FloatArray) -> tuple[FloatArray, float | None]:
    """The values without their strongest cycle, and its length on the clock, if one stands out."""
    if values.size < 20:
        return values, None
    cycles, to_roughness, basis, waves = _waves(blocks.count, tuple(blocks.places.tolist()))
    roughness = to_roughness @ (values - values[0])
    scores = basis @ roughness
    explained = (scores**2).sum(axis=1)
    best = int(np.argmax(explained))
    if explained[best] <= _CYCLE_SHARE * (roughness @ roughness):
        return values, None
    return values - waves[best] @ scores[best], float(1 / cycles[best])
