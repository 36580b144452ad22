"""The memory of several processes, with the pages that they share counted once."""

import contextlib
import math
from collections.abc import Mapping

from collectors.cgroup.hierarchy import Cgroup
from collectors.process.probe import Usage
from collectors.process.table import ProcessTable

LARGE_BYTES = 2 * 1024**3
"""Walking more page tables than this stalls their owners for tens of milliseconds."""
PAUSE_PER_SECOND_SPENT = 200
UPPER_BOUND = (
    "an upper bound, since pages that its processes share are counted in each; "
    "run the advisor as their user or with CAP_SYS_PTRACE to count them once"
)


class SharedPages:
    """Adds up proportional set sizes (PSS), as seldom as their cost demands.

    Between two readings each process's share follows its own resident memory. A large tree that
    has a cgroup to itself is read from the cgroup's counters instead, which cost nothing.
    """

    def __init__(self, table: ProcessTable, pid: int) -> None:
        self._table = table
        self._pid = pid
        self._next_reading = -math.inf
        self._cgroup: Cgroup | None = None
        self._counted_by_others: dict[int, int] = {}
        self._note = ""

    def total(self, tree: Mapping[int, Usage]) -> tuple[float, str]:
        """The tree's `Usage.data`, and a note on it."""
        if self._cgroup is None and self._table.clock() >= self._next_reading:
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

    def _read(self, tree: Mapping[int, Usage]) -> None:
        if sum(usage.data for usage in tree.values()) > LARGE_BYTES:
            cgroup = self._table.probe.cgroup(self._pid, "memory")
            if cgroup and cgroup.members() == set(tree):
                self._cgroup = cgroup
                return
        self._read_shares(tree)

    def _read_shares(self, tree: Mapping[int, Usage]) -> None:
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
