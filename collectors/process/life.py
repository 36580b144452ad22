"""The measuring of one process and its descendants, from its start to its end."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from collectors.base import OOM_CAUSE, Diagnosis, Ending, Reading, Run
from collectors.process.limits import memory_limit, task_limit_in
from collectors.process.member import LAZY_NOTE, Member
from collectors.process.oom import OomWatch
from collectors.process.pool import Pool
from collectors.process.probe import Process
from collectors.process.shared_pages import SharedPages
from collectors.process.table import ProcessTable
from collectors.room import Limit, reading, renewed

if TYPE_CHECKING:
    from collectors.process.leaks.finder import LeakFinder

Measured = tuple[Mapping[str, Reading], Mapping[str, str]]
_DOMINANT = 2 / 3
"""A process with this share of a service's memory bounds the whole by its own limit."""


class Life:
    """Keeps what is slow to look up for as long as `process` lives."""

    def __init__(self, table: ProcessTable, process: Process) -> None:
        self.process = process
        self.run = Run(table.probe.key(process), table.probe.started(process))
        self.pids: Sequence[int] = (process.pid,)
        """Those of the last sample, the main one first."""
        self._table = table
        self._main = Member(table, process, table.clock())
        self._oom = OomWatch(table, process.pid)
        self._pool: Pool | None = None
        self._shared: SharedPages | None = None
        self._leaks: LeakFinder | None = None
        self._memory_limit: Limit | None = None
        self._task_limit: Limit | None = None
        self._measured: Measured = {}, {}
        self._totals = True
        self._has_workers = False

    def measure(
        self, others: Collection[int], *, totals: bool = True, memory: Reading | None = None
    ) -> Measured:
        """The readings, and why any is missing. Raises `ProcessLookupError` if the process has gone.

        `others` are the service's other processes. Without `totals`, memory and threads are not added up.
        The caller may then give the service's `memory`, which comes back with its processes' own limits.
        """
        now, main = self._table.clock(), self._main
        changed = [main] if main.poll(now) else []
        if others and self._pool is None:
            self._pool = Pool(self._table, main, self._oom)
        if self._pool:
            changed += self._pool.poll(others, now)
            self.pids = (self.process.pid, *self._pool.workers)
        self._oom.seen_alive()
        if changed or self._pool or memory or totals != self._totals:
            self._totals = totals
            self._measured = self._measure(changed, now, memory)
        return self._measured

    def worker_crashes(self) -> list[Ending]:
        """Those since the last call. Without totals, OOM kills are left to whoever reads the cgroup."""
        if not (self._pool and self._pool.crashes):
            return []
        crashes = [one for one in self._pool.crashes if self._totals or not one.cause.endswith(OOM_CAUSE)]
        self._pool.crashes.clear()
        return crashes

    def end(self) -> tuple[list[Ending], str]:
        """Once it has ended: its crash if it is known to be one, and a sentence on how it ended, or ""."""
        exit = self._main.exit()
        cause = "" if exit and not exit.failed else self._main.runtime_failure()
        if (exit is None or exit.killed or (exit.failed and self._pool)) and self._oom.has_killed():
            cause = OOM_CAUSE
        elif exit and (exit.fault or cause):
            cause = f"{exit.cause}, as {cause}" if cause else exit.cause
        how = cause or (exit.cause if exit else "")
        lead = "It was" if how.startswith("killed") else "It" if how.startswith("exited") else "It ended, as"
        crash = Ending(self.run.key, time.time(), "crash", cause, signal=exit.signal if exit else 0)
        return [crash] if cause else [], how and f"{lead} {how}."

    def crashes(self) -> list[Ending]:
        return self.end()[0]

    def diagnose(self, index: str) -> Diagnosis | None:
        """What is leaking. An index of one process is broken down for that process."""
        from collectors.process.leaks.finder import LeakFinder

        self._leaks = self._leaks or LeakFinder(self._table)
        last = self._measured[0].get(index)
        at_first = {member.process.pid: member.first_usage for member in self._members()}
        return self._leaks.diagnose(index, self.pids, last.worker if last else None, at_first)

    def _members(self) -> list[Member]:
        workers = [*self._pool.workers.values()] if self._pool else []
        return [self._main, *(worker.member for worker in workers)]

    def _measure(self, changed: list[Member], now: float, given: Reading | None) -> Measured:
        main, pool = self._main, self._pool
        members = self._members() if pool else [main]
        memory, threads, note = self._add_up(members) if self._totals else (0, 0, "")
        limit = self._memory_limit
        if given:
            memory, note = given.value, given.note
            limit = None if given.limit is None else Limit(given.limit, given.limit_source, given.limit_doubt)
        if pool is None:
            main.describe(memory, limit)
            readings = dict(main.readings)
            if note:
                readings["memory"] = replace(readings["memory"], note=note)
        else:
            for member in changed:
                usage = member.usage
                own = usage.data - usage.shared + usage.code + usage.page_tables
                member.describe(own, limit and limit._replace(level=own + max(limit.level - memory, 0)))
            readings = pool.readings(now)
            self._has_workers = self._has_workers or pool.has_workers
            of_one = readings["memory"]
            readings["memory"] = reading(memory, "bytes", self._whole_limit(members, memory, limit), note)
            if self._has_workers or of_one.limit_source != readings["memory"].limit_source:
                readings["process_memory"] = of_one
        if self._totals:
            readings["threads"] = renewed(
                self._measured[0].get("threads"), threads, "count", self._task_limit
            )
        elif not given:
            readings = {index: one for index, one in readings.items() if not index.endswith("memory")}
        missing = (item for member in members for item in member.unavailable.items())
        return readings, {index: why for index, why in missing if index not in readings}

    def _add_up(self, members: list[Member]) -> tuple[float, int, str]:
        """Memory, with a note on it, and tasks. A zombie holds a pid, so it counts as a task."""
        main, pid = self._main, self.process.pid
        usage, note = main.usage, ""
        data, tables, threads, swapped = usage.data, usage.page_tables, usage.threads, usage.swapped
        if len(members) > 1:
            tree = {member.process.pid: member.usage for member in members}
            self._shared = self._shared or SharedPages(self._table, pid)
            data, note = self._shared.total(tree, {one.process.pid: one.polls for one in members})
            note = note or (LAZY_NOTE if any(member.lazily_freed for member in members) else "")
            tables, threads, swapped = map(
                sum, zip(*((one.page_tables, one.threads, one.swapped) for one in tree.values()), strict=True)
            )
        memory = data + usage.code + tables
        threads += len(self._pool.zombies) if self._pool else 0
        if main.refreshed or self._memory_limit is None:
            table, groups = self._table, self._table.probe.cgroups(pid)
            self._memory_limit = memory_limit(table, pid, groups.get("memory"), memory, swapped)
            most, user = main.rlimits.threads, main.credentials.user
            self._task_limit = task_limit_in(table, groups.get("pids"), most, user, threads)
        return memory, threads, note

    def _whole_limit(self, members: list[Member], memory: float, shared: Limit | None) -> Limit | None:
        """A service that is mostly one process, such as a script's child, ends where that one does."""
        largest = max(members, key=lambda member: member.readings["memory"].value)
        own, everyone = largest.readings["memory"], sum(one.readings["memory"].value for one in members)
        if own.value < _DOMINANT * everyone or own.limit is None:
            return shared
        if self._pool and self._pool.is_replaceable(largest):
            return shared
        if shared and own.limit_source == shared.source:
            return shared._replace(doubt=own.limit_doubt)
        return Limit(memory + own.limit - own.value, own.limit_source, own.limit_doubt)
