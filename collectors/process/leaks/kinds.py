"""A process's memory, mappings and tasks by kind."""

import contextlib
import os
import re
from collections import Counter

from collectors import kernel
from collectors.process.probe import Usage
from collectors.process.table import ProcessTable

_MOST_THREADS_READ = 2000
_SHARED = (b"/dev/shm/", b"/SYSV", b"/memfd:", b"/dev/zero", b"[anon_shmem")


def memory_by_kind(usage: Usage) -> Counter[str]:
    """What is swapped out counts as anonymous, so that swapping does not look like a leak of its own."""
    return Counter(
        {
            "heap and other anonymous memory": usage.data - usage.shared,
            "shared memory": usage.shared,
            "page tables": usage.page_tables,
        }
    )


def mappings_by_kind(proc: str, *, in_bytes: bool) -> Counter[str]:
    """The number or the size of the mappings of the process whose folder is `proc`."""
    kinds: Counter[str] = Counter()
    with open(f"{proc}/maps", "rb") as rows:  # noqa: PTH123
        for row in rows:
            addresses, permissions, _, _, _, *name = row.rstrip(b"\n").split(None, 5)
            start, _, end = addresses.partition(b"-")
            kinds[_mapping_kind(permissions, b"".join(name))] += (
                int(end, 16) - int(start, 16) if in_bytes else 1
            )
    return kinds


def _mapping_kind(permissions: bytes, name: bytes) -> str:
    if name.startswith(_SHARED):
        return "mappings of shared memory"
    if name.startswith(b"/"):
        return "mappings of deleted files" if name.endswith(b" (deleted)") else "mappings of files"
    return (
        "reserved and guard mappings"
        if permissions.startswith(b"---")
        else "heap and other anonymous mappings"
    )


def tasks_by_kind(table: ProcessTable, proc: str, pid: int) -> Counter[str]:
    """Its threads by name, and the children that it has not waited for."""
    threads = [thread for thread in os.listdir(f"{proc}/task") if thread != str(pid)]  # noqa: PTH208
    own, stride = _thread_name(f"{proc}/comm"), len(threads) // _MOST_THREADS_READ + 1
    kinds = Counter({"processes": 1})
    for thread in threads[::stride]:
        with contextlib.suppress(OSError):
            name = _thread_name(f"{proc}/task/{thread}/comm")
            kinds["threads" if name == own else f'threads named "{name}"'] += stride
    for child in table.children(pid):
        with contextlib.suppress(OSError):
            kinds["zombie children that have not been waited for"] += table.probe.identify(child).exited
    return kinds


def _thread_name(path: str) -> str:
    return re.sub(r"\d+", "N", kernel.read(path).decode(errors="replace").strip())
