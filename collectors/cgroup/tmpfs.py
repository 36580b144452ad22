"""The tmpfs that a control group is filling. It is often far smaller than the group's memory."""

import contextlib
import os
from typing import NamedTuple

from collectors import kernel
from collectors.base import Reading
from collectors.process.table import ProcessTable

_NOTICEABLE_BYTES = 2**20


class _Use(NamedTuple):
    place: str
    used: int
    free: int


class TmpfsWatch:
    """For one life. It reads nothing until the group's shared memory has grown."""

    def __init__(self, table: ProcessTable) -> None:
        self._table = table
        self._shared: int | None = None
        self._before: dict[str, _Use] = {}
        self._device = ""
        self._outlives = False

    def reading(self, pid: int, shared: int) -> Reading | None:
        """Of the tmpfs that `pid` sees grow in step with the group's `shared` bytes, once there is one."""
        if not self._device:
            self._find(pid, shared)
        if not self._device or not (use := self._use(pid, self._before[self._device].place)):
            return None
        place = "".join(letter if letter.isprintable() else "?" for letter in use.place[:256])
        source = f"the size of the tmpfs at {place}"
        return Reading(use.used, "bytes", use.used + use.free, source, restart_frees=not self._outlives)

    def _find(self, pid: int, shared: int) -> None:
        self._shared = shared if self._shared is None else min(self._shared, shared)
        if (growth := shared - self._shared) < _NOTICEABLE_BYTES:
            return
        mounts = kernel.mounts(f"{self._table.probe.root}/{pid}/mountinfo")
        places = {mount.device: mount.place for mount in mounts if mount.kind == "tmpfs"}
        now = {device: use for device, place in places.items() if (use := self._use(pid, place))}
        for device in now.keys() & self._before.keys():
            if now[device].used - self._before[device].used > growth / 2:
                self._device = device
                # One that is the service's own, as in a container, is made anew at a restart.
                self._outlives = any(mount.device == device for mount in self._table.probe.file_systems())
        self._shared, self._before = shared, now

    def _use(self, pid: int, place: str) -> _Use | None:
        with contextlib.suppress(OSError):
            status = os.statvfs(f"{self._table.probe.root}/{pid}/root{place}")
            if status.f_blocks:
                used = (status.f_blocks - status.f_bfree) * status.f_frsize
                return _Use(place, used, status.f_bavail * status.f_frsize)
        return None
