"""What a control group's files say.

The formats are those of the kernel's admin guide: cgroup-v2.rst and cgroup-v1/memory.rst.
"""

import contextlib
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from collectors import kernel
from collectors.room import UNLIMITED, Room

_KERNEL_PARTS = ("slab_unreclaimable", "kernel_stack", "pagetables", "percpu", "vmalloc")
_MEMORY_LIMITS = {
    "memory.max": "",
    "memory.limit_in_bytes": "",
    "memory.high": ", where the kernel stalls it",
}
"""Above memory.high each allocation sleeps, so a leak that cannot swap stops the service there for good."""


class Memory(NamedTuple):
    """What a group holds, in bytes."""

    anonymous: int
    shared: int
    """Shared memory and files in tmpfs."""
    kernel: int
    sockets: int
    swapped: int
    file_cache: int
    kernel_cache: int

    @property
    def resident(self) -> int:
        """What counts against the limit and cannot be dropped."""
        return self.anonymous + self.shared + self.kernel + self.sockets

    @property
    def of_processes(self) -> int:
        return self.anonymous + self.shared + self.swapped


def _held_beyond(anonymous: int, shared: int, files: int, stat: Mapping[str, int]) -> int:
    """What the kernel's reclaim lists show to be held, beyond the anonymous and shared pages.

    Positive for files that are locked in memory. Negative for anonymous pages given back with MADV_FREE,
    which move to the lists of files. The lists of both kinds have to agree on it.
    """
    if "inactive_anon" not in stat:
        return 0
    pinned = stat["inactive_anon"] + stat.get("active_anon", 0) + stat.get("unevictable", 0)
    by_anonymous = pinned - anonymous - shared
    by_files = files - shared - stat.get("active_file", 0) - stat.get("inactive_file", 0)
    return min(by_anonymous, by_files, key=abs) if by_anonymous * by_files > 0 else 0


@dataclass(frozen=True)
class Cgroup:
    """A group in the hierarchy that has `controller`, "memory" or "pids"."""

    directory: Path
    controller: str

    def memory(self) -> Memory:
        stat = self._table("memory.stat")
        if "rss" in stat or "total_rss" in stat:
            anonymous, shared, swapped, cache = (
                stat.get(f"total_{key}", stat.get(key, 0)) for key in ("rss", "shmem", "swap", "cache")
            )
            totals = {key.removeprefix("total_"): size for key, size in stat.items() if "total_" in key}
            anonymous += _held_beyond(anonymous, shared, cache, stat | totals)
            return Memory(anonymous, shared, 0, 0, swapped, max(cache - shared, 0), 0)
        if "anon" not in stat:
            raise OSError(0, "it has neither `anon` nor `rss`", str(self.directory / "memory.stat"))
        shared, slab = stat.get("shmem", 0), stat.get("slab_reclaimable", 0)
        kept = stat["kernel"] - slab if "kernel" in stat else sum(stat.get(key, 0) for key in _KERNEL_PARTS)
        cache = stat.get("active_file", 0) + stat.get("inactive_file", 0)
        # A page that has been read back from swap is counted both there and as resident.
        swapped = max((self._number("memory.swap.current") or 0) - stat.get("swapcached", 0), 0)
        anonymous = stat["anon"] + stat.get("hugetlb", 0)
        anonymous += _held_beyond(stat["anon"], shared, stat.get("file", 0), stat)
        return Memory(anonymous, shared, max(kept, 0), stat.get("sock", 0), swapped, cache, slab)

    def own_memory_limit(self) -> int | None:
        """The least of the limits set on this group itself, by which runtimes size their heaps."""
        limits = map(self._number, ("memory.max", "memory.high", "memory.limit_in_bytes"))
        return min(filter(None, limits), default=None)

    def tasks(self) -> int | None:
        return self._number("pids.current")

    def oom_kills(self) -> int | None:
        """How many of its processes have been killed for want of memory."""
        for name in ("memory.events", "memory.oom_control"):
            with contextlib.suppress(OSError):
                return self._table(name).get("oom_kill")
        return None

    def members(self) -> set[int] | None:
        """The pids in it and below it, or None if it does not list them."""
        if not (self.directory / "cgroup.procs").exists():
            return None
        pids: set[int] = set()
        for directory, _, _ in os.walk(self.directory):
            with contextlib.suppress(OSError):
                pids.update(int(word) for word in kernel.read(f"{directory}/cgroup.procs").split())
        return pids

    def parent(self) -> "Cgroup | None":
        above = self.directory.parent
        marks = ("cgroup.procs", "memory.max", "memory.limit_in_bytes", "pids.max")
        if above != self.directory and any((above / name).exists() for name in marks):
            return Cgroup(above, self.controller)
        return None

    def rooms(self, free_swap: int = 0) -> Iterator[Room]:
        """The limits on it and on its ancestors, each with the use at its own level.

        A group at a limit on its memory lives on for as long as it can swap out, into the host's `free_swap`.
        """
        lineage = list(self._lineage())
        swap = min(free_swap, *(group._swap_left() for group in lineage)) if free_swap else 0
        swap = 0 if swap and self._number("memory.swappiness") == 0 else swap
        for group in lineage:
            whose = "its cgroup" if group is self else f"the enclosing cgroup {group.directory.name}"
            if self.controller == "memory":
                yield from group._memory_rooms(whose, int(swap), is_top=group is lineage[-1])
            else:
                yield from group._task_rooms(whose)

    def children(self) -> list["Cgroup"]:
        try:
            with os.scandir(self.directory) as entries:
                return [Cgroup(Path(entry.path), self.controller) for entry in entries if entry.is_dir()]
        except OSError:
            return []

    def _lineage(self) -> Iterator["Cgroup"]:
        group: Cgroup | None = self
        while group:
            yield group
            group = group.parent()

    def _swap_left(self) -> int:
        """Version 1 has no limit on swap alone, only one on memory and swap together."""
        limits = [self._number(name) for name in ("memory.swap.max", "memory.swap.high")]
        most = min((limit for limit in limits if limit is not None), default=UNLIMITED)
        return max(most - (self._number("memory.swap.current") or 0), 0)

    def _memory_rooms(self, whose: str, swap: int, *, is_top: bool) -> Iterator[Room]:
        plus = " plus the swap that it may use" if swap else ""
        for name, effect in _MEMORY_LIMITS.items():
            if (most := self._number(name)) is not None:
                yield Room(most + swap, self._used(), f"{name} of {whose}{plus}{effect}")
        if swap and (most := self._number("memory.memsw.limit_in_bytes")) is not None:
            yield Room(most - self._swapped(), self._used(), f"memory.memsw.limit_in_bytes of {whose}")
        if is_top and (self.directory / "memory.limit_in_bytes").exists():
            # Version 1 also tells of ancestors that a container cannot see.
            with contextlib.suppress(OSError):
                most = self._table("memory.stat").get("hierarchical_memory_limit", UNLIMITED)
                if most < (self._number("memory.limit_in_bytes") or UNLIMITED):
                    yield Room(most, self._used(), "the memory limit of an enclosing cgroup")

    def _used(self) -> int:
        try:
            return self.memory().resident
        except OSError:
            return self._number("memory.current") or self._number("memory.usage_in_bytes") or 0

    def _swapped(self) -> int:
        try:
            return self.memory().swapped
        except OSError:
            return 0

    def _task_rooms(self, whose: str) -> Iterator[Room]:
        if (most := self._number("pids.max")) is not None:
            yield Room(most, self.tasks() or 0, f"pids.max of {whose}")

    def _number(self, name: str) -> int | None:
        """None if the file is missing or says "no limit"."""
        try:
            number = int(kernel.read(f"{self.directory}/{name}"))
        except (OSError, ValueError):
            return None
        return number if 0 <= number < UNLIMITED else None

    def _table(self, name: str) -> dict[str, int]:
        rows = map(bytes.split, kernel.read(f"{self.directory}/{name}").splitlines())
        return {row[0].decode("latin-1"): int(row[1]) for row in rows if len(row) == 2 and row[1].isdigit()}
