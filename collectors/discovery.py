"""What to watch when there is no config: the host, its file systems and its largest processes."""

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import psutil

from collectors import kernel
from collectors.base import Collector
from collectors.filesystem import FilesystemCollector
from collectors.host import HostCollector
from collectors.process.collector import ProcessCollector
from collectors.process.finders import Down, is_advisor, live
from collectors.process.probe import Process
from collectors.process.table import ProcessTable, host_table

_DIGEST_LENGTH = 4
"""Enough to tell a few scripts apart, and too little to confirm a guess at a secret."""


def discover(largest: int = 10, table: ProcessTable | None = None) -> dict[str, Collector]:
    """Collectors by name. A service has the same name after it, or the advisor, has restarted."""
    table = table or host_table()
    found: dict[str, Collector] = {"host": HostCollector(table)}
    for path in _file_systems(table.probe.file_systems()):
        # A mount point may be any bytes, but a name has to be stored.
        found[f"disk:{os.fsencode(path).decode(errors='backslashreplace')}"] = FilesystemCollector(path)
    services = _services(table)
    for name in sorted(services, key=lambda name: -_size(table, services[name]))[:largest]:
        found.setdefault(name, _ServiceCollector(_ByName(name), table=table))
    return found


def _file_systems(mounts: Sequence[kernel.Mount]) -> Iterator[Path]:
    """The root and the writable ones on a device, each once. Network mounts can hang, and are left out."""
    local = {partition.mountpoint for partition in psutil.disk_partitions()} | {"/"}
    devices = set()
    for mount in sorted(mounts, key=lambda mount: (len(mount.place), mount.place)):
        wanted = mount.place in local and "ro" not in mount.options and mount.device not in devices
        if wanted and os.path.isdir(mount.place):  # noqa: PTH112
            devices.add(mount.device)
            yield Path(mount.place)
    if not mounts:
        yield Path("/")


def _services(table: ProcessTable) -> dict[str, Process]:
    """Every program that is not a worker of its parent. Twins are numbered by age."""
    processes, commands = table.processes(), table.commands()
    services: dict[str, Process] = {}
    twins: dict[str, int] = {}
    for process in sorted(processes.values(), key=lambda process: (process.start, process.pid)):
        if process.pid in commands and not _is_worker(table, process) and not is_advisor(table, process.pid):
            name = _name(table, process)
            twins[name] = twins.get(name, 0) + 1
            services[name if twins[name] == 1 else f"{name}.{twins[name]}"] = process
    return services


def _is_worker(table: ProcessTable, process: Process) -> bool:
    parent = table.processes().get(process.parent)
    return bool(parent and parent.name == process.name and not is_advisor(table, parent.pid))


def _name(table: ProcessTable, process: Process) -> str:
    """Its unit's name if it is the first of a unit; else the program's, with a digest of its arguments."""
    unit = _unit(table, process.pid)
    if unit and unit != _unit(table, process.parent):
        return unit
    _, line, executable = table.commands().get(process.pid, ([], "", ""))
    # A process may write anything into its own name, so the file's is preferred.
    program = Path(executable).name or process.name.partition(" ")[0]
    digest = hashlib.sha256(os.fsencode(line)).hexdigest()[:_DIGEST_LENGTH]
    return f"{re.sub(r'[^A-Za-z0-9_.+-]', '_', program)}-{digest}"


def _unit(table: ProcessTable, pid: int) -> str:
    with contextlib.suppress(OSError):
        group = table.probe.cgroups(pid).get("pids")
        if group and group.directory.suffix == ".service":
            return group.directory.name
    return ""


def _workers(table: ProcessTable, process: Process) -> list[int]:
    return table.descendants(process.pid, named=process.name)


def _size(table: ProcessTable, process: Process) -> int:
    """Of its largest process: a sum would count shared pages many times."""
    size = 0
    for pid in (process.pid, *_workers(table, process)):
        with contextlib.suppress(OSError):
            size = max(size, table.probe.usage(pid).data)
    return size


class _ByName:
    def __init__(self, name: str) -> None:
        self._name = name

    def find(self, table: ProcessTable, present: Process | None) -> Process:
        if present:
            return present
        listed = _services(table).get(self._name)
        if process := listed and live(table, listed.pid):
            return process
        raise Down("It is no longer running.")


class _ServiceCollector(ProcessCollector):
    """Leaves out descendants that are other programs: a shell does not own what it starts."""

    def _descendants(self, pid: int) -> list[int]:
        listed = self._table.processes().get(pid)
        return _workers(self._table, listed) if listed else []
