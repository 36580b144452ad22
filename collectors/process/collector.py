"""Memory, descriptors and threads of a process or a process tree."""

import contextlib
import signal
import time
from collections.abc import Mapping

from collectors.base import CollectorError, Ending, Observation, Reading, Run
from collectors.process.finders import Down, Finder
from collectors.process.limits import Limits
from collectors.process.probe import Process, Usage
from collectors.process.shared_pages import SharedPages
from collectors.process.table import ProcessTable, host_table
from collectors.room import reading

_FAULTS = {signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE}
_REMEDY = "Run the advisor as that process's user, or with CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH."


class Life:
    """One process from its start to its end, and the measuring of it."""

    def __init__(self, table: ProcessTable, process: Process) -> None:
        self.process = process
        self.run = Run(table.probe.key(process), table.probe.started(process))
        self._probe = table.probe
        self._limits = Limits(table, process.pid)
        self._shared = SharedPages(table, process.pid)

    def measure(self, descendants: list[int]) -> tuple[dict[str, Reading], dict[str, str]]:
        """The readings, and why any is missing. Raises `ProcessLookupError` if the process has gone."""
        own = self._probe.usage(self.process.pid)
        tree = {self.process.pid: own}
        for pid in descendants:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                tree[pid] = self._probe.usage(pid)
        data, note = self._shared.total(tree) if len(tree) > 1 else (own.data, "")
        memory, threads = data + own.code, sum([usage.threads for usage in tree.values()])
        self._limits.update(memory, threads, len(tree))
        readings = {
            "memory": reading(memory, "bytes", self._limits.memory, note),
            "threads": reading(threads, "count", self._limits.threads),
        }
        if address_space := self._address_space(tree):
            readings["address_space"] = address_space
        try:
            readings["descriptors"] = self._descriptors(tree)
        except PermissionError:
            return readings, {"descriptors": f"Its open files may not be listed. {_REMEDY}"}
        return readings, {}

    def _descriptors(self, tree: Mapping[int, Usage]) -> Reading:
        """Of the process that has most, since each has a limit of its own."""
        most, fullest = self._probe.descriptors(self.process.pid), self.process.pid
        for pid in list(tree)[1:]:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                most, fullest = max((most, fullest), (self._probe.descriptors(pid), pid))
        return reading(most, "count", self._limits.descriptors(fullest))

    def _address_space(self, tree: Mapping[int, Usage]) -> Reading | None:
        """Of the process that is nearest to a limit on it, if any has one."""
        nearest, least = None, 0.0
        for pid, usage in tree.items():
            if limit := self._limits.address_space(pid, usage):
                left = limit.level - usage.address_space
                if nearest is None or left < least:
                    nearest, least = reading(usage.address_space, "bytes", limit), left
        return nearest


class ProcessCollector:
    """Follows the process that `finder` names from one life to the next."""

    indices = ("memory", "descriptors", "threads")
    OPTIONAL = ("address_space",)
    """Read only while an rlimit bounds it."""

    def __init__(self, finder: Finder, *, children: bool = True, table: ProcessTable | None = None) -> None:
        self._finder = finder
        self._children = children
        self._table = table or host_table()
        self._life: Life | None = None

    def collect(self) -> Observation:
        endings: list[Ending] = []
        try:
            present = self._present(endings)
            process = self._finder.find(self._table, present)
            if self._life is None or process[:2] != self._life.process[:2]:
                self._life = Life(self._table, process)
            readings, unavailable = self._life.measure(self._descendants(process))
        except Down as down:
            return Observation(down=str(down), endings=endings)
        except ProcessLookupError:
            return Observation(down="The process has ended.", endings=endings)
        except PermissionError:
            raise CollectorError(f"The process may not be looked at. {_REMEDY}") from None
        return Observation(readings, unavailable, self._life.run, endings=endings)

    def _descendants(self, process: Process) -> list[int]:
        return self._table.descendants(process.pid) if self._children else []

    def _present(self, endings: list[Ending]) -> Process | None:
        """The process seen last, if it still runs. If it is known to have crashed, `endings` says so."""
        if self._life is None:
            return None
        try:
            process = self._table.probe.identify(self._life.process.pid)
        except ProcessLookupError:
            process = None
        if process and process.start == self._life.process.start:
            if not process.exited:
                return process
            if process.signal in _FAULTS:
                cause = f"killed by {signal.Signals(process.signal).name}"
                endings.append(Ending(self._life.run.key, time.time(), "crash", cause))
        self._life = None
        return None
