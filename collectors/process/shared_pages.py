"""The memory of several processes, with the pages that they share counted once."""

import contextlib
import math
from collections.abc import Mapping

from collectors.cgroup.hierarchy import Cgroup
from collectors.process.probe import Usage
from collectors.process.slow_reads import LARGE_BYTES, PAUSE_PER_SECOND_SPENT
from collectors.process.table import ProcessTable

_NEGLIGIBLE = 0.002
"""The part of a tree's memory by which its shares may have moved without being read again."""
_NEGLIGIBLE_BYTES = 256 * 1024
UPPER_BOUND = (
    "an upper bound, since pages that its processes share are counted in each; "
    "run the advisor as their user or with CAP_SYS_PTRACE to count them once"
)


class SharedPages:
    """Adds up proportional set sizes (PSS), as seldom as their cost demands.

    Between two readings each process's share follows its own resident memory. A shared page turns
    private only through a page fault, so a tree without faults is not read again. A large tree that
    has a cgroup to itself is read from the cgroup's counters instead, which cost nothing.
    """

    def __init__(self, table: ProcessTable, pid: int) -> None:
        self._table = table
        self._pid = pid
        self._next_reading = -math.inf
        self._cgroup: Cgroup | None = None
        self._counted_by_others: dict[int, int] = {}
        self._read_at: dict[int, tuple[Usage, int]] = {}
        """Each process's usage and faulted bytes at the last reading."""
        self._faults: dict[int, tuple[int, int | None]] = {}
        """Each process's count of runs when its faults were last read, and those."""
        self._note = ""

    def total(self, tree: Mapping[int, Usage], runs: Mapping[int, int]) -> tuple[int, str]:
        """The tree's `Usage.data`, and a note on it. A count in `runs` rises when its process has run."""
        if self._cgroup is None and self._table.clock() >= self._next_reading and self._has_moved(tree, runs):
            self._faults = {}
            self._read(tree)
        if self._cgroup:
            try:
                return self._cgroup.memory().of_processes, ""
            except OSError:
                self._cgroup = None
                self._read_shares(tree)
        # A process that has appeared since is a fork: so far its pages are its parent's.
        known = self._counted_by_others
        return sum(max(usage.data - known.get(pid, usage.data), 0) for pid, usage in tree.items()), self._note

    def _has_moved(self, tree: Mapping[int, Usage], runs: Mapping[int, int]) -> bool:
        if tree.keys() != self._read_at.keys():
            return True
        allowed = _NEGLIGIBLE * sum(tree[pid].data - other for pid, other in self._counted_by_others.items())
        allowed = max(allowed, _NEGLIGIBLE_BYTES)
        for pid, (before, faulted) in self._read_at.items():
            if pid not in self._faults or self._faults[pid][0] != runs[pid]:
                self._faults[pid] = runs[pid], self._faulted(pid)
            shared = tree[pid].shared - before.shared
            private = tree[pid].data - before.data - shared
            # Faults that added private memory are followed without a reading. Others may have copied pages.
            copied = (self._faults[pid][1] or math.inf) - faulted - max(private, 0)
            allowed -= max(copied, 0) + max(-private, 0) + abs(shared)
            if allowed < 0:
                return True
        return False

    def _faulted(self, pid: int) -> int | None:
        try:
            return self._table.probe.faulted(pid)
        except OSError:
            return None

    def _read(self, tree: Mapping[int, Usage]) -> None:
        if sum(usage.data for usage in tree.values()) > LARGE_BYTES:
            cgroup = self._table.probe.cgroups(self._pid).get("memory")
            if cgroup and cgroup.members() == set(tree):
                self._cgroup = cgroup
                return
        self._read_shares(tree)

    def _read_shares(self, tree: Mapping[int, Usage]) -> None:
        self._read_at = {pid: (usage, self._faulted(pid) or 0) for pid, usage in tree.items()}
        began = self._table.clock()
        self._counted_by_others, self._note = {}, ""
        for pid, usage in tree.items():
            try:
                with contextlib.suppress(ProcessLookupError):
                    self._counted_by_others[pid] = usage.data - self._table.probe.share(pid)
            except PermissionError:
                self._counted_by_others[pid], self._note = 0, UPPER_BOUND
        ended = self._table.clock()
        self._next_reading = ended + PAUSE_PER_SECOND_SPENT * (ended - began)
