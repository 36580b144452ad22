"""Reads a process, and the host's allowances, through psutil on any system.

Every method raises `ProcessLookupError` for a process that is gone, and `PermissionError` for one
that this user may not read.
"""

import contextlib
import time
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import psutil

from collectors.base import Run
from collectors.cgroup.hierarchy import Cgroup
from collectors.cgroup.mounts import Mounts
from collectors.kernel import Mount
from collectors.process.exits import ExitWatch
from collectors.room import Limit, Room

MAPPED_PER_TABLE_BYTE = 512
"""An entry of 8 bytes maps a page of 4 KiB."""


class Process(NamedTuple):
    """Who a process is."""

    pid: int
    start: int
    """Tells apart the processes that have had this pid. Setting the clock does not change it."""
    parent: int
    name: str
    exited: bool = False
    """Dead, though its parent has not yet waited for it."""
    status: int | None = None
    """The wait status of one that has exited or is doing so, where that is known."""
    session: int = 0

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
    shared: int = 0
    """The part of `data` that is shared memory."""
    page_tables: int = 0
    """Without those for pages that are left out of `data` and `code`."""

    def less(self, freed: int) -> "Usage":
        tables = max(self.page_tables - freed // MAPPED_PER_TABLE_BYTE, 0)
        return self._replace(data=max(self.data - freed, 0), page_tables=tables)


class Rlimits(NamedTuple):
    """Soft resource limits. None is unlimited or unknown."""

    descriptors: int | None = None
    address_space: int | None = None
    data_segment: int | None = None
    threads: int | None = None


class Credentials(NamedTuple):
    """What decides which limits bind a process. It hardly changes once the process has started up."""

    user: int | None = None
    """The real user, all of whose tasks count against RLIMIT_NPROC. None if that limit spares it."""
    privileged: bool = False
    """Whether it has CAP_SYS_ADMIN, which lifts fs.file-max."""
    addressable: int | None = None
    """The size of the address space of a 32-bit process."""


class Counters(NamedTuple):
    """What has happened on the host since it booted. None is unknown."""

    oom_kills: int | None = None
    lazily_freed: int | None = None
    """Bytes that processes have given back with MADV_FREE."""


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

    def age(self, process: Process) -> float:
        return time.time() - self.started(process)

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

    def changed_usage(self, pid: int, digest: int) -> tuple[Usage | None, int]:
        """Its usage with a digest of that, or None for the usage if it still has this `digest`."""
        usage = self.usage(pid)
        return (None, digest) if hash(usage) == digest else (usage, hash(usage))

    def share(self, pid: int) -> int:
        """`Usage.data`, with shared pages not counted in full. Slow for a large process."""
        with _opened(pid) as process:
            return process.memory_full_info().uss

    def lazily_freed(self, pid: int) -> int:
        """The resident bytes that the kernel may take back at any time. As slow as `share`."""
        return 0

    def mappings(self, pid: int) -> int | None:
        """How many memory mappings it has. Slow for a process that has many."""
        return None

    def inotify_instances(self, pid: int) -> int:
        """Slow for a process that has many descriptors."""
        return 0

    def directory(self, pid: int) -> str:
        """Its working directory."""
        with _opened(pid) as process:
            return process.cwd()

    def watch_exit(self, pid: int) -> ExitWatch | None:
        """A way to learn its exit status later, where the system has one."""
        return None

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

    def credentials(self, pid: int) -> Credentials:
        return Credentials()

    def cgroups(self, pid: int) -> Mapping[str, Cgroup]:
        """The groups that account for the process's "memory" and "pids"."""
        return {}

    def hides_cgroup(self, pid: int, found: Cgroup | None) -> bool:
        """Whether it is in a memory cgroup whose files are out of reach, given what `cgroups` has `found`."""
        return False

    def counters(self) -> Counters:
        return Counters()

    def oom_kills(self) -> int | None:
        return self.counters().oom_kills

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

    def host_files(self) -> Room | None:
        """Open files against fs.file-max, unless that is unlimited."""
        return None

    def host_commit(self) -> Room | None:
        """Committed memory against its limit, where the host enforces one."""
        return None

    def most_mappings(self) -> Limit | None:
        return None

    def most_inotify_instances(self) -> int | None:
        """For each user."""
        return None

    def user_and_threads(self, pid: int) -> tuple[int, int]:
        """Its real user, and how many of that user's tasks it is."""
        with _opened(pid) as process:
            return process.uids().real, process.num_threads()
