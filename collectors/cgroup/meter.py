"""A control group's memory and tasks, and the lives that OOM kills divide it into."""

import time

from collectors.base import OOM_CAUSE, Ending, Reading, Run
from collectors.cgroup.hierarchy import Cgroup, Memory
from collectors.process.table import ProcessTable
from collectors.room import reading

_NOTICEABLE_BYTES = 16 * 1024**2
_GROWING = {
    "shared": "growing mostly by shared memory or files in tmpfs",
    "kernel": "growing mostly by kernel memory",
    "sockets": "growing mostly by socket buffers",
    "file_cache": "without its file cache, which has grown but can be reclaimed",
    "kernel_cache": "without its kernel slab_reclaimable, which has grown but can be reclaimed",
}


class Meter:
    """Reads one group, life after life."""

    run: Run | None = None

    def __init__(self, table: ProcessTable) -> None:
        self._table = table
        self._base = ""
        self._kills = 0
        self._at_first: Memory | None = None

    def crashes(self, kills: int | None) -> list[Ending]:
        """The end of the present life, if the count of OOM kills has risen since the last call."""
        before, self._kills = self._kills, self._kills if kills is None else kills
        if self.run and self._kills > before:
            return [Ending(self.run.key, time.time(), "crash", OOM_CAUSE)]
        return []

    def follow(self, base: Run) -> Run:
        """The present life: `base`, or its part since the last OOM kill that the service outlived."""
        key = f"{base.key}+{self._kills}" if self._kills else base.key
        if self.run is None or self.run.key != key:
            self.run = Run(key, time.time() if self.run and self._base == base.key else base.started)
            self._base, self._at_first = base.key, None
        return self.run

    def memory(self, group: Cgroup) -> Reading:
        """What cannot be reclaimed, with the least room that the group or any ancestor has left."""
        memory = group.memory()
        held = memory.resident + memory.swapped
        rooms = [*group.rooms(), *self._table.rooms("memory", None)]
        limit = min(room.limit_for(held, memory.swapped) for room in rooms)
        return reading(held, "bytes", limit, self._note(memory))

    def tasks(self, group: Cgroup) -> Reading | None:
        if (tasks := group.tasks()) is None:
            return None
        rooms = [*group.rooms(), *self._table.rooms("pids", None)]
        return reading(tasks, "count", min((room.limit_for(tasks) for room in rooms), default=None))

    def _note(self, memory: Memory) -> str:
        """Names the part that has grown most, unless it is the ordinary one: the heap."""
        self._at_first = self._at_first or memory
        growth, part = max(
            (now - first, part)
            for part, now, first in zip(Memory._fields, memory, self._at_first, strict=True)
        )
        return _GROWING.get(part, "") if growth > max(_NOTICEABLE_BYTES, memory.resident / 10) else ""
