"""The limits that bind a process: its rlimits, its cgroups' and the host's."""

from collections.abc import Collection

from collectors.process.probe import Rlimits, Usage
from collectors.process.table import ProcessTable
from collectors.room import Limit

LONGEST_KEPT_SECONDS = 300.0
_ADDRESS_SPACE = "its address-space limit (RLIMIT_AS)"


class Limits:
    """The limits of one life. They are looked up often at first, while a program sets its own."""

    memory: Limit | None = None
    threads: Limit | None = None

    def __init__(self, table: ProcessTable, pid: int) -> None:
        self._table = table
        self._pid = pid
        self._first = self._expires = table.clock()
        self._rlimits: dict[int, Rlimits] = {}

    @property
    def fresh(self) -> bool:
        return self._table.clock() < self._expires

    def update(self, memory: float, tree: Collection[Usage]) -> None:
        """Look again if it is time, given what the whole tree holds now."""
        if self.fresh:
            return
        now = self._table.clock()
        self._rlimits.clear()
        own = self._of(self._pid)
        swapped, threads = sum(usage.swapped for usage in tree), sum(usage.threads for usage in tree)
        groups = self._table.probe.cgroups(self._pid)
        of_memory, of_threads = (self._table.rooms(name, groups.get(name)) for name in ("memory", "pids"))
        on_memory = [room.limit_for(memory, swapped) for room in of_memory]
        on_threads = [room.limit_for(threads) for room in of_threads]
        if own.address_space and len(tree) == 1:  # Each process has its own, so it bounds no tree.
            on_memory.append(Limit(own.address_space, _ADDRESS_SPACE))
        if own.threads:
            on_threads.append(Limit(own.threads, "its user's task limit (RLIMIT_NPROC)"))
        self.memory, self.threads = min(on_memory, default=None), min(on_threads, default=None)
        # The pid spreads the targets' look-ups over several rounds.
        longest = LONGEST_KEPT_SECONDS * (1 - self._pid % 16 / 32)
        self._expires = now + min(now - self._first, longest)

    def descriptors(self, pid: int) -> Limit | None:
        most = self._of(pid).descriptors
        return Limit(most, "its open-files limit (RLIMIT_NOFILE)") if most else None

    def address_space(self, pid: int, usage: Usage) -> Limit | None:
        """The size of the address space at which an allocation fails."""
        own, limits = self._of(pid), []
        if own.address_space:
            limits.append(Limit(own.address_space, _ADDRESS_SPACE))
        if own.data_segment:
            rest = usage.address_space - usage.data_segment
            limits.append(
                Limit(own.data_segment + rest, "its data limit (RLIMIT_DATA), plus its other mappings")
            )
        return min(limits) if limits else None

    def _of(self, pid: int) -> Rlimits:
        if pid not in self._rlimits:
            try:
                self._rlimits[pid] = self._table.probe.rlimits(pid)
            except OSError:
                return Rlimits()
        return self._rlimits[pid]
