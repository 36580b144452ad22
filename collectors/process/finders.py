"""Ways to say which process a target is."""

import os
import re
from pathlib import Path
from typing import Protocol

from collectors.base import CollectorError
from collectors.process.probe import Process
from collectors.process.table import ProcessTable

_PIDFILE_SLACK_SECONDS = 5.0
_HELPER = re.compile(r" -m advisor\b")
_SHELLS = frozenset({"sh", "ash", "bash", "dash", "ksh", "zsh", "fish"})
_LAUNCHERS = frozenset(
    {"sudo", "doas", "su", "runuser", "timeout", "time", "flock", "tini", "dumb-init", "docker-init"}
)


class Down(Exception):
    """The target is not running. The message says how that is known."""


class Finder(Protocol):
    def find(self, table: ProcessTable, present: Process | None) -> Process:
        """The target's process, given the one found last if that still runs.

        Raises `Down` if there is none, and `CollectorError` if that cannot be told.
        """


def live(table: ProcessTable, pid: int) -> Process | None:
    """The process that has `pid` at this moment, unless it has exited."""
    try:
        process = table.probe.identify(pid)
    except ProcessLookupError:
        return None
    return None if process.exited else process


class ByPid:
    """The process that has this pid at the first look, and no later one."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._seen = False

    def find(self, table: ProcessTable, present: Process | None) -> Process:
        process = present if self._seen else live(table, self._pid)
        if process is None:
            raise Down(f"Process {self._pid} {'has ended' if self._seen else 'is not running'}.")
        self._seen = True
        return process


class ByPidfile:
    """The process that a file names, unless the number has since passed to another."""

    def __init__(self, path: str | Path) -> None:
        self._path = os.fspath(path)
        self._used: tuple[int, int, int] | None = None
        """The version of the file that has led to a process. It cannot name a second one."""

    def find(self, table: ProcessTable, present: Process | None) -> Process:
        try:
            status = os.stat(self._path)  # noqa: PTH116
            version = (status.st_ino, status.st_mtime_ns, status.st_size)
            if version == self._used:
                if present:
                    return present
                raise Down(f"The process in {self._path} has ended.")
            process = self._named(table, status.st_mtime, present)
        except (FileNotFoundError, Down) as error:
            if present:  # A file that is cleaned away or being rewritten ends no life.
                return present
            if isinstance(error, Down):
                raise
            raise Down(f"{self._path} does not exist.") from None
        except OSError as error:
            if error.filename != self._path:  # It is the process that is closed to us.
                raise
            raise CollectorError(f"{self._path}: {error.strerror}. Let the advisor's user read it.") from None
        self._used = version
        return process

    def _named(self, table: ProcessTable, written: float, present: Process | None) -> Process:
        pid = self._read()
        process = live(table, pid)
        if process is None:
            raise Down(f"Process {pid} in {self._path} is not running.")
        try:
            if (present and process.same_as(present)) or table.probe.existed_at(
                process, written + _PIDFILE_SLACK_SECONDS
            ):
                return process
        except ProcessLookupError:
            raise Down(f"Process {pid} in {self._path} is not running.") from None
        raise Down(
            f"{self._path} is older than process {pid}, so the number has passed to another program. "
            "If it is the right process after all, touch the file."
        )

    def _read(self) -> int:
        descriptor = os.open(self._path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            head = os.read(descriptor, 64)
        except OSError as error:
            raise CollectorError(f"{self._path}: {error.strerror}. Name the service's pidfile.") from None
        finally:
            os.close(descriptor)
        # Dropping NULs and byte-order marks also reads what an editor saved as UTF-16.
        words = head.translate(None, b"\0\xef\xbb\xbf\xfe\xff").split()
        if not words:
            raise Down(f"{self._path} is empty.")
        if not words[0].isdigit() or not 0 < int(words[0]) < 2**31:
            raise CollectorError(
                f"{self._path} does not begin with a process id. Name the service's pidfile."
            )
        return int(words[0])


class ByPattern:
    """The one process, with its descendants, whose command line or executable matches."""

    def __init__(self, pattern: str) -> None:
        try:
            self._pattern = re.compile(pattern)
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(
                f"not a regular expression: {error}. Put \\ before a literal ( [ * or +."
            ) from None

    def find(self, table: ProcessTable, present: Process | None) -> Process:
        if present:
            return present
        search = self._pattern.search
        matches = {
            pid
            for pid, (arguments, line, executable) in table.commands().items()
            if (search(line) or (executable and search(executable)))
            and not _only_launches(arguments)
            and not is_advisor(table, pid)
        }
        tops = [pid for pid in matches if not any(above.pid in matches for above in table.ancestors(pid))]
        found = [process for pid in sorted(tops) if (process := live(table, pid))]
        if not found:
            raise Down("No process matches the pattern. Compare it with what `ps -eo args` shows.")
        if len(found) > 1:
            pids = ", ".join(str(process.pid) for process in found[:5]) + (", ..." if found[5:] else "")
            raise CollectorError(
                f"{len(found)} unrelated processes match the pattern (pids {pids}). "
                "Narrow it, or name a pidfile, unit or cgroup."
            )
        return found[0]


def is_advisor(table: ProcessTable, pid: int) -> bool:
    """Whether `pid` is this process, a helper of its own, or a shell or the like that started it."""
    own = os.getpid()
    if pid == own or any(above.pid == pid for above in table.ancestors(own)):
        return True
    # A child that is no helper may be a service that a restart command has started.
    line = filter(None, [table.processes().get(pid), *table.ancestors(pid)])
    command = next((table.commands().get(one.pid) for one in line if one.parent == own), None)
    return bool(command and _HELPER.search(command[1]))


def _only_launches(arguments: list[str]) -> bool:
    """Whether the command line is another program's, as with `sudo app` and `sh -c app`."""
    program = arguments[0].rpartition("/")[2].lstrip("-")
    if program in _SHELLS:
        return any(re.fullmatch(r"-[a-z]*c[a-z]*", word) for word in arguments[1:4])
    return program in _LAUNCHERS
