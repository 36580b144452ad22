"""The exit status of a process that is not our child.

Since Linux 6.15, whoever holds a pidfd can read the status even after the parent has waited for it.
The ioctl is PIDFD_GET_INFO in include/uapi/linux/pidfd.h.
"""

import os
import re
import signal
import struct
from functools import cache

_PIDFD_GET_INFO = 0xC040FF0B
_PIDFD_INFO_EXIT = 1 << 3
_INFO = struct.Struct("Q52xi")
"""The mask and exit_code of struct pidfd_info."""
_FAULTS = {"SIGSEGV", "SIGABRT", "SIGBUS", "SIGILL", "SIGFPE", "SIGSYS", "SIGTRAP", "SIGXCPU", "SIGXFSZ"}
_STOPS = {"SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT"}
_SHELL_OFFSET = 128


class ExitWatch:
    """Holds one descriptor until it is dropped."""

    __slots__ = ("_descriptor",)

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def __del__(self) -> None:
        os.close(self._descriptor)

    @classmethod
    def open(cls, pid: int) -> "ExitWatch | None":
        """None on an older kernel, and once the advisor has no descriptors to spare."""
        if not (most := _most_descriptors()):
            return None
        try:
            watch = cls(os.pidfd_open(pid))
        except OSError:
            return None
        return watch if watch._descriptor < most else None

    def status(self) -> int | None:
        """The wait status, once the parent has waited for it."""
        import fcntl

        info = bytearray(_INFO.pack(_PIDFD_INFO_EXIT, 0))
        try:
            fcntl.ioctl(self._descriptor, _PIDFD_GET_INFO, info)
        except OSError:
            return None
        mask, status = _INFO.unpack(info)
        return int(status) if mask & _PIDFD_INFO_EXIT else None


@cache
def _most_descriptors() -> int:
    """A third of the advisor's own limit, or 0 if pidfds tell no exit status here."""
    import resource

    release = [int(number) for number in re.findall(r"\d+", os.uname().release)[:2]]
    if release < [6, 15] or not hasattr(os, "pidfd_open"):
        return 0
    return resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 3


class Exit:
    """What a wait status says. A shell or a JVM passes a signal on as the status 128 plus its number."""

    def __init__(self, status: int) -> None:
        killed, self.code = status & 0x7F, status >> 8 & 0xFF
        passed_on = _name(self.code - _SHELL_OFFSET)
        self.signal = killed or (self.code - _SHELL_OFFSET if passed_on else 0)
        name = _name(self.signal)
        self.fault, self.stopped, self.killed = name in _FAULTS, name in _STOPS, name == "SIGKILL"
        self.failed = bool(status) and not self.stopped
        self.cause = f"exited with status {self.code}" + (f" ({passed_on})" if passed_on else "")
        if killed:
            self.cause = f"killed by {name or f'signal {killed}'}"


def _name(number: int) -> str:
    try:
        return signal.Signals(number).name if number < 32 else ""
    except ValueError:
        return ""
