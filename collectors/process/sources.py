"""How a config can name a running service: by its unit, its pidfile or a pattern."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from collectors.base import CollectorError
from collectors.process.finders import ByPattern, ByPidfile, Down, Finder
from collectors.process.programs import Program
from collectors.process.services import Service
from collectors.process.table import ProcessTable


class Source(NamedTuple):
    key: str
    value: str
    tested: bool = True
    """False for a guess that does not lead to this service alone."""


def pidfiles(folder: Path = Path("/var/run")) -> list[Path]:
    with contextlib.suppress(OSError):
        folder = folder.resolve()
        return sorted([*folder.glob("*.pid"), *folder.glob("*/*.pid"), *folder.glob("*/pid")])
    return []


def source_of(table: ProcessTable, service: Service, files: Sequence[Path]) -> Source:
    """The surest that works. No pattern holds an argument, since that may be a secret."""
    if service.unit:
        group = table.probe.cgroups(service.process.pid).get("pids")
        if group and any(part.startswith("user@") for part in group.directory.parent.parts):
            return Source("cgroup", str(group.directory))  # Only system units can be named.
        return Source("unit", service.unit)
    for path in files:
        if _leads_to(table, ByPidfile(path), service):
            return Source("pidfile", str(path))
    patterns = list(_patterns(service.program))
    for pattern in () if service.program.inline else patterns:
        if _leads_to(table, ByPattern(pattern), service):
            return Source("process", pattern)
    return Source("process", patterns[0], tested=False)


def _patterns(program: Program) -> Iterator[str]:
    """The file's name, and then its whole path. A version number in either may change."""
    for path in (PurePosixPath(program.script).name, program.script) if program.script else ():
        yield f"[ /]{_escaped(path)}( |$)"
    if not program.script:
        yield f"^([^ ]*/)?{_escaped(program.command)}([: ]|$)"


def _escaped(text: str) -> str:
    return re.sub(r"\d+(\\\.\d+)+", "[0-9.]+", re.escape(text).replace(r"\-", "-"))


def _leads_to(table: ProcessTable, finder: Finder, service: Service) -> bool:
    with contextlib.suppress(Down, CollectorError, OSError):
        return finder.find(table, None).same_as(service.process)
    return False
