"""The host's processes, listed once for all the targets of a round."""

import contextlib
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache

from collectors.cgroup.hierarchy import Cgroup
from collectors.process.probe import Probe, Process
from collectors.process.procfs import ProcfsProbe
from collectors.room import Room

FRESH_SECONDS = 0.5


class _Snapshot:
    """One listing, and what has been asked about it."""

    def __init__(
        self, processes: Mapping[int, Process], children: Mapping[int, list[int]], oom_kills: int | None
    ) -> None:
        self.processes = processes
        self.children = children
        self.oom_kills = oom_kills
        self.commands: dict[int, tuple[list[str], str, str]] | None = None
        self.rooms: dict[tuple[str, Cgroup | None], list[Room]] = {}


class ProcessTable:
    """Who runs, and under whom. A process is read when it appears, not at every listing."""

    def __init__(self, probe: Probe, clock: Callable[[], float] = time.monotonic) -> None:
        self.probe = probe
        self.clock = clock
        self._lock = threading.Lock()
        self._listed = -math.inf
        self._marks: Mapping[int, int] = {}
        self._snapshot = _Snapshot({}, {}, None)

    def processes(self) -> Mapping[int, Process]:
        return self._fresh().processes

    def has(self, process: Process) -> bool:
        """Whether its pid is still its own. It may have exited without having been waited for."""
        listed = self.processes().get(process.pid)
        if listed and listed.same_as(process):
            return True
        try:  # It may be younger than the listing.
            return self.probe.identify(process.pid).same_as(process)
        except ProcessLookupError:
            return False

    def oom_kills(self) -> int | None:
        return self._fresh().oom_kills

    def ancestors(self, pid: int) -> Iterator[Process]:
        """Its parent first."""
        processes, seen = self.processes(), {pid}
        while pid in processes and (pid := processes[pid].parent) in processes and pid not in seen:
            seen.add(pid)
            yield processes[pid]

    def descendants(self, pid: int, named: str | None = None) -> list[int]:
        """All of them, or only the branches on which every process is `named` alike."""
        snapshot = self._fresh()
        if pid not in snapshot.children:
            return []
        family = [pid]
        for parent in family:
            family += (
                child
                for child in snapshot.children.get(parent, ())
                if child != pid and named in (None, snapshot.processes[child].name)
            )
        return family[1:]

    def commands(self) -> Mapping[int, tuple[list[str], str, str]]:
        """Each live program's arguments, the same joined by spaces, and its executable if readable."""
        snapshot = self._fresh()
        if snapshot.commands is None:
            commands = {}
            for pid in snapshot.processes:
                with contextlib.suppress(OSError):
                    if arguments := self.probe.arguments(pid):
                        commands[pid] = (arguments, " ".join(arguments), self._executable(pid))
            snapshot.commands = commands
        return snapshot.commands

    def rooms(self, controller: str, cgroup: Cgroup | None) -> list[Room]:
        """The allowances of "memory" or "pids" that bind a member of `cgroup`, the host's included."""
        rooms = self._fresh().rooms
        if (controller, cgroup) not in rooms:
            host = self.probe.host_memory() if controller == "memory" else self.probe.host_threads()
            rooms[controller, cgroup] = [*(cgroup.rooms() if cgroup else ()), *filter(None, [host])]
        return rooms[controller, cgroup]

    def _executable(self, pid: int) -> str:
        try:
            return self.probe.executable(pid)
        except OSError:
            return ""

    def _fresh(self) -> _Snapshot:
        if self.clock() - self._listed >= FRESH_SECONDS:
            with self._lock:
                if self.clock() - self._listed >= FRESH_SECONDS:
                    self._snapshot = self._list()
                    self._listed = self.clock()
        return self._snapshot

    def _list(self) -> _Snapshot:
        marks = self.probe.listing()
        kept = {pid for pid, mark in marks.items() if mark and self._marks.get(pid) == mark}
        processes: dict[int, Process] = {}
        children: dict[int, list[int]] = {}
        for pid in marks:
            process = self._snapshot.processes.get(pid) if pid in kept else None
            if process is None or (process.parent and process.parent not in kept):  # New, or orphaned.
                try:
                    process = self.probe.identify(pid)
                except OSError:
                    continue
            processes[pid] = process
            children.setdefault(process.parent, []).append(pid)
        self._marks = marks
        return _Snapshot(processes, children, self.probe.oom_kills())


@cache
def host_table() -> ProcessTable:
    """The table that this host's collectors share."""
    return ProcessTable(ProcfsProbe() if sys.platform == "linux" else Probe())
