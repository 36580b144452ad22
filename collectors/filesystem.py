"""A file system's space and inodes."""

import os
from pathlib import Path

from collectors.base import CollectorError, Observation, Reading
from collectors.room import Room


def space(status: os.statvfs_result) -> Room:
    """Bytes as a service sees them: the blocks reserved for root are not there."""
    used = (status.f_blocks - status.f_bfree) * status.f_frsize
    return Room(used + status.f_bavail * status.f_frsize, used, "the file system's size")


class FilesystemCollector:
    """The file system that holds `path`."""

    indices = ("space", "inodes")

    def __init__(self, path: Path) -> None:
        self._path = path

    def collect(self) -> Observation:
        try:
            status = os.statvfs(self._path)
        except OSError as error:
            raise CollectorError(f"{self._path}: {error.strerror}. Check that it is mounted.") from None
        capacity, used, source = space(status)
        if not capacity:
            raise CollectorError(
                f"{self._path} is on a file system without a size. Name one that stores files."
            )
        readings = {"space": Reading(used, "bytes", capacity, source, restart_frees=False)}
        if status.f_files:  # Those that make inodes as needed, such as Btrfs, report none.
            inodes = status.f_files - status.f_ffree
            readings["inodes"] = Reading(
                inodes, "count", inodes + status.f_favail, "the file system's inodes", restart_frees=False
            )
        return Observation(readings)
