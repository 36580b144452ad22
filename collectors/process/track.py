"""The history of one index of one worker, in a bounded space."""

import math
from array import array

_MOST_KEPT = 256
_FEWEST_FOR_GROWTH = 8
_STEP_DECAY = 0.8


class Track:
    """Keeps every n-th sample, and doubles n whenever it is full. The latest sample is always known."""

    __slots__ = ("_largest_fall", "_stride", "_times", "_values", "count", "last", "peak", "step", "time")

    def __init__(self, time: float, value: float) -> None:
        self.time, self.last, self.peak, self.count = time, value, value, 1
        self.step = 0.0
        """The largest rise between two recent samples."""
        self._times, self._values = array("d", [time]), array("f", [value])
        self._stride, self._largest_fall = 1, 0.0

    @property
    def first(self) -> float:
        return self._values[0]

    @property
    def since(self) -> float:
        return self._times[0]

    @property
    def duration(self) -> float:
        return self.time - self._times[0]

    def add(self, time: float, value: float) -> None:
        change, self.time, self.last = value - self.last, time, value
        self.step *= _STEP_DECAY
        if change > 0:
            self.step, self.peak = max(self.step, change), max(self.peak, value)
        elif change:
            self._largest_fall = max(self._largest_fall, -change)
        if self.count % self._stride == 0:
            if len(self._times) == _MOST_KEPT:
                self._times, self._values, self._stride = (
                    self._times[::2],
                    self._values[::2],
                    2 * self._stride,
                )
            self._times.append(time)
            self._values.append(value)
        self.count += 1

    def time_to(self, limit: float | None) -> float:
        """A rough extrapolation, only to choose whom to judge. Infinite unless it has grown steadily.

        The first third is left out as a warm-up, and the slower of the other two gives the rate.
        """
        times, values = self._times, self._values
        early, late = len(times) // 3, 2 * len(times) // 3
        rise = self.last - values[early]
        if (
            limit is None
            or self.count < _FEWEST_FOR_GROWTH
            or rise <= 2 * self._largest_fall + self.last / 100
        ):
            return math.inf
        if not times[early] < times[late] < self.time:
            return math.inf
        rate = min(
            (values[late] - values[early]) / (times[late] - times[early]),
            (self.last - values[late]) / (self.time - times[late]),
        )
        return max(limit - self.last, 0) / rate if rate > 0 else math.inf

    def samples(self, offset: float) -> tuple["array[float]", "array[float]"]:
        """Times, moved by `offset`, and values."""
        kept = len(self._times) - (self._times[-1] == self.time)
        times = array("d", [time + offset for time in (*self._times[:kept], self.time)])
        return times, array("d", [*self._values[:kept], self.last])
