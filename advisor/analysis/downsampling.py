"""Fewer points of a history, for a chart or a sparkline."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimators.arrays import FloatArray

_SPARK_POINTS = 24
_LEAST_RANGE = 0.05
"""Of the level. Without it the noise of a flat series would fill the whole height."""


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


def spark(times: ArrayLike, values: ArrayLike) -> bytes:
    """Heights from 0 to 255, evenly spaced over the rising `times`: small enough for the daemon to keep."""
    times = np.asarray(times)
    # Quartered, so that the range of the largest floats is finite too.
    quarters = np.asarray(values) / 4
    heights = np.interp(np.linspace(times[0], times[-1], min(_SPARK_POINTS, times.size)), times, quarters)
    height = max(np.ptp(heights), _LEAST_RANGE * np.abs(heights).max()) or 1.0
    return bytes(((heights - heights.min()) / height * 255).astype(np.uint8))
