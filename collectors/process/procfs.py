"""Reads a process, and the host's allowances, from Linux's /proc, as proc(5) describes it.

psutil has neither the start in ticks, which survives a change of the clock, nor the split of
resident memory into what can be reclaimed and what cannot.
"""

import contextlib
import os
import re
import time
from collections.abc import Mapping
from functools import cached_property

from collectors import kernel
from collectors.base import Run
from collectors.cgroup.hierarchy import Cgroup
from collectors.cgroup.mounts import Mounts
from collectors.process.exits import ExitWatch
from collectors.process.probe import (
    MAPPED_PER_TABLE_BYTE,
    Counters,
    Credentials,
    Probe,
    Process,
    Rlimits,
    Usage,
)
from collectors.room import UNLIMITED, Limit, Room

_LABELS = (
    *(b"VmSize", b"VmRSS", b"RssFile", b"RssShmem", b"VmData"),
    *(b"VmExe", b"VmLib", b"VmPTE", b"VmSwap", b"Threads"),
)
_IN_ORDER = re.compile(rb"[^\n]*\n(?:[^\n]*\n)*?".join(label + rb":\s+(\d+)" for label in _LABELS))
"""The lines of /proc/PID/status as Linux has written them since 4.5."""
_RLIMITS = (b"Max open files", b"Max address space", b"Max data size", b"Max processes")
_CAP_SYS_ADMIN, _CAP_SYS_RESOURCE = 1 << 21, 1 << 24
_STRICT_OVERCOMMIT = 2


class ProcfsProbe(Probe):
    """Reads processes from the /proc mounted at `root`."""

    root: str

    def __init__(self, root: str = "/proc") -> None:
        self.root = root
        self._ticks_per_second, self._page_bytes = os.sysconf("SC_CLK_TCK"), os.sysconf("SC_PAGE_SIZE")
        self.mounts = Mounts(f"{root}/self/mountinfo")

    def listing(self) -> Mapping[int, int]:
        with os.scandir(self.root) as entries:
            return {int(entry.name): entry.inode() for entry in entries if entry.name.isdigit()}

    def identify(self, pid: int) -> Process:
        head, _, tail = self._read(pid, "stat").rpartition(b") ")
        fields = tail.split()  # fields[0] is field 3 of proc(5)
        if not fields:
            raise ProcessLookupError(pid)
        exited = fields[0] in b"ZX"
        # The status is set before its memory is released. It reads 0 also without leave to trace.
        status = (int(fields[49]) or None) if len(fields) > 49 else None
        name = head.partition(b"(")[2].decode(errors="replace")
        return Process(pid, int(fields[19]), int(fields[1]), name, exited, status, int(fields[3]))

    def key(self, process: Process) -> str:
        return f"{self._boot_id}:{process.pid}:{process.start}"

    @cached_property
    def _boot_id(self) -> str:
        return kernel.read(f"{self.root}/sys/kernel/random/boot_id").decode().strip()

    def started(self, process: Process) -> float:
        return self.boot().started + process.start / self._ticks_per_second

    def age(self, process: Process) -> float:
        try:
            uptime = float(kernel.read(f"{self.root}/uptime").split()[0])
        except OSError:
            return super().age(process)
        return uptime - process.start / self._ticks_per_second

    def existed_at(self, process: Process, moment: float) -> bool:
        # Setting the clock moves the start, but not the time at which its directory was first looked at.
        return super().existed_at(process, moment) or self._stat(process.pid, "").st_mtime <= moment

    def arguments(self, pid: int) -> list[str]:
        line = os.fsdecode(self._read(pid, "cmdline")).rstrip("\0")
        return line.split("\0") if line else []

    def executable(self, pid: int) -> str:
        return self._link(pid, "exe")

    def directory(self, pid: int) -> str:
        return self._link(pid, "cwd")

    def usage(self, pid: int) -> Usage:
        return _usage(self._sizes(pid))

    def changed_usage(self, pid: int, digest: int) -> tuple[Usage | None, int]:
        sizes = self._sizes(pid)
        return (None, digest) if hash(sizes) == digest else (_usage(sizes), hash(sizes))

    def _sizes(self, pid: int) -> bytes:
        """The part of its status that tells what it holds."""
        status = self._read(pid, "status")
        if (start := status.find(b"\nVmSize:")) < 0:  # It is on its way out, or is a kernel thread.
            raise ProcessLookupError(pid)
        return status[start : status.find(b"\nSigQ:", start)]

    def share(self, pid: int) -> int:
        resident, files, swapped, lazy = self._rollup(pid, b"Pss", b"Pss_File", b"SwapPss", b"LazyFree")
        return max(resident - files - lazy, 0) + swapped

    def lazily_freed(self, pid: int) -> int:
        return self._rollup(pid, b"LazyFree")[0]

    def _rollup(self, pid: int, *labels: bytes) -> list[int]:
        try:
            text = self._read(pid, "smaps_rollup")
        except ProcessLookupError:
            self.usage(pid)
            raise PermissionError(pid) from None  # Alive, but the kernel is older than 4.14.
        return [1024 * (kernel.field(text, b"\n%s:" % label) or 0) for label in labels]

    def mappings(self, pid: int) -> int | None:
        try:
            return kernel.count_lines(f"{self.root}/{pid}/maps") or None
        except FileNotFoundError:
            return None

    def inotify_instances(self, pid: int) -> int:
        count = 0
        for number in os.listdir(f"{self.root}/{pid}/fd"):  # noqa: PTH208
            with contextlib.suppress(ProcessLookupError):
                count += self._link(pid, f"fd/{number}") == "anon_inode:inotify"
        return count

    def watch_exit(self, pid: int) -> ExitWatch | None:
        return ExitWatch.open(pid) if self._has_our_pids else None

    def faulted(self, pid: int) -> int | None:
        fields = self._read(pid, "stat").rpartition(b") ")[2].split(None, 10)
        return self._page_bytes * (int(fields[7]) + int(fields[9]))  # minflt and majflt

    def run_time(self, pid: int) -> int | None:
        try:  # The clock that clock_getcpuclockid(3) gives.
            nanoseconds = time.clock_gettime_ns(~pid << 3 | 2) if self._has_our_pids else 0
        except OSError:
            return None
        return (
            nanoseconds if nanoseconds % 1000 else None
        )  # A sandbox that counts in ticks misses short runs.

    @cached_property
    def _has_our_pids(self) -> bool:
        """False for the /proc of another pid namespace, whose numbers mean nothing to a system call."""
        return os.path.realpath(f"{self.root}/self").endswith(f"/{os.getpid()}")

    def descriptors(self, pid: int) -> int:
        # Since Linux 6.2 the directory's size is the count, which is cheaper and needs no permission.
        return self._stat(pid, "fd").st_size or self._list_descriptors(pid)

    def _list_descriptors(self, pid: int) -> int:
        try:
            return len(os.listdir(f"{self.root}/{pid}/fd"))  # noqa: PTH208
        except FileNotFoundError:
            raise ProcessLookupError(pid) from None

    def rlimits(self, pid: int) -> Rlimits:
        text = self._read(pid, "limits")
        soft = (text.partition(label)[2].split(None, 1) for label in _RLIMITS)
        return Rlimits(*(int(words[0]) if words and words[0].isdigit() else None for words in soft))

    def credentials(self, pid: int) -> Credentials:
        status = self._read(pid, "status")
        user = kernel.field(status, b"\nUid:")
        capabilities = int((status.partition(b"\nCapEff:")[2].split(None, 1) or [b"0"])[0], 16)
        spared = user == 0 or capabilities & (_CAP_SYS_ADMIN | _CAP_SYS_RESOURCE)
        # The stack lies at the top of the address space. Its address reads 0 without leave to trace.
        stack = int(self._read(pid, "stat").rpartition(b") ")[2].split(None, 26)[25])
        addressable = stack if 2**30 < stack < 2**32 else None
        return Credentials(None if spared else user, bool(capabilities & _CAP_SYS_ADMIN), addressable)

    def user_and_threads(self, pid: int) -> tuple[int, int]:
        status = self._read(pid, "status")
        return kernel.field(status, b"\nUid:") or 0, kernel.field(status, b"\nThreads:") or 1

    def cgroups(self, pid: int) -> Mapping[str, Cgroup]:
        try:
            return self.mounts.of_process(os.fsdecode(self._read(pid, "cgroup")))
        except ProcessLookupError:
            return {}

    def hides_cgroup(self, pid: int, found: Cgroup | None) -> bool:
        if found and os.path.isdir(found.directory):  # noqa: PTH112
            return False
        try:
            membership = os.fsdecode(self._read(pid, "cgroup"))
        except ProcessLookupError:
            return False
        rows = (line.split(":", 2) for line in membership.splitlines())
        paths = {name: row[2] for row in rows if len(row) == 3 for name in row[1].split(",")}
        # A host with hierarchies of version 1 may have no memory controller at all.
        return paths.get("memory", paths.get("", "/") if len(paths) == 1 else "/") != "/"

    def counters(self) -> Counters:
        try:
            text = kernel.read(f"{self.root}/vmstat")
        except OSError:
            return Counters()
        pages = kernel.field(text, b"\npglazyfree ")
        return Counters(kernel.field(text, b"\noom_kill "), pages and pages * self._page_bytes)

    def file_systems(self) -> list[kernel.Mount]:
        return kernel.mounts(f"{self.root}/self/mountinfo")

    def boot(self) -> Run:
        return Run(self._boot_id, kernel.field(kernel.read(f"{self.root}/stat"), b"\nbtime ") or 0)

    def host_memory(self) -> Room:
        text = kernel.read(f"{self.root}/meminfo")
        total, available = (kernel.field(text, label) or 0 for label in (b"MemTotal:", b"MemAvailable:"))
        used = max(1024 * (total - available) - self._zfs_cache(), 0)
        return Room(1024 * total, used, "the host's memory")

    def _zfs_cache(self) -> int:
        """What ZFS would give back of its cache, which the kernel does not count as available."""
        try:
            rows = [row.split() for row in kernel.read(f"{self.root}/spl/kstat/zfs/arcstats").splitlines()]
        except OSError:
            return 0
        sizes = {row[0]: int(row[2]) for row in rows if len(row) == 3 and row[2].isdigit()}
        return max(sizes.get(b"size", 0) - sizes.get(b"c_min", 0), 0)

    def host_threads(self) -> Room | None:
        try:
            most, name = min(
                (int(kernel.read(f"{self.root}/sys/kernel/{name}")), name)
                for name in ("threads-max", "pid_max")
            )
            used = int(kernel.read(f"{self.root}/loadavg").split()[3].partition(b"/")[2])
        except OSError:
            return None
        return Room(most, used, f"the host's kernel.{name}")

    def host_files(self) -> Room | None:
        match self._setting("fs/file-nr"):
            case [allocated, unused, most] if most < UNLIMITED:
                return Room(most, allocated - unused, "the host's fs.file-max")
        return None

    def host_commit(self) -> Room | None:
        if self._setting("vm/overcommit_memory") != [_STRICT_OVERCOMMIT]:
            return None
        text = kernel.read(f"{self.root}/meminfo")
        most, used = (
            1024 * (kernel.field(text, label) or 0) for label in (b"CommitLimit:", b"Committed_AS:")
        )
        return Room(most, used, "the host's commit limit (vm.overcommit_memory = 2)") if most else None

    def most_mappings(self) -> Limit | None:
        return next((Limit(most, "vm.max_map_count") for most in self._setting("vm/max_map_count")), None)

    def most_inotify_instances(self) -> int | None:
        return next(iter(self._setting("fs/inotify/max_user_instances")), None)

    def _setting(self, name: str) -> list[int]:
        return kernel.numbers(f"{self.root}/sys/{name}")

    def _link(self, pid: int, name: str) -> str:
        try:
            return os.readlink(f"{self.root}/{pid}/{name}").removesuffix(" (deleted)")  # noqa: PTH115
        except FileNotFoundError:
            raise ProcessLookupError(pid) from None

    def _read(self, pid: int, name: str) -> bytes:
        try:
            return kernel.read(f"{self.root}/{pid}/{name}", whole_at_once=True)
        except FileNotFoundError:
            raise ProcessLookupError(pid) from None

    def _stat(self, pid: int, name: str) -> os.stat_result:
        try:
            return os.stat(f"{self.root}/{pid}/{name}")  # noqa: PTH116
        except FileNotFoundError:
            raise ProcessLookupError(pid) from None


def _usage(status: bytes) -> Usage:
    if found := _IN_ORDER.match(status, 1):
        numbers = [*map(int, found.groups())]
    else:
        numbers = [kernel.field(status, b"\n%s:" % label) or 0 for label in _LABELS]
    size, resident, files, shared, data, program, libraries, tables, swapped, threads = numbers
    # Only instructions are counted as code; as much again allows for their constants.
    code = min(files, 2 * (program + libraries))
    tables = max(tables - (files - code) // MAPPED_PER_TABLE_BYTE, 0)
    held = resident - files + swapped
    return Usage(
        held << 10, code << 10, threads, size << 10, data << 10, swapped << 10, shared << 10, tables << 10
    )
