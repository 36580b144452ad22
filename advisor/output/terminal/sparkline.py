"""A history in one line of text."""

import math
from collections.abc import Iterable
from itertools import pairwise

_BARS = "▁▂▃▄▅▆▇█"
_LEAST_RANGE = 0.05
"""Of the level. Without it the jitter of a flat series would fill the whole height."""


def sparkline(values: Iterable[float], width: int = 24) -> str:
    """The peak of each of `width` stretches of the values, as bars."""
    finite = list(filter(math.isfinite, values))
    if not finite:
        return ""
    width = min(width, len(finite))
    edges = [len(finite) * step // width for step in range(width + 1)]
    peaks = [max(finite[start:end]) for start, end in pairwise(edges)]
    low, high = min(peaks), max(peaks)
    height = max(high - low, _LEAST_RANGE * abs(high))
    if not 0 < height < math.inf:
        return _BARS[0] * width
    return "".join(_BARS[round((peak - low) / height * (len(_BARS) - 1))] for peak in peaks)
