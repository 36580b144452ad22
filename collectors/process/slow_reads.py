"""What is slow to read about a process, and so is read only when it may have changed."""

import contextlib
import math
import time

from collectors.process.probe import Usage
from collectors.process.table import ProcessTable
from collectors.room import Limit

LARGE_BYTES = 2 * 1024**3
"""Walking more page tables than this stalls their owners for tens of milliseconds."""
PAUSE_PER_SECOND_SPENT = 200
LONGEST_KEPT_SECONDS = 300.0
_MIB, _PAGE = 1024**2, 4096
_NOTICEABLE_MAPPINGS = 16
_MANY_MAPPINGS, _MANY_NEW_MAPPINGS = 1000, 200
_MAPPINGS_PAUSE_PER_SECOND_SPENT = 20


class Mappings:
    """Counts the lines of /proc/PID/maps: at every sample while the count moves, else ever more seldom."""

    __slots__ = ("_enough", "_level", "_level_since", "_next_read", "_usage", "count", "is_behind")

    def __init__(self, now: float) -> None:
        self.count: int | None = None
        """None until it has had many, or gained many. Most programs keep a hundred or two for good."""
        self.is_behind = False
        """Whether a count has been put off."""
        self._enough = _MANY_MAPPINGS
        self._level, self._level_since, self._next_read = 0, now, now
        self._usage = Usage(0, 0, 0, 0)

    def update(self, table: ProcessTable, pid: int, usage: Usage, now: float, anyway: bool) -> None:
        """Nearly every new mapping moves one of two sizes by a page or more. `anyway` is for the others."""
        last = self._usage
        moved = abs(usage.address_space - last.address_space) + abs(usage.data_segment - last.data_segment)
        due = moved >= _PAGE * (1 if self.count else _MANY_NEW_MAPPINGS / 2) or (anyway and self.count)
        self.is_behind = bool(due and self.count and now < self._next_read)
        if not due or now < self._next_read:
            return
        began = time.thread_time()
        try:
            count = table.probe.mappings(pid) or 0
        except PermissionError:
            count = 0
        self._enough = 1 if count >= self._enough else min(self._enough, count + _MANY_NEW_MAPPINGS)
        self.count = count if count >= self._enough else None
        if abs(count - self._level) >= _NOTICEABLE_MAPPINGS:
            self._level, self._level_since = count, now
        least = _MAPPINGS_PAUSE_PER_SECOND_SPENT * (time.thread_time() - began)
        self._next_read = now + max(min((now - self._level_since) / 4, LONGEST_KEPT_SECONDS), least)
        self._usage = usage


class LazyMemory:
    """The pages that a process has given back with MADV_FREE, which stay resident until they are needed.

    Only a walk of its page tables tells how many there are. The host's count of such pages shows when no
    walk is needed, which on most hosts is always.
    """

    __slots__ = ("_data", "_freed", "_host_count", "_next_read", "_share")

    def __init__(self) -> None:
        self._data = self._freed = self._host_count = 0
        """At the last walk."""
        self._share = 0.0
        """The part of the growth before the last walk that was given back."""
        self._next_read = -math.inf

    def freed(self, table: ProcessTable, pid: int, data: int, now: float) -> int:
        noticeable = _MIB + data // (20 if data > LARGE_BYTES else 100)
        if not self._freed and data < self._data + noticeable:
            return 0
        count = table.counters().lazily_freed or 0
        if now >= self._next_read and (self._freed or count - self._host_count >= noticeable):
            self._walk(table, pid, data)
            self._host_count = count
        change = data - self._data  # A fall is the kernel taking them.
        return max(self._freed + (int(self._share * change) if change > 0 else change), 0)

    def _walk(self, table: ProcessTable, pid: int, data: int) -> None:
        began, freed = time.thread_time(), 0
        with contextlib.suppress(PermissionError):
            freed = min(table.probe.lazily_freed(pid), data)
        if data > self._data:
            self._share = min(max((freed - self._freed) / (data - self._data), 0), 1) if self._freed else 0
        self._data, self._freed = data, freed
        self._next_read = table.clock() + PAUSE_PER_SECOND_SPENT * (time.thread_time() - began)


class InotifyInstances:
    """A user may have few of these descriptors, 128 by default. They are counted at new highs only."""

    __slots__ = ("_counted", "limit", "next_count")

    def __init__(self, descriptors: int) -> None:
        self.next_count = descriptors + 4
        self.limit: Limit | None = None
        """On all its descriptors, while most new ones are inotify instances."""
        self._counted: tuple[int, int] | None = None

    def count(self, table: ProcessTable, pid: int, descriptors: int) -> None:
        self.next_count, self.limit = descriptors + max(4, descriptors // 8), None
        with contextlib.suppress(OSError):
            instances = table.probe.inotify_instances(pid)
            before, self._counted = self._counted, (descriptors, instances)
            growing = before and 2 * (instances - before[1]) >= descriptors - before[0]
            if growing and (most := table.probe.most_inotify_instances()):
                source = "its user's fs.inotify.max_user_instances, plus its other descriptors"
                self.limit = Limit(descriptors + most - instances, source)
