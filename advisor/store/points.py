"""Samples packed into chunks, and the arithmetic of downsampling them.

A chunk is a run of little-endian doubles: (time, value) for each raw sample, or
(time, mean, low, high, count) for each downsampled point.
"""

from __future__ import annotations

import sys
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from operator import mul
from typing import NamedTuple

MOST_PIECES = 4


class Points(NamedTuple):
    """Columns of equal length, at rising times. A raw sample is its own low and high, and counts 1."""

    times: array[float]
    means: array[float]
    lows: array[float]
    highs: array[float]
    counts: array[float]

    @classmethod
    def empty(cls) -> Points:
        return cls(*(array("d") for _ in cls._fields))

    def part(self, start: int, stop: int | None = None) -> Points:
        return Points(*(column[start:stop] for column in self))


def pack(numbers: Iterable[float]) -> bytes:
    packed = array("d", numbers)
    if sys.byteorder == "big":
        packed.byteswap()
    return packed.tobytes()


def encode(points: Points, width: int) -> bytes:
    columns = points if width else points[:2]
    numbers = array("d", [0.0]) * (len(columns) * len(points.times))
    for place, column in enumerate(columns):
        numbers[place :: len(columns)] = column
    return pack(numbers)


def decode(packed: bytes, width: int) -> Points:
    """The points of one chunk, or of several of one width joined end to end."""
    numbers = array("d", packed)
    if sys.byteorder == "big":
        numbers.byteswap()
    if width:
        return Points(*(numbers[place::5] for place in range(5)))
    values = numbers[1::2]
    return Points(numbers[::2], values, values, values, array("d", [1.0]) * len(values))


def downsampled(points: Points, width: int, boundaries: Sequence[float]) -> Points:
    """One point for each `width` seconds, at the mean time of its samples, so that a line stays a line.

    No point spans one of the sorted `boundaries`, unless they would cut its interval into more than
    `MOST_PIECES`, as a crash loop does. A sample at a boundary belongs to what follows.
    """
    result, start = Points.empty(), 0
    while start < len(points.times):
        end = (points.times[start] // width + 1) * width
        stop = bisect_left(points.times, end, start + 1)
        inside = boundaries[bisect_right(boundaries, points.times[start]) : bisect_left(boundaries, end)]
        cuts = {start, stop, *(bisect_left(points.times, boundary, start, stop) for boundary in inside)}
        for piece in pairwise(sorted(cuts) if len(cuts) <= MOST_PIECES + 1 else (start, stop)):
            _add_point(result, points, *piece)
        start = stop
    return result


def _add_point(result: Points, points: Points, start: int, stop: int) -> None:
    times, counts = points.times[start:stop], points.counts[start:stop]
    total = sum(counts)
    low, high = min(points.lows[start:stop]), max(points.highs[start:stop])
    result.times.append(_mean(times, counts, total, times[0], times[-1]))
    result.means.append(_mean(points.means[start:stop], counts, total, low, high))
    result.lows.append(low)
    result.highs.append(high)
    result.counts.append(total)


def resets(points: Points) -> list[float]:
    """The times at which a cumulative counter started again."""
    steps = zip(points.times[1:], points.means, points.means[1:], strict=False)
    return [time for time, before, after in steps if after < before]


def _mean(numbers: array[float], counts: array[float], total: float, least: float, most: float) -> float:
    """The weighted mean, which rounding must not carry outside its bounds."""
    weighted: float = sum(numbers) if total == len(numbers) else sum(map(mul, numbers, counts))
    return min(max(weighted / total, least), most)
