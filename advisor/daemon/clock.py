"""Unix time that jumps only when asked, so that every jump of the wall clock can be accounted for."""

import time

_STEP = 1.0
_UPTIME = getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC)


def uptime() -> float:
    """Seconds on a clock that nobody can set, and that runs on while the machine sleeps."""
    return time.clock_gettime(_UPTIME)


class Clock:
    """The wall clock, as `uptime` plus an offset."""

    def __init__(self) -> None:
        self._offset = time.time() - uptime()

    def now(self) -> float:
        return uptime() + self._offset

    def date(self, moment: float) -> float:
        """The Unix time of a reading of `uptime`."""
        return moment + self._offset

    def follow(self) -> float:
        """Catch up with a wall clock that was set. Returns by how much it was, or 0."""
        before, wall, after = uptime(), time.time(), uptime()
        step = wall - after - self._offset
        if abs(step) < _STEP + (after - before):
            return 0.0
        self._offset += step
        return step
