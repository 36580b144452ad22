"""A systemd unit: its cgroup, its limits, and how each of its lives ended."""

import contextlib
import dataclasses
import math
import re
import time
from collections.abc import Mapping

from collectors.base import OOM_CAUSE, CollectorError, Diagnosis, Ending, Observation, Reading, Run
from collectors.cgroup.hierarchy import Cgroup
from collectors.cgroup.meter import Meter
from collectors.errors import SourceError
from collectors.process.finders import live
from collectors.process.life import Life
from collectors.process.table import ProcessTable, host_table
from collectors.program import run
from collectors.systemd import journal

_PROPERTIES = (
    "Id,LoadState,ActiveState,SubState,MainPID,ControlGroup,InvocationID,Result,ExecMainStatus,"
    "ActiveEnterTimestampMonotonic"
)
_ASK_EVERY_SECONDS = 300.0
"""Asking systemd costs a process, so it is seldom done while the unit's main process lives."""
_PAST_LINES, _RECENT_LINES = 5000, 200
_NO_JOURNAL = (
    "read without the unit's journal, so crashes may go unseen; add the advisor's user to systemd-journal"
)


class UnitCollector:
    """A life is one invocation of a system unit, or its part up to an OOM kill that it outlived."""

    indices = ("memory", "tasks", "descriptors")

    def __init__(self, unit: str, *, table: ProcessTable | None = None) -> None:
        if not re.fullmatch(r"[\w:.\\@-]{1,255}", unit, re.ASCII):
            raise SourceError(f'"{unit}" is not the name of a unit. Write it as "web.service".')
        self._unit = unit
        self._table = table or host_table()
        self._meter = Meter(self._table)
        self._state: Mapping[str, str] = {}
        self._asked = -math.inf
        self._main: Life | None = None
        self._latest_parts: dict[str, str] = {}
        self._journal_reads_due = 0
        self._journal_lines = _PAST_LINES
        self._journal_note = ""

    def collect(self) -> Observation:
        settled = self._state.get("ActiveState") == "active" and self._main_lives()
        main, invocation = self._main, self._state.get("InvocationID")
        if not settled or self._table.clock() - self._asked > _ASK_EVERY_SECONDS:
            self._ask()
        state = self._state
        running = state["ActiveState"] in ("active", "reloading", "refreshing", "deactivating")
        endings = self._journal_endings()
        if self._journal_note and (main is not self._main or invocation != state["InvocationID"]):
            # The journal would know better, and would also know a stop on request.
            endings = self._meter.final_crashes(main)
        if not running or not state["ControlGroup"]:
            endings = endings or self._failure()
            return Observation(
                down=f"{state['Id']} is {state['ActiveState']} ({state['SubState']}).", endings=endings
            )
        group = self._table.probe.mounts.find(state["ControlGroup"], "memory")
        endings = [*self._meter.crashes(group.oom_kills() if group else None), *endings]
        life = self._meter.follow(
            Run(state["InvocationID"] or state["ActiveEnterTimestampMonotonic"], self._started())
        )
        if "+" in life.key:
            self._latest_parts = dict(list(self._latest_parts.items())[-_RECENT_LINES:])
            self._latest_parts[state["InvocationID"]] = life.key
        readings, unavailable = self._measure(group)
        endings += self._main.worker_crashes() if self._main else []
        pids = self._main.pids if self._main else ()
        return Observation(readings, unavailable, life, endings=endings, pids=pids)

    def diagnose(self, index: str) -> Diagnosis | None:
        main = self._main
        return main.diagnose(index) if main else None

    def _main_lives(self) -> bool:
        with contextlib.suppress(PermissionError):
            now = self._main and live(self._table, self._main.process.pid)
            return bool(now and self._main and now.same_as(self._main.process))
        return False

    def _ask(self) -> None:
        shown = run(["systemctl", "show", "--no-pager", f"--property={_PROPERTIES}", "--", self._unit], 10)
        state = dict.fromkeys(_PROPERTIES.split(","), "")
        state.update(line.partition("=")[::2] for line in shown.splitlines())
        if state["LoadState"] in ("", "not-found") and state["ActiveState"] != "active":
            raise CollectorError(
                f"systemd knows no unit {self._unit}. `systemctl list-units` shows the names."
            )
        if any(state[name] != self._state.get(name) for name in ("InvocationID", "ActiveState")):
            self._journal_reads_due = 2  # The journal may lag behind the change.
        state["Id"] = state["Id"] or self._unit
        self._state, self._asked = state, self._table.clock()
        if not self._main_lives() or (self._main and str(self._main.process.pid) != state["MainPID"]):
            self._main = None
            with contextlib.suppress(PermissionError, ValueError):
                process = live(self._table, int(state["MainPID"]))
                self._main = Life(self._table, process) if process else None

    def _started(self) -> float:
        if self._main:
            return self._main.run.started
        entered = int(self._state["ActiveEnterTimestampMonotonic"] or 0) / 1e6
        return time.time() - max(time.monotonic() - entered, 0)

    def _journal_endings(self) -> list[Ending]:
        if not self._journal_reads_due:
            return []
        self._journal_reads_due -= 1
        try:
            endings = journal.read_endings(self._state["Id"], self._journal_lines)
        except CollectorError:
            self._journal_note = _NO_JOURNAL
            return []
        self._journal_lines, self._journal_note = _RECENT_LINES, ""
        return [self._for_latest_part(ending) for ending in endings]

    def _for_latest_part(self, ending: Ending) -> Ending:
        """An invocation that outlived an OOM kill ends the life that began then.

        One that systemd stopped for that kill has had its crash, which must not count twice.
        """
        if ending.key in self._latest_parts and ending.cause != OOM_CAUSE:
            return dataclasses.replace(ending, key=self._latest_parts[ending.key], started=None)
        return ending

    def _failure(self) -> list[Ending]:
        """Without the journal, `Result` tells of a crash until the next start."""
        latest, state = self._meter.run, self._state
        if not (self._journal_note and latest and latest.key.partition("+")[0] == state["InvocationID"]):
            return []
        if state["Result"] != "oom-kill" and not state["SubState"].startswith("auto-restart"):
            return []  # It may be a stop that went badly, which only the journal tells apart.
        return [Ending(latest.key, time.time(), *journal.outcome(state["Result"], state["ExecMainStatus"]))]

    def _measure(self, memory: Cgroup | None) -> tuple[dict[str, Reading], dict[str, str]]:
        tasks = self._table.probe.mounts.find(self._state["ControlGroup"], "pids")
        members = (tasks and tasks.members()) or (memory and memory.members())
        others = members or (self._table.descendants(self._main.process.pid) if self._main else ())
        try:
            readings, unavailable = self._meter.measure(memory, tasks, self._main, others)
        except OSError:  # It does not account for memory.
            readings, unavailable = self._meter.measure(None, tasks, self._main, others)
        if "memory" not in readings:
            unavailable["memory"] = (
                "Its cgroup does not account for memory. Set MemoryAccounting=yes in the unit."
            )
        elif self._journal_note:
            note = ", and ".join(filter(None, [readings["memory"].note, self._journal_note]))
            readings["memory"] = dataclasses.replace(readings["memory"], note=note)
        return readings, unavailable
