"""The command lines of the host's processes, read often while they are young and seldom later."""

import contextlib
import math
import threading
from collections.abc import Mapping
from itertools import count
from typing import NamedTuple

from collectors.process.probe import Probe, Process

_LONGEST_KEPT_SECONDS = 300.0
_SHORTEST_KEPT_SECONDS = 0.5
_LOCK_TIMEOUT_SECONDS = 1.0


class Command(NamedTuple):
    """What a process runs. It may hold secrets: match it, but never show it."""

    arguments: list[str]
    executable: str
    """Empty if it may not be read."""
    serial: int
    """Higher for a command that was seen later."""

    @property
    def line(self) -> str:
        return " ".join(self.arguments)


class _Schedule(NamedTuple):
    start: int
    first_read: float
    next_read: float


class Commands:
    """A process changes its command when it calls exec or sets its title, mostly soon after its start."""

    def __init__(self, probe: Probe) -> None:
        self._probe = probe
        self._lock = threading.Lock()
        self._serials = count(1)
        self._commands: dict[int, Command] = {}
        self._schedules: dict[int, _Schedule] = {}
        self._listing: Mapping[int, Process] = {}
        self._next_read = self._all_read = -math.inf

    def of(self, processes: Mapping[int, Process], now: float, afresh: bool) -> dict[int, Command]:
        """The same object for as long as nothing changes. It is in the order of `Command.serial`."""
        # Reading the command of a process that is stuck in the kernel hangs. That must not stop all targets.
        if self._lock.acquire(timeout=_LOCK_TIMEOUT_SECONDS):
            try:
                afresh = afresh and now - self._all_read >= _SHORTEST_KEPT_SECONDS
                if afresh or processes is not self._listing or now >= self._next_read:
                    self._update(processes, now, afresh)
            finally:
                self._lock.release()
        return self._commands

    def _update(self, processes: Mapping[int, Process], now: float, afresh: bool) -> None:
        commands = {pid: command for pid, command in self._commands.items() if pid in processes}
        schedules = {}
        for pid, process in processes.items():
            schedule = self._schedules.get(pid)
            if schedule is None or schedule.start != process.start:
                schedule = _Schedule(process.start, now, now)
                commands.pop(pid, None)
            if afresh or now >= schedule.next_read:
                self._read(pid, commands)
                wait = min(max(now - schedule.first_read, _SHORTEST_KEPT_SECONDS), _LONGEST_KEPT_SECONDS)
                schedule = schedule._replace(next_read=now + wait)
            schedules[pid] = schedule
        if commands != self._commands:
            self._commands = commands
        self._schedules, self._listing = schedules, processes
        self._next_read = min((schedule.next_read for schedule in schedules.values()), default=now)
        self._all_read = now if afresh else self._all_read

    def _read(self, pid: int, commands: dict[int, Command]) -> None:
        arguments, executable = [], ""
        with contextlib.suppress(OSError):
            if arguments := self._probe.arguments(pid):
                executable = self._probe.executable(pid)
        known = commands.get(pid)
        if known is None or (known.arguments, known.executable) != (arguments, executable):
            commands.pop(pid, None)
            if arguments:
                commands[pid] = Command(arguments, executable, next(self._serials))
