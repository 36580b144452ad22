"""Fewer points for a chart, with no peak or trough lost."""

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import FloatArray


def extremes(lows: FloatArray, highs: FloatArray, points: int) -> NDArray[np.intp]:
    """Positions of at most `points` samples: both ends, and the lowest and highest of each stretch."""
    count = len(lows)
    if count <= points:
        return np.arange(count)
    width = -(-count // (points // 2 - 1))
    starts = np.arange(0, count, width)
    stretches = np.minimum(starts[:, None] + np.arange(width), count - 1)
    lowest = starts + lows[stretches].argmin(axis=1)
    highest = starts + highs[stretches].argmax(axis=1)
    return np.unique(np.concatenate([lowest, highest, [0, count - 1]]))
