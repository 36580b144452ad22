"""Whether the OOM killer has struck where a service runs."""

import contextlib

from collectors.cgroup.hierarchy import Cgroup
from collectors.process.table import ProcessTable


class OomWatch:
    """Keeps the counts of OOM kills from the last time at which process `pid` was seen alive."""

    __slots__ = ("_in_group", "_in_parent", "_on_host", "_pid", "_table")

    def __init__(self, table: ProcessTable, pid: int) -> None:
        self._table = table
        self._pid = pid
        self._on_host: int | None = None
        self._in_group: _Kills | None = None
        self._in_parent: _Kills | None = None

    def seen_alive(self) -> None:
        on_host = self._table.oom_kills()
        if on_host != self._on_host:  # No group's count moves unless the host's does.
            self._on_host = on_host
            group = self._table.probe.cgroups(self._pid).get("memory")
            self._in_group, self._in_parent = _Kills.of(group), _Kills.of(group and group.parent())

    def has_killed(self) -> bool:
        if self._on_host is None or (self._table.probe.oom_kills() or 0) <= self._on_host:
            return False
        # A service's group goes with it, but the parent keeps the count.
        for kills in (self._in_group, self._in_parent):
            if kills and (rose := kills.rose()) is not None:
                return rose
        return self._in_group is None


class _Kills:
    def __init__(self, group: Cgroup, count: int) -> None:
        self._group = group
        self._count = count
        self._inode = group.directory.stat().st_ino

    @classmethod
    def of(cls, group: Cgroup | None) -> "_Kills | None":
        with contextlib.suppress(OSError):
            if group and (count := group.oom_kills()) is not None:
                return cls(group, count)
        return None

    def rose(self) -> bool | None:
        """None if the group has been removed, or made anew."""
        with contextlib.suppress(OSError):
            if self._group.directory.stat().st_ino == self._inode:
                return (self._group.oom_kills() or 0) > self._count
        return None
