"""Growth that comes in a few jumps, which a Gaussian walk is slow to tell from chance."""

import math

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth.blocks import Blocks
from estimators.growth.trace import diff, median

_FEWEST_STAIRS = 3
_MIDDLING = 0.45
"""Where on the clock a rise speaks neither for steady shocks nor for records, whose rate is 1 / u."""
_PER_STAIR = 1.5
"""Log odds that each further lasting rise adds: a fall was as likely, and rises are rare in health."""


def staircase_evidence(blocks: Blocks, values: FloatArray) -> float:
    """Log odds of shocks that keep coming, from separate rises that were never given back.

    Under Poisson shocks the last of n falls before u with probability u^n, and the later half of the
    stretch holds half of the rise. A high-water mark, whose rises thin out and shrink, fails both.
    Nor do such shocks come bunched, as the rises of one deploy do.
    """
    moves, rise = diff(values), float(values[-1] - values[0])
    if rise <= 0 or median(moves) > 0.5 * rise / moves.size:
        return -math.inf
    given_back = float((np.maximum.accumulate(values) - values).max())
    large = max(1.5 * given_back, 0.015 * rise)
    up = moves > large
    if np.count_nonzero(up) < _FEWEST_STAIRS:
        return -math.inf
    # A jump inside a block shows as two moves, so a run of moves is one rise for every two.
    edges = np.diff(up.astype(int), prepend=0, append=0)
    starts, ends = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
    if starts.size < 2:
        return -math.inf
    stairs = int(np.minimum((ends - starts + 1) // 2, 2).sum())
    if stairs < _FEWEST_STAIRS:
        return -math.inf
    later = float(values[-1] - values[values.size // 2]) / rise
    latest = float(blocks.centres[ends[-1]])
    fading = stairs * math.log(latest) + 2 * math.log(min(max(later, 1e-6) / 0.2, 1))
    spread = latest - float(blocks.centres[starts[0]])
    bunched = (stairs - 1) * math.log(min(spread / 0.4, 1))
    early = min(float(np.log(blocks.centres[ends] / _MIDDLING).sum()), 0)
    return _PER_STAIR * (stairs - 1) + fading + bunched + early
