"""A control group's indices, and the lives that OOM kills divide it into."""

import contextlib
import time
from collections.abc import Collection
from dataclasses import replace

from collectors.base import OOM_CAUSE, Ending, Reading, Run
from collectors.cgroup.hierarchy import Cgroup, Memory
from collectors.cgroup.removal import RemovalWatch
from collectors.cgroup.swap import swap_for_cgroups
from collectors.cgroup.tmpfs import TmpfsWatch
from collectors.process.life import Life
from collectors.process.limits import least, task_limit
from collectors.process.table import ProcessTable
from collectors.room import Limit, reading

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
        self._removal = RemovalWatch(table)
        self._tmpfs = TmpfsWatch(table)

    def crashes(self, kills: int | None) -> list[Ending]:
        """The end of the present life, if the count of OOM kills has risen since the last call."""
        before, self._kills = self._kills, self._kills if kills is None else kills
        if self.run and self._kills > before:
            return [Ending(self.run.key, time.time(), "crash", OOM_CAUSE)]
        return []

    def final_crashes(self, main: Life | None) -> list[Ending]:
        """Once the present life has ended: its crash, if a count outside the group or `main` shows one."""
        if self.run is None:
            return []
        if self._removal.killed():
            return [Ending(self.run.key, time.time(), "crash", OOM_CAUSE)]
        # The group's own counts tell its OOM kills from its neighbours' better than a process's can.
        crashes = main.crashes() if main else []
        return [replace(crash, key=self.run.key) for crash in crashes if crash.cause != OOM_CAUSE]

    def follows(self, base: Run | None) -> bool:
        return base is not None and base.key == self._base

    def follow(self, base: Run) -> Run:
        """The present life: `base`, or its part since the last OOM kill that the service outlived."""
        key = f"{base.key}+{self._kills}" if self._kills else base.key
        if self.run is None or self.run.key != key:
            self.run = Run(key, time.time() if self.run and self._base == base.key else base.started)
            self._base, self._at_first, self._tmpfs = base.key, None, TmpfsWatch(self._table)
        return self.run

    def measure(
        self, memory: Cgroup | None, tasks: Cgroup | None, main: Life | None, members: Collection[int]
    ) -> tuple[dict[str, Reading], dict[str, str]]:
        """The readings, and why any is missing.

        The groups give the totals. The processes give what each is limited in by itself, and the totals
        of a group that does not account for memory.
        """
        readings = self._of_memory(memory, main) if memory else {}
        if tasks and (count := tasks.tasks()) is not None:
            readings["tasks"] = reading(count, "count", self._task_limit(tasks, count, main))
        if main is None:
            return readings, {}
        with contextlib.suppress(ProcessLookupError, PermissionError):
            others = [pid for pid in members if pid and pid != main.process.pid]
            own, unavailable = main.measure(others, totals=memory is None, memory=readings.get("memory"))
            of_processes = {index.replace("threads", "tasks"): one for index, one in own.items()}
            return of_processes | readings | {"memory": own["memory"]}, dict(unavailable)
        return readings, {}

    def _of_memory(self, group: Cgroup, main: Life | None) -> dict[str, Reading]:
        """What cannot be reclaimed, with the least room that the group or any ancestor has left."""
        memory = group.memory()
        self._removal.seen_alive(group)
        held = memory.resident + memory.swapped
        rooms = [*group.rooms(swap_for_cgroups(self._table.probe.root)), *self._table.rooms("memory", None)]
        limit = min(room.limit_for(held, memory.swapped) for room in rooms)
        # A group can be beyond memory.high, and is then shown so.
        limit = limit._replace(level=min(limit.level, *(room.capacity + memory.swapped for room in rooms)))
        readings = {"memory": reading(held, "bytes", limit, self._note(memory))}
        if main and (tmpfs := self._tmpfs.reading(main.process.pid, memory.shared)):
            readings["tmpfs"] = tmpfs
        return readings

    def _task_limit(self, group: Cgroup, count: int, main: Life | None) -> Limit | None:
        rooms = [*group.rooms(), *self._table.rooms("pids", None)]
        limit = min((room.limit_for(count) for room in rooms), default=None)
        with contextlib.suppress(OSError):
            own = self._table.probe.rlimits(main.process.pid) if main else None
            if main and own and own.threads and (limit is None or own.threads < limit.level):
                return least(limit, task_limit(self._table, main.process.pid, own, count))
        return limit

    def _note(self, memory: Memory) -> str:
        """Names the part that has grown most, unless it is the ordinary one: the heap."""
        self._at_first = self._at_first or memory
        growth, part = max(
            (now - first, part)
            for part, now, first in zip(Memory._fields, memory, self._at_first, strict=True)
        )
        return _GROWING.get(part, "") if growth > max(_NOTICEABLE_BYTES, memory.resident / 10) else ""
