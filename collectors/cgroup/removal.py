"""Tells whether a control group that has been removed lost a process to the OOM killer.

A container's group goes with it, count and all, and may be made again before the next sample.
"""

from pathlib import Path

from collectors.cgroup.hierarchy import Cgroup
from collectors.process.table import ProcessTable


class RemovalWatch:
    """Keeps a count that outlives the group: its parent's in version 2, and the host's in version 1."""

    def __init__(self, table: ProcessTable) -> None:
        self._table = table
        self._parent: Cgroup | None = None
        self._total: int | None = None
        self._by_child: dict[Path, int] = {}

    def seen_alive(self, group: Cgroup) -> None:
        self._parent = group.parent()
        total = self._count()
        if total != self._total:  # No child's count moves unless this one does.
            self._total, self._by_child = total, self._children()

    def killed(self) -> bool:
        """Whether there have been kills since then that no group still beside it accounts for."""
        before, self._total = self._total, None
        if before is None or (total := self._count()) is None or total <= before:
            return False
        explained = sum(max(now - self._by_child.get(child, 0), 0) for child, now in self._children().items())
        return total - before > explained

    def _count(self) -> int | None:
        if self._parent and (self._parent.directory / "memory.events").exists():
            return self._parent.oom_kills()
        return self._table.probe.oom_kills()

    def _children(self) -> dict[Path, int]:
        children = self._parent.children() if self._parent else []
        return {child.directory: child.oom_kills() or 0 for child in children}
