"""The host's processes, listed once for all the targets of a round."""

import contextlib
import math
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from typing import NamedTuple

from collectors.cgroup.hierarchy import Cgroup
from collectors.cgroup.swap import swap_for_cgroups
from collectors.process.commands import Command, Commands
from collectors.process.probe import Counters, Probe, Process
from collectors.process.procfs import ProcfsProbe
from collectors.room import Limit, Room

FRESH_SECONDS = 0.5
_USERS_FRESH_SECONDS = 60.0


class HostLimits(NamedTuple):
    """The kernel's settings that bind every process, apart from those on memory and tasks."""

    files: Room | None
    commit: Room | None
    mappings: Limit | None


class _Snapshot:
    """One listing, and what has been asked about it."""

    def __init__(
        self, probe: Probe, processes: Mapping[int, Process], children: Mapping[int, list[int]]
    ) -> None:
        self._probe = probe
        self.processes = processes
        self.children = children
        self.rooms: dict[tuple[str, Cgroup | None], list[Room]] = {}

    @cached_property
    def counters(self) -> Counters:
        return self._probe.counters()

    @cached_property
    def limits(self) -> HostLimits:
        return HostLimits(self._probe.host_files(), self._probe.host_commit(), self._probe.most_mappings())


class ProcessTable:
    """Who runs, and under whom. A process is read when it appears, not at every listing."""

    def __init__(self, probe: Probe, clock: Callable[[], float] = time.monotonic) -> None:
        self.probe = probe
        self.clock = clock
        self._lock = threading.Lock()
        self._listed = -math.inf
        self._marks: Mapping[int, int] = {}
        self._snapshot = _Snapshot(probe, {}, {})
        self._commands = Commands(probe)
        self._tasks_by_user: Counter[int] = Counter()
        self._users_counted = -math.inf

    def processes(self) -> Mapping[int, Process]:
        return self._fresh().processes

    def has(self, process: Process) -> bool:
        """Whether its pid is still its own. It may have exited without having been waited for."""
        listed = self._fresh().processes.get(process.pid)
        if listed and listed.start == process.start:
            return True
        try:  # It may be younger than the listing.
            return self.probe.identify(process.pid).same_as(process)
        except ProcessLookupError:
            return False

    def oom_kills(self) -> int | None:
        return self._fresh().counters.oom_kills

    def counters(self) -> Counters:
        return self._fresh().counters

    def host_limits(self) -> HostLimits:
        return self._fresh().limits

    def tasks_of(self, user: int) -> int:
        """How many tasks the user runs. That takes a read of every process, so it may be a minute old."""
        if self.clock() - self._users_counted >= _USERS_FRESH_SECONDS:
            tasks: Counter[int] = Counter()
            for pid in self.processes():
                with contextlib.suppress(OSError):
                    owner, threads = self.probe.user_and_threads(pid)
                    tasks[owner] += threads
            self._tasks_by_user, self._users_counted = tasks, self.clock()
        return self._tasks_by_user[user]

    def ancestors(self, pid: int) -> Iterator[Process]:
        """Its parent first."""
        processes, seen = self.processes(), {pid}
        while pid in processes and (pid := processes[pid].parent) in processes and pid not in seen:
            seen.add(pid)
            yield processes[pid]

    def children(self, pid: int) -> list[int]:
        return self._fresh().children.get(pid, [])

    def descendants(self, pid: int, wanted: Callable[[int], bool] | None = None) -> list[int]:
        """All of them, or only the branches on which every pid is `wanted`."""
        children = self._fresh().children
        if pid not in children:
            return []
        family = [pid]
        for parent in family:
            family += filter(wanted, (child for child in children.get(parent, ()) if child != pid))
        return family[1:]

    def commands(self, *, afresh: bool = False) -> dict[int, Command]:
        """Each live program's command, the latest to change last. `afresh` reads those of old ones too."""
        return self._commands.of(self.processes(), self.clock(), afresh)

    def rooms(self, controller: str, cgroup: Cgroup | None) -> list[Room]:
        """The allowances of "memory" or "pids" that bind a member of `cgroup`, the host's included."""
        rooms = self._fresh().rooms
        if (controller, cgroup) not in rooms:
            host = self.probe.host_memory() if controller == "memory" else self.probe.host_threads()
            swap = swap_for_cgroups(self.probe.root) if cgroup and controller == "memory" else 0
            rooms[controller, cgroup] = [*(cgroup.rooms(swap) if cgroup else ()), *filter(None, [host])]
        return rooms[controller, cgroup]

    def _fresh(self) -> _Snapshot:
        if self.clock() - self._listed >= FRESH_SECONDS:
            with self._lock:
                if self.clock() - self._listed >= FRESH_SECONDS:
                    self._snapshot = self._list()
                    self._listed = self.clock()
        return self._snapshot

    def _list(self) -> _Snapshot:
        marks, last = self.probe.listing(), self._snapshot
        if marks == self._marks and all(marks.values()) and len(marks) == len(last.processes):
            return _Snapshot(self.probe, last.processes, last.children)
        kept = {pid for pid, mark in marks.items() if mark and self._marks.get(pid) == mark}
        processes: dict[int, Process] = {}
        children: dict[int, list[int]] = {}
        for pid in marks:
            process = last.processes.get(pid) if pid in kept else None
            if process is None or (process.parent and process.parent not in kept):  # New, or orphaned.
                try:
                    process = self.probe.identify(pid)
                except OSError:
                    continue
            processes[pid] = process
            children.setdefault(process.parent, []).append(pid)
        self._marks = marks
        return _Snapshot(self.probe, processes, children)


@cache
def host_table() -> ProcessTable:
    """The table that this host's collectors share."""
    return ProcessTable(ProcfsProbe() if sys.platform == "linux" else Probe())
