"""The services among a host's processes, and the names that an operator would give them."""

import contextlib
import hashlib
import os
import re
from collections import Counter
from pathlib import PurePosixPath
from typing import NamedTuple

from collectors.process.commands import Command
from collectors.process.matching import is_advisor
from collectors.process.probe import Process
from collectors.process.programs import Program, program_of, safe_name
from collectors.process.table import ProcessTable

_DIGEST_LENGTH = 4
"""Enough to tell a few scripts apart, and too little to confirm a guess at a secret."""
_GENERIC = re.compile(
    r"(__)?(main|index|app|application|server|service|run|start|cli|manage|worker)(__)?(\.\w+)?"
)
_NO_PROJECT = frozenset(
    {"bin", "sbin", "src", "lib", "libs", "dist", "build", "out", "target", "current", "tmp", "..", "/"}
)


class Service(NamedTuple):
    process: Process
    program: Program
    unit: str
    """The systemd unit of which it is the first process, or ""."""
    name: str
    distinct_name: str
    """Its name while another service would have the same."""
    identity: str
    """The unit, or the executable with a digest of the command line. Version 1.0 used this as the name."""


class Workers:
    """Tells a service's workers from the other programs that it starts."""

    def __init__(self, table: ProcessTable) -> None:
        self._table = table
        self._verdicts: dict[tuple[int, int], bool] = {}
        """By the serials of a child's command and its parent's."""

    def of(self, pid: int) -> list[int]:
        if not self._table.children(pid):
            return []
        if len(self._verdicts) > 4096:
            self._verdicts.clear()
        return self._table.descendants(pid, self.is_worker)

    def is_worker(self, pid: int) -> bool:
        """It runs its parent's program, or its parent's interpreter with no script of its own."""
        processes, commands = self._table.processes(), self._table.commands()
        child = processes.get(pid)
        if child is None or child.parent not in commands:
            return False
        if pid not in commands:
            return True  # A zombie, which still counts among its parent's tasks.
        own, above = commands[pid], commands[child.parent]
        if (key := (own.serial, above.serial)) not in self._verdicts:
            program, parents = program_of(own), program_of(above)
            same_file = own.executable == above.executable != "" or program.command == parents.command
            self._verdicts[key] = program.name == parents.name or (same_file and not program.script)
        return self._verdicts[key]


def services(table: ProcessTable) -> list[Service]:
    """Every program that is not a worker of its parent, a shell or a tool. The oldest first."""
    processes, commands, workers = table.processes(), table.commands(afresh=True), Workers(table)
    found, twins = [], Counter[str]()
    for process in sorted(processes.values(), key=lambda process: (process.start, process.pid)):
        if (command := commands.get(process.pid)) is None or is_advisor(table, process.pid):
            continue
        if workers.is_worker(process.pid) and not is_advisor(table, process.parent):
            continue
        program, unit = program_of(command), _unit(table, process)
        if not unit and (
            program.is_tool or program.only_launches or (program.is_shell and not program.script)
        ):
            continue
        identity = unit or f"{safe_name(_file_name(process, command))}-{_digest(command)}"
        twins[identity] += 1
        number = f".{twins[identity]}" if twins[identity] > 1 else ""  # Twins are numbered by age.
        name = unit or _name(table, process, program)
        distinct = name if unit else f"{name}-{_digest(command)}"
        found.append(Service(process, program, unit, name + number, distinct + number, identity + number))
    namesakes = Counter(service.name for service in found)
    return [one if namesakes[one.name] == 1 else one._replace(name=one.distinct_name) for one in found]


def _name(table: ProcessTable, process: Process, program: Program) -> str:
    """A script called `main.py` or the like is known by its project's folder."""
    if not program.script or not _GENERIC.fullmatch(program.name):
        return program.name
    path = PurePosixPath(program.script)
    with contextlib.suppress(OSError):
        path = table.probe.directory(process.pid) / path
    folders = (one for one in reversed(path.parent.parts) if one not in _NO_PROJECT and not one[0].isdigit())
    return "-".join(filter(None, [safe_name(next(folders, "")), program.name]))


def _unit(table: ProcessTable, process: Process) -> str:
    own, parents = (_unit_of(table, pid) for pid in (process.pid, process.parent))
    return own if own != parents else ""


def _unit_of(table: ProcessTable, pid: int) -> str:
    with contextlib.suppress(OSError):
        group = table.probe.cgroups(pid).get("pids")
        if group and group.directory.suffix == ".service":
            return group.directory.name
    return ""


def _file_name(process: Process, command: Command) -> str:
    return PurePosixPath(command.executable).name or process.name.partition(" ")[0]


def _digest(command: Command) -> str:
    return hashlib.sha256(os.fsencode(command.line)).hexdigest()[:_DIGEST_LENGTH]
