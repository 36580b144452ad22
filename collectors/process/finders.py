"""Ways to say which process a target is."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Protocol

from collectors.base import CollectorError
from collectors.process.matching import Match, Matcher
from collectors.process.probe import Process
from collectors.process.programs import name_of
from collectors.process.table import ProcessTable

_PIDFILE_SLACK_SECONDS = 5.0
_SETTLED_SECONDS = 5.0
"""The same program with other arguments is no `app --check` or `app -s stop` once it has run this long."""
_LEAST_SENIORITY_SECONDS = 60.0
_NARROW = "Narrow the pattern, or name a pidfile, unit or cgroup."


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
    """The process that has this pid at the first sample, and no later one."""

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
        descriptor = os.open(self._path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0))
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
    """The one process, with its descendants, whose command line or executable matches.

    While an unrelated process matches too, neither is taken. After the service has ended, its successor has
    to be the same program, and not a worker that it left behind.
    """

    def __init__(self, pattern: str) -> None:
        try:
            self._matcher = Matcher(re.compile(pattern))
        except (re.error, OverflowError, RecursionError) as error:
            raise ValueError(
                f"not a regular expression: {error}. Put \\ before a literal ( [ * or +."
            ) from None
        self._unambiguous: Mapping[int, Match] | None = None
        self._last: Process | None = None
        self._started = self._longest_life = 0.0
        self._programs: set[tuple[str, str]] = set()
        self._lines: set[int] = set()
        """Hashes of the service's command lines, less their digits."""
        self._workers: set[tuple[int, int]] = set()
        self._rivals: set[tuple[int, int]] = set()
        """Pid and start of the unrelated matches that have run beside the service."""

    def find(self, table: ProcessTable, present: Process | None) -> Process:
        matches = self._matcher.matches(table, afresh=present is None)
        if present is None:
            present, self._unambiguous = self._choose(table, matches), None
            self._last, self._rivals = present, set()
            self._started = table.clock() - table.probe.age(present)
        self._longest_life = max(self._longest_life, table.clock() - self._started)
        if matches is not self._unambiguous:
            self._learn(table, present, matches)
            self._check(table, present, matches)
            self._unambiguous = matches
        return present

    def _candidates(self, table: ProcessTable, matches: Mapping[int, Match]) -> list[Process]:
        found = (live(table, pid) for pid in sorted(matches) if not matches[pid].bystander)
        return [one for one in found if one and not self._is_left_behind(table, one, matches)]

    def _is_left_behind(self, table: ProcessTable, process: Process, matches: Mapping[int, Match]) -> bool:
        """A child that becomes a daemon has a new session, and one that takes over has workers of its own."""
        if self._last is None or process[:2] not in self._workers:
            return False
        took_over = process.session != self._last.session or matches.keys() & table.descendants(process.pid)
        return not took_over

    def _choose(self, table: ProcessTable, matches: Mapping[int, Match]) -> Process:
        candidates = self._candidates(table, matches)
        found = _topmost(
            table, [one for one in candidates if self._may_succeed(table, one, matches[one.pid])]
        )
        if len(found) > 1:
            raise _ambiguous(table, found)
        if found:
            return found[0]
        if self._last:
            listed = _listed(table, candidates)
            strangers = f" What matches now ({listed}) is not known to be the same service."
            raise Down(
                f"Process {self._last.pid} has ended, and nothing has taken its place."
                + (f"{strangers} If it is, restart the advisor." if candidates else "")
            )
        if mentions := [one for pid in sorted(matches) if (one := live(table, pid))]:
            raise Down(
                "No process matches the pattern, except in what it works on "
                f"({_listed(table, mentions)}). If that is the service, put its program or that file's "
                "ending in the pattern."
            )
        raise Down("No process matches the pattern. Compare it with what `ps -eo args` shows.")

    def _may_succeed(self, table: ProcessTable, process: Process, match: Match) -> bool:
        if not self._programs or _line(match) in self._lines:
            return True
        age = table.probe.age(process)
        if _program(match) in self._programs and process[:2] not in self._rivals:
            return age >= _SETTLED_SECONDS
        # What was seen first may itself have been a stranger, such as a migration that runs at the boot.
        return age > max(self._longest_life, _LEAST_SENIORITY_SECONDS)

    def _learn(self, table: ProcessTable, present: Process, matches: Mapping[int, Match]) -> None:
        own = matches.get(present.pid)
        below = [pid for pid in table.descendants(present.pid) if pid in matches]
        wrapper = bool(
            own and own.program.is_shell
        )  # What a script starts is the service, and may outlive it.
        for match in filter(None, [own, *(matches[pid] for pid in below if wrapper)]):
            if len(self._lines) < 64 and not match.bystander:
                self._programs.add(_program(match))
                self._lines.add(_line(match))
        processes = table.processes()
        self._workers = {key for key in self._workers if key[0] in processes and key[0] != present.pid}
        self._workers.update(processes[pid][:2] for pid in below if pid in processes and not wrapper)

    def _check(self, table: ProcessTable, present: Process, matches: Mapping[int, Match]) -> None:
        family = {
            present.pid,
            *table.descendants(present.pid),
            *(one.pid for one in table.ancestors(present.pid)),
        }
        strangers = {pid: match for pid, match in matches.items() if pid not in family}
        # A child that has detached itself is still no rival.
        rivals = [one for one in self._candidates(table, strangers) if one[:2] not in self._workers]
        self._rivals = {one[:2] for one in rivals}
        if rivals:
            raise _ambiguous(table, [present, *_topmost(table, rivals)])


def _program(match: Match) -> tuple[str, str]:
    """Without digits, so that a new version is the same program."""
    return re.sub(r"[\d.]+", "", match.program.name), match.program.subcommand


def _line(match: Match) -> int:
    return hash(re.sub(r"\d+", "", match.command.line))


def _topmost(table: ProcessTable, processes: list[Process]) -> list[Process]:
    pids = {process.pid for process in processes}
    return [one for one in processes if not any(above.pid in pids for above in table.ancestors(one.pid))]


def _listed(table: ProcessTable, processes: Iterable[Process]) -> str:
    named = [f"{name_of(table.probe, process.pid)}, pid {process.pid}" for process in processes]
    return "; ".join(named[:5]) + ("; ..." if named[5:] else "")


def _ambiguous(table: ProcessTable, processes: list[Process]) -> CollectorError:
    return CollectorError(
        f"{len(processes)} unrelated processes match the pattern ({_listed(table, processes)}). {_NARROW}"
    )
