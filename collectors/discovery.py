"""What to watch when there is no config: the host, its file systems and its largest services."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import psutil

from collectors import kernel
from collectors.base import Collector, Observation
from collectors.filesystem import FilesystemCollector
from collectors.host import HostCollector
from collectors.process.collector import ProcessCollector
from collectors.process.finders import Down, live
from collectors.process.probe import Process
from collectors.process.services import Service, Workers, services
from collectors.process.table import FRESH_SECONDS, ProcessTable, host_table

LARGEST = 10
LEAST_AGE_SECONDS = 10.0
_SHARED_TMPFS = ("/run", "/dev/shm", "/tmp", "/var/tmp", "/var/log")


def discover(
    largest: int = LARGEST,
    table: ProcessTable | None = None,
    *,
    least_age: float = LEAST_AGE_SECONDS,
    known: Mapping[str, Collector] | None = None,
) -> dict[str, Collector]:
    """Collectors by name. A service among the `known` keeps its name and its collector."""
    table = table or host_table()
    found: dict[str, Collector] = {"host": HostCollector(table)}
    for path in file_systems(table.probe.file_systems()):
        found[disk_name(path)] = FilesystemCollector(path, table=table)
    watched = {name: one for name, one in (known or {}).items() if isinstance(one, ServiceCollector)}
    running = {one.process[:2]: name for name, one in watched.items() if table.has(one.process)}
    ended = {one.service.identity: name for name, one in watched.items() if one.process[:2] not in running}
    for service in largest_services(table, largest, least_age):
        if name := running.get(service.process[:2]):
            found[name] = watched[name]
            continue
        taken = {*watched, *found}
        names = (service.name, service.distinct_name, f"{service.distinct_name}.{service.process.pid}")
        name = ended.get(service.identity) or next(name for name in names if name not in taken)
        found[name] = ServiceCollector(service, table)
    return found


def largest_services(table: ProcessTable, count: int, least_age: float) -> list[Service]:
    """The largest first, without those that are too young to be taken for services."""
    workers = Workers(table)
    settled = [one for one in services(table) if table.probe.age(one.process) >= least_age]
    settled.sort(key=lambda one: -_size(table, [one.process.pid, *workers.of(one.process.pid)]))
    return settled[:count]


def file_systems(mounts: Sequence[kernel.Mount]) -> Iterator[Path]:
    """The root, the writable ones on a device and the usual tmpfs, each once. Network mounts can hang."""
    local = {partition.mountpoint for partition in psutil.disk_partitions()} | {"/"}
    local.update(mount.place for mount in mounts if mount.kind == "tmpfs" and mount.place in _SHARED_TMPFS)
    devices = set()
    for mount in sorted(mounts, key=lambda mount: (len(mount.place), mount.place)):
        wanted = mount.place in local and "ro" not in mount.options and mount.device not in devices
        if wanted and os.path.isdir(mount.place):  # noqa: PTH112
            devices.add(mount.device)
            yield Path(mount.place)
    if not mounts:
        yield Path("/")


def disk_name(path: Path) -> str:
    """A mount point may be any bytes, but a name has to be stored."""
    return f"disk:{os.fsencode(path).decode(errors='backslashreplace')}"


def _size(table: ProcessTable, pids: Sequence[int]) -> int:
    """Of the largest process: a sum would count shared pages many times."""
    size = 0
    for pid in pids:
        with contextlib.suppress(OSError):
            size = max(size, table.probe.usage(pid).data)
    return size


class _ByIdentity:
    """The service, and after it whatever starts with the same command or in the same unit."""

    def __init__(self, service: Service, now: float) -> None:
        self.last = service.process
        self._identity, self._seen = service.identity, now

    def find(self, table: ProcessTable, present: Process | None) -> Process:
        self.last = present or self._successor(table)
        self._seen = table.clock()
        return self.last

    def _successor(self, table: ProcessTable) -> Process:
        if (process := live(table, self.last.pid)) and process.same_as(self.last):
            return process
        for service in services(table):
            # One that already ran beside it is a twin, which is a target of its own.
            new = table.probe.age(service.process) <= table.clock() - self._seen + FRESH_SECONDS
            if service.identity == self._identity and new and (process := live(table, service.process.pid)):
                return process
        raise Down("It is no longer running.")


class ServiceCollector(ProcessCollector):
    """A service that was found, with its workers but not the other programs that it starts."""

    def __init__(self, service: Service, table: ProcessTable) -> None:
        self._by_identity = _ByIdentity(service, table.clock())
        super().__init__(self._by_identity, table=table)
        self.service = service
        self._workers = Workers(table)
        self._crashed = False

    @property
    def process(self) -> Process:
        """The latest that it has followed."""
        return self._by_identity.last

    def collect(self) -> Observation:
        seen = super().collect()
        if not seen.down:
            self._crashed = False
            return seen
        self._crashed |= any(not ending.of_worker for ending in seen.endings)
        return replace(seen, finished=not self._crashed)

    def _descendants(self, pid: int) -> list[int]:
        return self._workers.of(pid)
