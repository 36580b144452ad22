"""One process of a target: what it holds, against the limits that it has to itself."""

import contextlib

from collectors.base import Reading
from collectors.process.exits import Exit
from collectors.process.limits import OwnLimits, least, own_limits
from collectors.process.probe import Credentials, Process, Rlimits, Usage
from collectors.process.slow_reads import LONGEST_KEPT_SECONDS, InotifyInstances, LazyMemory, Mappings
from collectors.process.table import ProcessTable
from collectors.room import Limit, reading, renewed
from collectors.runtimes.tree import Runtimes

REMEDY = "Run the advisor as that process's user, or with CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH."
LAZY_NOTE = "without the resident memory that it has given back to the kernel (MADV_FREE)"
_NO_USAGE, _NO_RLIMITS, _NO_LIMITS = Usage(0, 0, 0, 0), Rlimits(), OwnLimits()
_NO_CREDENTIALS = Credentials()
_LEAST_TELLING_GROWTH = 16 * 1024**2


class Member:
    """`poll` reads the process, and `describe` then turns that into `readings`."""

    def __init__(self, table: ProcessTable, process: Process, now: float) -> None:
        self.process = process
        self.usage = self.first_usage = _NO_USAGE
        self.rlimits, self.credentials = _NO_RLIMITS, _NO_CREDENTIALS
        self.lazily_freed = 0
        self.readings: dict[str, Reading] = {}
        self.unavailable: dict[str, str] = {}
        self.refreshed = False
        """Whether the last poll looked its limits up."""
        self.polls = 0
        """How many polls have found that it had run."""
        self._table = table
        self.first_polled = self._next_refresh = now
        self._changed = True
        self._limits = _NO_LIMITS
        self._most_descriptors: Limit | None = None
        self._read, self._digest = _NO_USAGE, 0
        """Its usage with the lazily freed memory still in it."""
        self._run_time: int | None = None
        self._descriptors: int | None = None
        self._mappings, self._lazy = Mappings(now), LazyMemory()
        self._inotify: InotifyInstances | None = None
        self._runtimes = Runtimes(table)
        self._exit = table.probe.watch_exit(process.pid)
        self._baseline: Usage | None = None
        self._maps_growth = True
        """Whether its memory grows by mapping more, and not within what it has reserved."""

    def poll(self, now: float) -> bool:
        """Whether it needs to be described again. Raises `ProcessLookupError` if the process has gone."""
        table, pid = self._table, self.process.pid
        probe, refresh = table.probe, now >= self._next_refresh
        # A process that has not run holds what it held. What others do to it shows with its next limits.
        run_time, self.refreshed = probe.run_time(pid), refresh
        if run_time == self._run_time and run_time is not None and not refresh:
            return self._changed
        try:
            descriptors: int | None = probe.descriptors(pid)
        except PermissionError:
            descriptors = None
        usage, self._digest = probe.changed_usage(pid, self._digest)
        self._read = usage or self._read
        self._run_time = run_time
        self.polls += 1
        if usage or refresh or self.lazily_freed or self._mappings.is_behind:
            usage, self._changed = self._read, True
            self.lazily_freed = freed = self._lazy.freed(table, pid, usage.data, now)
            self.usage = usage.less(freed) if freed else usage
            self._mappings.update(table, pid, usage, now, refresh)
        if descriptors != self._descriptors or refresh:
            self._descriptors, self._changed = descriptors, True
            if refresh:
                self._refresh(now)
            self._limit_descriptors(descriptors or 0)
        # A runtime's heap moves within memory that it holds all the time.
        return self._changed or "heap" in self.readings or "heap" in self.unavailable

    def describe(self, memory: float, limit: Limit | None) -> None:
        """`limit` is what the allowances that it shares with others leave to its `memory`."""
        usage, limits = self.usage, self._limits
        if limits.address_space or limits.data_segment:
            limit = least(limit, self._mapped_limit(memory))
        readings = {"memory": reading(memory, "bytes", limit, LAZY_NOTE if self.lazily_freed else "")}
        self.unavailable = {}
        if self._descriptors is None:
            self.unavailable["descriptors"] = f"Its open files may not be listed. {REMEDY}"
        else:
            most = self._most_descriptors
            readings["descriptors"] = renewed(
                self.readings.get("descriptors"), self._descriptors, "count", most
            )
        if count := self._mappings.count:
            readings["mappings"] = renewed(self.readings.get("mappings"), count, "count", limits.mappings)
        if limits.address_space:
            readings["address_space"] = reading(usage.address_space, "bytes", limits.address_space)
        if limits.data_segment:
            readings["data_segment"] = reading(usage.data_segment, "bytes", limits.data_segment)
        self._runtimes.amend({self.process.pid: usage}, readings, self.unavailable)
        self.readings, self._changed = readings, False

    def exit(self) -> Exit | None:
        """How it ended, once it has, if that can be told."""
        status = None
        with contextlib.suppress(OSError):
            if (zombie := self._table.probe.identify(self.process.pid)).same_as(self.process):
                status = zombie.status
        if status is None and self._exit:
            status = self._exit.status()
        return None if status is None else Exit(status)

    def runtime_failure(self) -> str:
        """Once it has ended: which of its runtime's limits it was at, or ""."""
        return self._runtimes.cause(self.process.pid)

    def _refresh(self, now: float) -> None:
        """Limits are looked up often at first, while a program sets its own."""
        table, pid, age = self._table, self.process.pid, now - self.first_polled
        if self.first_usage is _NO_USAGE:
            self.first_usage = self.usage
        with contextlib.suppress(OSError):
            self.rlimits = table.probe.rlimits(pid)
            if age <= LONGEST_KEPT_SECONDS or self.credentials is _NO_CREDENTIALS:
                self.credentials = table.probe.credentials(pid)
        self._limits = own_limits(table, self.rlimits, self.credentials, self.usage, self._descriptors or 0)
        # The pid spreads the targets' look-ups over several rounds.
        self._next_refresh = now + min(age, LONGEST_KEPT_SECONDS * (1 - pid % 16 / 32))

    def _limit_descriptors(self, descriptors: int) -> None:
        inotify = self._inotify = self._inotify or InotifyInstances(descriptors)
        if descriptors >= inotify.next_count:
            inotify.count(self._table, self.process.pid, descriptors)
        self._most_descriptors = least(self._limits.descriptors, inotify.limit)

    def _mapped_limit(self, memory: float) -> Limit | None:
        """The level of its memory at which a limit on what it has mapped is reached."""
        usage = self.usage
        baseline = self._baseline = min(self._baseline or usage, usage, key=lambda one: one.data)
        grown = usage.data - baseline.data
        if grown >= max(_LEAST_TELLING_GROWTH, baseline.data / 4):
            mapped = usage.address_space - baseline.address_space, usage.data_segment - baseline.data_segment
            self._maps_growth = 2 * max(mapped) >= grown
            self._baseline = usage
        found = None
        for limit, used in (
            (self._limits.address_space, usage.address_space),
            (self._limits.data_segment, usage.data_segment),
        ):
            if limit and self._maps_growth:
                source = f"{limit.source}, less what it has mapped but does not hold"
                found = least(found, Limit(memory + max(limit.level - used, 0), source))
            else:
                found = least(found, limit)
        return found
