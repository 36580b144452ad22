"""Questions about one process, answered by psutil on any system.

Every method raises `ProcessLookupError` for a process that is gone, and `PermissionError` for one
that this user may not look at.
"""

import contextlib
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import psutil

from collectors.base import Run
from collectors.cgroup.hierarchy import Cgroup
from collectors.cgroup.mounts import Mounts
from collectors.kernel import Mount
from collectors.room import Room


class Process(NamedTuple):
    """Who a process is."""

    pid: int
    start: int
    """Tells apart the processes that have had this pid. Setting the clock does not change it."""
    parent: int
    name: str
    exited: bool = False
    """Dead, though its parent has not yet waited for it."""
    signal: int = 0
    """The signal that it died of, where that is known."""

    def same_as(self, other: "Process") -> bool:
        return self.pid == other.pid and self.start == other.start


class Usage(NamedTuple):
    """What a process holds. Sizes are bytes."""

    data: int
    """Memory that cannot be dropped and read from a file again, whether resident or swapped out."""
    code: int
    """The resident part of the program and its libraries, but not of data files that it has mapped."""
    threads: int
    address_space: int
    data_segment: int = 0
    swapped: int = 0


class Rlimits(NamedTuple):
    """Soft resource limits. None is unlimited or unknown."""

    descriptors: int | None = None
    address_space: int | None = None
    data_segment: int | None = None
    threads: int | None = None


@contextlib.contextmanager
def _opened(pid: int) -> Iterator[psutil.Process]:
    try:
        yield psutil.Process(pid)
    except psutil.NoSuchProcess:
        raise ProcessLookupError(pid) from None
    except psutil.AccessDenied:
        raise PermissionError(pid) from None


class Probe:
    """Reads processes through psutil."""

    mounts = Mounts()
    root: str | None = None
    """Where /proc is mounted, on a system that has it."""

    def listing(self) -> Mapping[int, int]:
        """Every pid, with a mark that changes when the pid is reused, or 0 where there is none."""
        return dict.fromkeys(psutil.pids(), 0)

    def identify(self, pid: int) -> Process:
        with _opened(pid) as process:
            exited = process.status() == psutil.STATUS_ZOMBIE
            return Process(pid, round(process.create_time() * 100), process.ppid(), process.name(), exited)

    def key(self, process: Process) -> str:
        """A name for this process that no other has had or will have on this host."""
        return f"{process.pid}:{process.start}"

    def started(self, process: Process) -> float:
        """Unix time of the start."""
        return process.start / 100

    def existed_at(self, process: Process, moment: float) -> bool:
        return self.started(process) <= moment

    def arguments(self, pid: int) -> list[str]:
        """The command line. It may hold secrets: match it, but never show it."""
        with _opened(pid) as process:
            return process.cmdline()

    def executable(self, pid: int) -> str:
        with _opened(pid) as process:
            return process.exe()

    def usage(self, pid: int) -> Usage:
        with _opened(pid) as process:
            memory = process.memory_info()
            if not memory.vms:  # Dead, and not yet waited for.
                raise ProcessLookupError(pid)
            return Usage(memory.rss, 0, process.num_threads(), memory.vms)

    def share(self, pid: int) -> int:
        """`Usage.data`, with shared pages not counted in full. Slow for a large process."""
        with _opened(pid) as process:
            return process.memory_full_info().uss

    def faulted(self, pid: int) -> int | None:
        """How many bytes it has mapped in or copied by page faults since it started."""
        return None

    def run_time(self, pid: int) -> int | None:
        """A number that changes whenever any of its threads has run. None where there is no such thing."""
        return None

    def descriptors(self, pid: int) -> int:
        with _opened(pid) as process:
            return process.num_fds()

    def rlimits(self, pid: int) -> Rlimits:
        return Rlimits()

    def cgroups(self, pid: int) -> Mapping[str, Cgroup]:
        """The groups that account for the process's "memory" and "pids"."""
        return {}

    def oom_kills(self) -> int | None:
        """How many processes the host has killed for want of memory since it booted."""
        return None

    def file_systems(self) -> list[Mount]:
        return []

    def boot(self) -> Run:
        booted = psutil.boot_time()
        return Run(f"boot:{booted:.0f}", booted)

    def host_memory(self) -> Room:
        memory = psutil.virtual_memory()
        return Room(memory.total, memory.total - memory.available, "the host's memory")

    def host_threads(self) -> Room | None:
        return None
