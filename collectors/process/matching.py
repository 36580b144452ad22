"""Which processes a pattern matches, and which of those only mention what it is looking for."""

import os
import re
from collections.abc import Mapping
from itertools import takewhile
from typing import NamedTuple

from collectors.process.commands import Command
from collectors.process.programs import Program, program_of
from collectors.process.table import ProcessTable

_HELPER = re.compile(r" -m advisor\b")
_DATA_FILE = re.compile(
    r"(?:\.(log|out|err|txt|pid|lock|sock|gz|csv|hprof|core|dump|service)(?:[.-][\w.-]+)?$|/var/(log)/)"
)


class Match(NamedTuple):
    program: Program
    command: Command
    bystander: bool
    """Whether the pattern occurs only in what the program works on, as in `tail -f app.log`."""


class Matcher:
    """Searches each command line once."""

    def __init__(self, pattern: re.Pattern[str]) -> None:
        self._pattern = pattern
        self._commands: Mapping[int, Command] = {}
        self._serial = 0
        self._matches: dict[int, Match] = {}

    def matches(self, table: ProcessTable, *, afresh: bool) -> Mapping[int, Match]:
        """By pid, without launchers and the advisor. The same object for as long as they are the same."""
        commands = table.commands(afresh=afresh)
        if commands is self._commands:
            return self._matches
        matches = {pid: one for pid, one in self._matches.items() if commands.get(pid) is one.command}
        new = list(takewhile(lambda pid: commands[pid].serial > self._serial, reversed(commands)))
        for pid in new:
            command = commands[pid]
            if self._finds(command.line, command):
                program = program_of(command)
                if not program.only_launches and not is_advisor(table, pid):
                    matches[pid] = Match(program, command, self._only_mentions(program, command))
        self._commands = commands
        self._serial = commands[new[0]].serial if new else self._serial
        if matches != self._matches:
            self._matches = matches
        return self._matches

    def _finds(self, line: str, command: Command) -> bool:
        return bool(
            self._pattern.search(line) or (command.executable and self._pattern.search(command.executable))
        )

    def _only_mentions(self, program: Program, command: Command) -> bool:
        """A pattern that spells out the tool, the script or the kind of file is taken at its word."""
        spelled = set(re.findall(r"[\w-]+", re.sub(r"\\[A-Za-z]", " ", self._pattern.pattern)))
        if program.is_tool:
            return program.name.partition(".")[0] not in spelled
        if program.is_shell:
            named = program.name.partition(".")[0] in spelled
            return not named and not self._finds(f"{command.arguments[0]} {program.script}", command)
        first, *rest = command.arguments
        kept = [word for word in rest if not (kind := _DATA_FILE.search(word)) or spelled & {*kind.groups()}]
        return not self._finds(" ".join([first, *kept]), command) and len(kept) < len(rest)


def is_advisor(table: ProcessTable, pid: int) -> bool:
    """Whether `pid` is this process, a helper of its own, or a shell or the like that started it."""
    own = os.getpid()
    if pid == own or any(above.pid == pid for above in table.ancestors(own)):
        return True
    # A child that is no helper may be a service that a restart command has started.
    line = filter(None, [table.processes().get(pid), *table.ancestors(pid)])
    command = next((table.commands().get(one.pid) for one in line if one.parent == own), None)
    return bool(command and _HELPER.search(command.line))
