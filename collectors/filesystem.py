"""A file system's space and inodes."""

import os
from pathlib import Path

from collectors.base import CollectorError, Diagnosis, Observation, Reading
from collectors.cgroup.swap import free_swap
from collectors.deleted import NOTICEABLE_BYTES, DeletedFiles
from collectors.process.table import ProcessTable, host_table
from collectors.room import Room


class Space:
    """The bytes of one file system as a service sees them."""

    def __init__(self, table: ProcessTable) -> None:
        self._table = table
        self._in_memory: dict[int, bool] = {}

    def room(self, device: int, status: "os.statvfs_result") -> Room:
        """Without the blocks reserved for root. A tmpfs may be given a larger size than memory can hold."""
        used, free = (status.f_blocks - status.f_bfree) * status.f_frsize, status.f_bavail * status.f_frsize
        if self._is_tmpfs(device):
            memory = self._table.probe.host_memory()
            left = memory.capacity - memory.used + free_swap(self._table.probe.root)
            if left < free:
                return Room(used + left, used, "what the host's memory and swap leave for this tmpfs")
        return Room(used + free, used, "the file system's size")

    def _is_tmpfs(self, device: int) -> bool:
        if device not in self._in_memory:
            number, mounts = f"{os.major(device)}:{os.minor(device)}", self._table.probe.file_systems()
            self._in_memory = {device: any(one.device == number and one.kind == "tmpfs" for one in mounts)}
        return self._in_memory[device]


class FilesystemCollector:
    """The file system that holds `path`. A restart frees it only of deleted files that are held open."""

    indices = ("space", "inodes")

    def __init__(self, path: Path, *, table: ProcessTable | None = None) -> None:
        self._path = path
        self._space = Space(table := table or host_table())
        self._deleted = DeletedFiles(table)
        self._before: tuple[float, int] | None = None
        """The use, and the deleted files' part of it, when those were last at their least."""
        self._held_open = False

    def collect(self) -> Observation:
        try:
            status, device = os.statvfs(self._path), os.stat(self._path).st_dev  # noqa: PTH116
        except OSError as error:
            raise CollectorError(f"{self._path}: {error.strerror}. Check that it is mounted.") from None
        capacity, used, source = self._space.room(device, status)
        if not capacity:
            raise CollectorError(
                f"{self._path} is on a file system without a size. Name one that stores files."
            )
        self._held_open = self._grows_by_deleted_files(used, self._deleted.size(device, used))
        note = "growing mostly by deleted files that are still open" if self._held_open else ""
        readings = {"space": Reading(used, "bytes", capacity, source, note, restart_frees=self._held_open)}
        if status.f_files:  # Those that make inodes as needed, such as Btrfs, report none.
            inodes = status.f_files - status.f_ffree
            readings["inodes"] = Reading(
                inodes, "count", inodes + status.f_favail, "the file system's inodes", restart_frees=False
            )
        return Observation(readings)

    def diagnose(self, index: str) -> Diagnosis | None:
        return self._deleted.diagnosis(growing=self._held_open) if index == "space" else None

    def _grows_by_deleted_files(self, used: float, deleted: int) -> bool:
        if self._before is None or deleted <= self._before[1]:
            self._before = used, deleted
        growth = deleted - self._before[1]
        return growth > max(NOTICEABLE_BYTES, (used - self._before[0]) / 2)
