"""The measuring of one process and its descendants, from its start to its end."""

import contextlib
import time
from collections.abc import Mapping

from collectors.base import Ending, Reading, Run
from collectors.process.death import DeathWatch
from collectors.process.limits import Limits
from collectors.process.probe import Process, Usage
from collectors.process.shared_pages import SharedPages
from collectors.process.table import ProcessTable
from collectors.room import reading

REMEDY = "Run the advisor as that process's user, or with CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH."
Measured = tuple[Mapping[str, Reading], Mapping[str, str]]


class Life:
    """Keeps what is slow to look up for as long as `process` lives."""

    def __init__(self, table: ProcessTable, process: Process) -> None:
        self.process = process
        self.run = Run(table.probe.key(process), table.probe.started(process))
        self._probe = table.probe
        self._limits = Limits(table, process.pid)
        self._shared = SharedPages(table, process.pid)
        self._death = DeathWatch(table, process)
        self._measured: Measured = {}, {}
        self._measured_at: tuple[int | None, bool] | None = None

    def crashes(self) -> list[Ending]:
        """Its end, once it has ended, if that is known to have been a crash."""
        cause = self._death.cause()
        return [Ending(self.run.key, time.time(), "crash", cause)] if cause else []

    def measure(self, descendants: list[int], *, totals: bool = True) -> Measured:
        """The readings, and why any is missing. Raises `ProcessLookupError` if the process has gone.

        Without `totals`, only what each process is limited in by itself.
        """
        # A process that has not run holds what it held. What others do to it shows with its next limits.
        run_time = None if descendants else self._probe.run_time(self.process.pid)
        if run_time is not None and (run_time, totals) == self._measured_at and self._limits.fresh:
            self._death.seen_alive()
        else:
            self._measured = self._measure(descendants, totals)
            self._measured_at = run_time, totals
        return self._measured

    def _measure(self, descendants: list[int], totals: bool) -> Measured:
        own = self._probe.usage(self.process.pid)
        self._death.seen_alive()
        tree = {self.process.pid: own}
        for pid in descendants:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                tree[pid] = self._probe.usage(pid)
        data, note, threads = own.data, "", own.threads
        if len(tree) > 1 and totals:
            data, note = self._shared.total(tree)
            threads = sum(usage.threads for usage in tree.values())
        self._limits.update(data + own.code, tree.values())
        readings = {}
        if totals:
            readings["memory"] = reading(data + own.code, "bytes", self._limits.memory, note)
            readings["threads"] = reading(threads, "count", self._limits.threads)
        if address_space := self._address_space(tree):
            readings["address_space"] = address_space
        try:
            readings["descriptors"] = self._descriptors(tree)
        except PermissionError:
            return readings, {"descriptors": f"Its open files may not be listed. {REMEDY}"}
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
