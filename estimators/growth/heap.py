"""The collections of a garbage-collected heap, which tell when its floor can be believed.

Minor collections leave garbage behind, so between two full ones the floor of a healthy heap rises too.
"""

from dataclasses import replace

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth import parameters
from estimators.growth.blocks import FEWEST_BLOCKS
from estimators.growth.trace import Trace, diff, median


def collections(heap: Trace) -> tuple[FloatArray, FloatArray]:
    """The times of all collections, and of the full ones.

    A full one leaves far less than the one before it, or frees most of what the heap ever held.
    """
    falls = heap.highs[:-1] - heap.lows[1:]
    at = (falls > parameters.NEAR * falls.max(initial=0)).nonzero()[0]
    if not at.size:
        return np.zeros(0), np.zeros(0)
    times, left = heap.times[at + 1], heap.lows[at + 1]
    deeper = np.append(False, -diff(left) > median(falls[at]) / 2)
    return times, times[deeper | (falls[at] > parameters.SUDDEN * (heap.highs.max() - heap.lows.min()))]


def surviving(heap: Trace) -> tuple[Trace, float] | None:
    """The samples whose troughs show what survives, and the shortest window that can; None if too early.

    It takes several full collections, or many minor ones long after the last full one. A heap that has gone
    a day without either is judged as it is.
    """
    every, full = collections(heap)
    last = float(full[-1] if full.size else heap.times[0])
    gaps = diff(np.append(heap.times[0], full))
    overdue = heap.times[-1] - last > 2 * gaps.max(initial=0)
    if full.size >= parameters.FULL_COLLECTIONS and not overdue:
        # What has piled up since a full collection may all be garbage.
        left = heap.lows[heap.times.searchsorted(full)]
        lows = np.minimum(heap.lows, left[np.maximum(full.searchsorted(heap.times, side="right") - 1, 0)])
        return replace(heap, lows=lows), min(FEWEST_BLOCKS * median(gaps), heap.span / 2)
    many = np.count_nonzero(every > last) >= parameters.MINOR_COLLECTIONS
    return (heap, heap.span / 4) if (overdue and many) or heap.span > parameters.LONGEST_CYCLE else None
