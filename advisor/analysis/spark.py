"""A history in a few bytes, for the resident process to keep and for sparklines to show."""

import numpy as np
from numpy.typing import ArrayLike

_POINTS = 24
_LEAST_RANGE = 0.05
"""Of the level. Without it the jitter of a flat series would fill the whole height."""


def spark(times: ArrayLike, values: ArrayLike) -> bytes:
    """Heights from 0 to 255, evenly spaced over the rising `times`."""
    times = np.asarray(times)
    # Quartered, so that the range of the largest floats is one too.
    quarters = np.asarray(values) / 4
    heights = np.interp(np.linspace(times[0], times[-1], min(_POINTS, times.size)), times, quarters)
    height = max(np.ptp(heights), _LEAST_RANGE * np.abs(heights).max()) or 1.0
    return bytes(((heights - heights.min()) / height * 255).astype(np.uint8))
