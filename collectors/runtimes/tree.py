"""Recognises the JVMs and Node processes among a target's processes, and applies their limits."""

import contextlib
import os
import re
from collections.abc import Mapping
from typing import Protocol

from collectors.base import Reading
from collectors.process.probe import Usage
from collectors.process.table import ProcessTable
from collectors.runtimes import jvm
from collectors.runtimes.node import Node
from collectors.runtimes.perffile import MAPPED_PATH

INDICES = ("heap", "metaspace")
"""Those that a JVM adds."""

_FEWEST_THREADS = 5
"""Both runtimes start more than this, so other programs mostly cost no system call at all."""
_MOST_MAPS_BYTES = 16 * 2**20
_NODE = re.compile(r"node(js)?[-.\d]*( \(deleted\))?")


class Runtime(Protocol):
    """One process of a known runtime."""

    def amend(self, readings: dict[str, Reading], unavailable: dict[str, str]) -> None:
        """Add its indices, and correct the limit of `memory`."""

    def crash_cause(self) -> str:
        """Once it has ended: why that was a crash, or ""."""


class Runtimes:
    """Follows the runtimes among some processes, for one life."""

    __slots__ = ("_enough_threads", "_known", "_table")

    def __init__(self, table: ProcessTable) -> None:
        self._table = table
        self._known: dict[int, Runtime] = {}
        self._enough_threads: dict[int, int] = {}
        """With how many threads a process is worth examining, or examining again."""

    def amend(
        self, tree: Mapping[int, Usage], readings: dict[str, Reading], unavailable: dict[str, str]
    ) -> None:
        """Add `heap` and `metaspace` to `readings`, and lower or doubt the limit of its `memory`."""
        for pid, usage in tree.items():
            if pid not in self._known:
                if pid not in self._enough_threads:
                    self._enough_threads[pid] = 1 if self._name(pid) == "node" else _FEWEST_THREADS
                if usage.threads < self._enough_threads[pid]:
                    continue
                # It may yet execute a runtime or load one, and will then start more threads.
                self._enough_threads[pid] = max(usage.threads + _FEWEST_THREADS, usage.threads * 3 // 2)
                if (runtime := self._recognise(pid)) is None:
                    continue
                self._known[pid] = runtime
            self._known[pid].amend(readings, unavailable)

    def cause(self, pid: int) -> str:
        """Why the end of `pid` was a crash at one of its runtime's limits, or ""."""
        self._enough_threads.pop(pid, None)
        runtime = self._known.pop(pid, None)
        return runtime.crash_cause() if runtime else ""

    def _name(self, pid: int) -> str:
        process = self._table.processes().get(pid)
        return process.name if process else ""

    def _recognise(self, pid: int) -> Runtime | None:
        if self._table.probe.root is None:
            return jvm.UnseenJvm(jvm.NOT_LINUX) if self._name(pid) == "java" else None
        proc, names = f"{self._table.probe.root}/{pid}", [self._name(pid)]
        with contextlib.suppress(OSError):
            names.append(os.readlink(f"{proc}/exe").rpartition("/")[2])  # noqa: PTH115
        with contextlib.suppress(OSError):
            if any(map(_NODE.fullmatch, names)):
                return Node(proc, self._memory_seen_by(pid), self._table.clock)
            return self._jvm(proc, "java" in names)
        return None

    def _jvm(self, proc: str, named_java: bool) -> Runtime | None:
        """A JVM may be embedded in a launcher of any name, so it is known by what it has mapped."""
        try:
            with open(f"{proc}/maps", "rb") as file:  # noqa: PTH123
                maps = file.read(_MOST_MAPS_BYTES)
        except PermissionError:
            return jvm.UnseenJvm(jvm.FORBIDDEN) if named_java else None
        if b"/libjvm.so" not in maps:
            return None
        end = maps.find(b"\n", at := maps.find(b"/hsperfdata_")) + 1
        if at >= 0 and (found := MAPPED_PATH.search(maps, maps.rfind(b"\n", 0, at) + 1, end)):
            path = os.fsdecode(found[1])
            return jvm.UnseenJvm(jvm.DELETED) if found[2] else jvm.Jvm(proc, path, self._table.clock)
        # HotSpot maps the file before it starts its threads. OpenJ9's library has the same name.
        return jvm.UnseenJvm(jvm.NOT_HOTSPOT if b"/libj9vm" in maps else jvm.NO_COUNTERS)

    def _memory_seen_by(self, pid: int) -> float:
        """Node looks at the host and at its own cgroup, but not at that group's ancestors."""
        group = self._table.probe.cgroups(pid).get("memory")
        host = self._table.probe.host_memory().capacity
        return min(host, (group.own_memory_limit() if group else None) or host)
