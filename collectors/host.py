"""What the whole host can run out of: memory, swap, tasks, open files and committed memory."""

import psutil

from collectors.base import Diagnosis, Observation, Reading, Run, Unit
from collectors.process.leaks.finder import LeakFinder
from collectors.process.table import ProcessTable, host_table
from collectors.room import Room

INDICES = ("memory", "swap", "threads", "descriptors", "committed")
_EXPLAINED = 0.5


class HostCollector:
    """A life of the host runs from one boot to the next."""

    indices = ("memory", "swap")

    def __init__(self, table: ProcessTable | None = None) -> None:
        self._table = table or host_table()
        self._leaks = LeakFinder(self._table)
        self._run: Run | None = None
        self._diagnosed_at: dict[str, float] = {}
        self._readings: dict[str, Reading] = {}

    def collect(self) -> Observation:
        probe = self._table.probe
        self._run = self._run or probe.boot()
        memory, swap = probe.host_memory(), psutil.swap_memory()
        # Nothing fails when swap is full, only when memory is too.
        spare = memory.capacity - memory.used
        of_swap = Room(swap.total + spare, swap.used, "the host's swap, plus its available memory")
        rooms: dict[str, tuple[Room | None, Unit]] = {
            "memory": (memory, "bytes"),
            "swap": (of_swap if swap.total else None, "bytes"),
            "threads": (probe.host_threads(), "count"),
            "descriptors": (probe.host_files(), "count"),
            "committed": (probe.host_commit(), "bytes"),
        }
        self._readings = {
            index: Reading(room.used, unit, room.capacity, room.source)
            for index, (room, unit) in rooms.items()
            if room
        }
        return Observation(self._readings, run=self._run)

    def diagnose(self, index: str) -> Diagnosis | None:
        """Names a process only if it accounts for the growth, which may be the kernel's instead."""
        if index not in ("memory", "threads", "descriptors") or index not in self._readings:
            return None
        level = self._readings[index].value
        grown = level - self._diagnosed_at.setdefault(index, level)
        found = self._leaks.diagnose(index, list(self._table.processes()))
        explained = sum(part.growth or 0 for part in found.parts) if found else 0
        return found if 0 < _EXPLAINED * grown <= explained else None
