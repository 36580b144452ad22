"""A made-up Linux host in a folder: its /proc, its cgroups and its clock."""

import os
import shutil
from pathlib import Path

from collectors.process.procfs import ProcfsProbe
from collectors.process.table import ProcessTable
from tests.support.sizes import MIB

BOOTED = 1_700_000_000
TICKS = os.sysconf("SC_CLK_TCK")


def write(folder, files):
    """Writes each text, or each dict as "key value" lines."""
    for name, content in files.items():
        if isinstance(content, dict):
            content = "\n".join(f"{key} {value}" for key, value in content.items())
        path = Path(folder, name)
        _put(path, f"{content}\n")


def _put(path, text):
    """Writes over the old text, since emptying a file first makes ext4 flush it."""
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o644), "w") as file:
        file.write(text)
        file.truncate()


class _Probe(ProcfsProbe):
    def listing(self):
        # The kernel gives a reused pid's directory a new inode; a disk would reuse the old one.
        return dict.fromkeys(super().listing(), 0)


class Host:
    """16 GiB of memory, 4 of them in use, and cgroups of the given version."""

    def __init__(self, folder, version=2):
        self.proc, self.cgroups = Path(folder, "proc"), Path(folder, "control groups")
        self.version, self.now = version, 0.0
        place = str(self.cgroups).replace(" ", r"\040")
        mounts = [f"30 1 0:26 / {place} rw shared:4 - cgroup2 cgroup2 rw,nsdelegate"]
        if version == 1:
            mounts = [f"31 1 0:27 / {place}/{one} rw - cgroup cgroup rw,{one}" for one in ("memory", "pids")]
        meminfo = {"MemTotal:": f"{16 * MIB} kB", "MemFree:": "1024 kB", "MemAvailable:": f"{12 * MIB} kB"}
        write(self.proc, {"self/mountinfo": "\n".join(mounts), "meminfo": meminfo})
        write(self.proc, {"loadavg": "0.1 0.1 0.1 1/300 999"})
        write(self.proc / "sys/kernel", {"threads-max": 120_000, "pid_max": 32_768})
        self.boot("first-boot")
        write(self.proc / "sys", {"vm/max_map_count": 65_530})
        self.count_oom_kills(0)
        self.wait(0)

    def boot(self, boot_id, at=BOOTED):
        """With the same id, the clock has been set."""
        write(self.proc, {"sys/kernel/random/boot_id": boot_id, "stat": f"cpu 1 2 3\nbtime {at}"})
        if not hasattr(self, "table"):
            self.restart_advisor()

    def restart_advisor(self):
        self.table = ProcessTable(_Probe(str(self.proc)), lambda: self.now)

    def count_oom_kills(self, count):
        write(self.proc, {"vmstat": {"pgfault": 1, "oom_kill": count}})

    @property
    def uptime(self):
        return 10_000 + int(self.now)

    def wait(self, seconds):
        self.now += seconds
        write(self.proc, {"uptime": f"{self.uptime} 0"})

    def look(self, collector, after=15):
        self.wait(after)
        return collector.collect()

    def process(self, pid, *, command="app", start=100, parent=1, cgroup="/", state="S", status=0, **held):
        """Starts or changes one.

        `held` takes anon, pss, files, swap, size, data, threads, faults, descriptors and mappings, and also
        user, session, stack and `rlimits` by their labels in /proc/PID/limits.
        """
        anon, files, swap = (held.get(key, 0) // 1024 for key in ("anon", "files", "swap"))
        arguments, threads = command.split(), held.get("threads", 1)
        stat = dict.fromkeys(range(3, 53), 0)
        stat |= {3: state, 4: parent, 10: held.get("faults", 1), 20: threads, 22: start * TICKS, 52: status}
        stat |= {6: held.get("session", 1), 28: held.get("stack", 0)}
        sizes = {"VmSize": held.get("size", 4096 * MIB) // 1024, "VmRSS": anon + files, "RssFile": files}
        sizes |= {"VmData": held.get("data", 0) // 1024, "VmExe": 512, "VmSwap": swap}
        rlimits = {"open files": 1024, "address space": "unlimited", **held.get("rlimits", {})}
        sizes = {} if state == "Z" else {f"{key}:": f"{size} kB" for key, size in sizes.items()}
        name = Path(arguments[0]).name[:15]
        pss = held.get("pss", anon * 1024) // 1024
        folder = self.proc / str(pid)
        write(
            folder,
            {
                "stat": f"{pid} ({name}) {' '.join(map(str, stat.values()))}",
                "status": {
                    "Name:": name,
                    "Uid:": held.get("user", 0),
                    **sizes,
                    "Threads:": threads,
                    "SigQ:": "0/1",
                },
                "smaps_rollup": {"0-f": "[rollup]", "Pss:": f"{pss} kB", "Pss_File:": "0 kB"},
                "limits": {f"Max {label}": f"{soft} unlimited" for label, soft in rlimits.items()},
                "cgroup": f"0::{cgroup}"
                if self.version == 2
                else f"5:pids:{cgroup}\n4:memory:{cgroup}\n0::/",
            },
        )
        _put(folder / "cmdline", "" if state == "Z" else "\0".join([*arguments, ""]))
        _put(folder / "maps", "0-f r--p 0 0:0 0\n" * held.get("mappings", 0))
        _put(folder / "fd", "x" * held.get("descriptors", 3))  # Its size is the count.

    def end(self, pid):
        shutil.rmtree(self.proc / str(pid))

    def directory(self, path, controller="memory"):
        return self.cgroups / (controller if self.version == 1 else "") / path.strip("/")

    def cgroup(self, path, *, limit=None, pids=(), kills=0, tasks=1, most_tasks="max", **stat):
        """Makes or changes one. `stat` holds keys of memory.stat."""
        files = {"cgroup.procs": "\n".join(map(str, pids)), "memory.stat": stat}
        if self.version == 2:
            files |= {"memory.max": limit or "max", "memory.events": {"oom": 0, "oom_kill": kills}}
        else:
            files["memory.limit_in_bytes"] = limit or 9223372036854771712
            files["memory.oom_control"] = {"oom_kill_disable": 0, "oom_kill": kills}
        write(self.directory(path), files)
        write(self.directory(path, "pids"), {"pids.current": tasks, "pids.max": most_tasks})

    def remove_cgroup(self, path):
        shutil.rmtree(self.directory(path))
