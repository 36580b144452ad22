"""The same questions answered from Linux's /proc, as proc(5) describes it.

psutil has neither the start in ticks, which survives a change of the clock, nor the split of
resident memory into what can be reclaimed and what cannot.
"""

import os
import re
import time
from collections.abc import Mapping
from functools import cached_property

from collectors import kernel
from collectors.base import Run
from collectors.cgroup.hierarchy import Cgroup
from collectors.cgroup.mounts import Mounts
from collectors.process.probe import Probe, Process, Rlimits, Usage
from collectors.room import Room

_TICKS_PER_SECOND = os.sysconf("SC_CLK_TCK")
_PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
_STATUS = re.compile(rb"\n(Vm(?:Size|RSS|Data|Exe|Lib|Swap)|RssFile|Threads):\s+(\d+)")
_RLIMITS = (b"Max open files", b"Max address space", b"Max data size", b"Max processes")


class ProcfsProbe(Probe):
    """Reads processes from the /proc mounted at `root`."""

    root: str

    def __init__(self, root: str = "/proc") -> None:
        self.root = root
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
        signal = int(fields[49]) & 0x7F if exited and len(fields) > 49 else 0
        name = head.partition(b"(")[2].decode(errors="replace")
        return Process(pid, int(fields[19]), int(fields[1]), name, exited, signal)

    def key(self, process: Process) -> str:
        return f"{self._boot_id}:{process.pid}:{process.start}"

    @cached_property
    def _boot_id(self) -> str:
        return kernel.read(f"{self.root}/sys/kernel/random/boot_id").decode().strip()

    def started(self, process: Process) -> float:
        return self.boot().started + process.start / _TICKS_PER_SECOND

    def existed_at(self, process: Process, moment: float) -> bool:
        # Setting the clock moves the start, but not the time at which its directory was first looked at.
        return super().existed_at(process, moment) or self._stat(process.pid, "").st_mtime <= moment

    def arguments(self, pid: int) -> list[str]:
        line = os.fsdecode(self._read(pid, "cmdline")).rstrip("\0")
        return line.split("\0") if line else []

    def executable(self, pid: int) -> str:
        try:
            return os.readlink(f"{self.root}/{pid}/exe").removesuffix(" (deleted)")  # noqa: PTH115
        except FileNotFoundError:
            raise ProcessLookupError(pid) from None

    def usage(self, pid: int) -> Usage:
        status = dict(_STATUS.findall(self._read(pid, "status").partition(b"\nSigQ:")[0]))
        if b"VmRSS" not in status:  # It has let go of its memory on its way out, or is a kernel thread.
            raise ProcessLookupError(pid)
        files, swapped = int(status.get(b"RssFile", 0)), int(status.get(b"VmSwap", 0))
        # Only instructions are counted as code; as much again allows for their constants.
        code = 2 * (int(status.get(b"VmExe", 0)) + int(status.get(b"VmLib", 0)))
        return Usage(
            1024 * (int(status[b"VmRSS"]) - files + swapped),
            1024 * min(files, code),
            int(status[b"Threads"]),
            1024 * int(status[b"VmSize"]),
            1024 * int(status.get(b"VmData", 0)),
            1024 * swapped,
        )

    def share(self, pid: int) -> int:
        try:
            text = self._read(pid, "smaps_rollup")
        except ProcessLookupError:
            self.usage(pid)
            raise PermissionError(pid) from None  # Alive, but the kernel is older than 4.14.
        resident, files, swapped = (
            kernel.field(text, label) or 0 for label in (b"\nPss:", b"\nPss_File:", b"\nSwapPss:")
        )
        return 1024 * (resident - files + swapped)

    def faulted(self, pid: int) -> int | None:
        fields = self._read(pid, "stat").rpartition(b") ")[2].split(None, 10)
        return _PAGE_BYTES * (int(fields[7]) + int(fields[9]))  # minflt and majflt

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
        limits = Rlimits(*(int(words[0]) if words and words[0].isdigit() else None for words in soft))
        if limits.threads and self._stat(pid, "").st_uid == 0:  # RLIMIT_NPROC does not bind root.
            return limits._replace(threads=None)
        return limits

    def cgroups(self, pid: int) -> Mapping[str, Cgroup]:
        try:
            return self.mounts.of_process(os.fsdecode(self._read(pid, "cgroup")))
        except ProcessLookupError:
            return {}

    def oom_kills(self) -> int | None:
        try:
            return kernel.field(kernel.read(f"{self.root}/vmstat"), b"\noom_kill ")
        except OSError:
            return None

    def file_systems(self) -> list[kernel.Mount]:
        return kernel.mounts(f"{self.root}/self/mountinfo")

    def boot(self) -> Run:
        return Run(self._boot_id, kernel.field(kernel.read(f"{self.root}/stat"), b"\nbtime ") or 0)

    def host_memory(self) -> Room:
        text = kernel.read(f"{self.root}/meminfo")
        total, available = (kernel.field(text, label) or 0 for label in (b"MemTotal:", b"MemAvailable:"))
        return Room(1024 * total, 1024 * (total - available), "the host's memory")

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
