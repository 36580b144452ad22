"""Finds and reads the hsperfdata file of a JVM.

The path is taken from the process's own mappings and opened below /proc/PID/root. That reaches a JVM
in a container or under PrivateTmp=, and works when the advisor has a private /tmp itself.
"""

import contextlib
import os
import re
import stat
import weakref
from collections.abc import Callable

from collectors import kernel
from collectors.runtimes.perfdata import MAX_BYTES, Layout, PerfDataError

MAPPED_PATH = re.compile(rb" (/[^\n]*/hsperfdata_[^/\n]*/\d+)( \(deleted\))?\n")
"""Matches the file's line in /proc/PID/maps."""


class PerfFile:
    """The counters of the process whose folder in /proc is `proc`. Reading may raise `OSError`."""

    def __init__(self, proc: str, path: str, wanted: Callable[[str], bool]) -> None:
        self._proc = proc
        self._names = path.strip("/").split("/")
        self._wanted = wanted
        self._layout: Layout | None = None
        self._kept: tuple[int, Callable[[], object]] | None = None

    @property
    def texts(self) -> dict[str, str]:
        return self._layout.texts if self._layout else {}

    def read(self) -> dict[str, int]:
        """Empty while the JVM is starting."""
        if self._kept:
            return self._numbers(self._kept[0])
        descriptor = self._open()
        try:
            return self._numbers(descriptor)
        finally:
            os.close(descriptor)

    def keep_open(self) -> None:
        """Hold the file, which the JVM deletes as it ends, so that its last counters can be read.

        A file in a container's own root is not held, since that could keep the root from being unmounted.
        """
        if self._kept:
            return
        with contextlib.suppress(OSError):
            descriptor = self._open()
            close = weakref.finalize(self, os.close, descriptor)
            device = os.fstat(descriptor).st_dev
            if device == os.stat(f"{self._proc}/root/").st_dev != os.stat("/").st_dev:  # noqa: PTH116
                close()
            else:
                self._kept = descriptor, close

    def close(self) -> None:
        if self._kept:
            self._kept[1]()
            self._kept = None

    def _numbers(self, descriptor: int) -> dict[str, int]:
        if self._layout:
            return self._layout.numbers(os.pread(descriptor, self._layout.size, 0))
        data = os.pread(descriptor, min(os.fstat(descriptor).st_size, MAX_BYTES), 0)
        if not data[:4].strip(b"\0") or not (layout := Layout(data, self._wanted)).complete:
            return {}
        self._layout = layout
        return layout.numbers(data)

    def _open(self) -> int:
        """Follows no link, and opens only a regular file of the process's own user."""
        place = os.open(f"{self._proc}/root", os.O_PATH | os.O_CLOEXEC)
        try:
            for name in self._names:
                above, place = place, os.open(name, os.O_PATH | os.O_NOFOLLOW | os.O_CLOEXEC, dir_fd=place)
                os.close(above)
            status = os.fstat(place)
            if not stat.S_ISREG(status.st_mode) or status.st_uid != self._user():
                raise PerfDataError("it is not a regular file of the JVM's user")
            return os.open(f"/proc/self/fd/{place}", os.O_RDONLY | os.O_NONBLOCK | os.O_CLOEXEC)
        finally:
            os.close(place)

    def _user(self) -> int:
        """The effective uid. The folder in /proc belongs to root if the process may not dump core."""
        status = kernel.read(f"{self._proc}/status", whole_at_once=True)
        return int(status.partition(b"\nUid:")[2].split(None, 2)[1])
