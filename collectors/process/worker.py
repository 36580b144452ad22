"""A process in a pool, and what its end says: a crash, or that workers are recycled in time."""

import math
import re
from collections import deque
from typing import NamedTuple

from collectors.process.exits import Exit
from collectors.process.member import Member
from collectors.process.track import Track

_AT_LIMIT = 0.05
"""The part of the way from a worker's first level to its limit that may be left at a crash."""
_IN_TIME = 0.1
"""The part that must be left when it is recycled."""
_REMEMBERED = 32


class Worker:
    """A member with the history of each of its indices. The parent is one too."""

    __slots__ = ("member", "started", "tracks")

    def __init__(self, member: Member, started: float) -> None:
        self.member, self.started = member, started
        self.tracks: dict[str, Track] = {}

    def record(self, now: float) -> None:
        tracks = self.tracks
        for index, reading in self.member.readings.items():
            if index in tracks:
                tracks[index].add(now, reading.value)
            else:
                tracks[index] = Track(now, reading.value)

    def share(self, index: str) -> float:
        reading = self.member.readings[index]
        return reading.value / (reading.limit or 2**63)

    def time_left(self, index: str) -> float:
        return self.tracks[index].time_to(self.member.readings[index].limit)

    def exhausted(self, exit: Exit | None) -> str:
        """The index that was at its limit when the worker ended, or "".

        The moment at the limit is rarely sampled, so the worse the exit, the more headroom is allowed.
        """
        if exit and exit.stopped:
            return ""
        left = {}
        for index, reading in self.member.readings.items():
            if reading.limit is not None and (track := self.tracks.get(index)):
                way = reading.limit - track.first
                allowed = max(_AT_LIMIT * way, reading.limit / 1000)
                if exit is None:
                    allowed = max(allowed, min(1.5 * track.step, way / 4))
                elif exit.failed:
                    allowed = max(allowed, min(3 * track.step, way / 2), way / 5)
                if reading.limit - track.last <= allowed:
                    left[index] = reading.limit - track.last, index == "memory"
        # A limit on the address space bounds memory too, and is the one to name.
        return min(left, key=lambda index: left[index][::-1], default="")


class _Recycled(NamedTuple):
    ended: float
    duration: float
    first: float
    peak: float
    limit: float


class Recycling:
    """The levels of one index at which workers of one kind have lately been replaced without a crash."""

    __slots__ = ("_ceiling", "_ends", "growth", "peak")

    def __init__(self) -> None:
        self._ends: deque[_Recycled] = deque(maxlen=_REMEMBERED)
        self.peak = self.growth = 0.0
        """The most that one of them reached, and that one added."""
        self._ceiling: float | None = None

    def add(self, track: Track, limit: float | None, now: float) -> None:
        ends = self._ends
        ends.append(_Recycled(now, track.duration, track.first, track.peak, limit or math.inf))
        first, limit = min(end.first for end in ends), min(end.limit for end in ends)
        self.peak = peak = max(end.peak for end in ends)
        self.growth = max(end.peak - end.first for end in ends)
        # Workers that all end at once have been reloaded, which need not happen again.
        repeats = ends[-1].ended - ends[0].ended > max(end.duration for end in ends) / 10
        self._ceiling = _allowed(first, peak, limit) if repeats else None

    def expects(self, track: Track, limit: float | None) -> bool:
        """Whether this worker will be replaced in time: it is no larger than those, or has added no more."""
        if self._ceiling is None:
            return False
        from_its_start = _allowed(track.first, track.first + self.growth, limit or math.inf)
        return track.last <= max(self._ceiling, from_its_start or 0)


def _allowed(first: float, peak: float, limit: float) -> float | None:
    """A level a little above the usual peak, or None if that peak is too near the limit."""
    if limit < math.inf and limit - peak < _IN_TIME * (limit - first):
        return None
    return min(peak + (peak - first) / 4, (peak + limit) / 2)


def kind_of(name: str) -> str:
    """Workers that do the same work have the same name, but for its digits."""
    return re.sub(r"\d+", "", name)
