"""The level of a Node process's memory at which V8's heap is full.

Node publishes nothing, but it marks V8's pages MADV_DONTFORK, so /proc/PID/smaps tells the heap from
buffers and native memory, which do not count against the heap's limit.
"""

import contextlib
import math
import os
import re
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from collectors import kernel
from collectors.base import Reading
from collectors.runtimes.node_flags import MIB, OldSpace, old_space

_INEFFECTIVE = 0.8
"""V8 gives up once collections that take most of the time leave its old generation this full."""
_SEMI_SPACE = 16 * MIB
"""What is allowed for the young generation, whose pages look the same."""
_BESIDE_HEAP = 40 * MIB
"""What Node holds with an empty heap."""
_NEAR = 0.9
_TIME_SHARE = 0.002
_STEPS = 4
_MAPPING = re.compile(rb"\nAnonymous: +(\d+) kB\n(?:.+\n)+?Swap: +(\d+) kB\n(?:.+\n)+?VmFlags:(.*)")
_PROGRAM = re.compile(r"(^|/)node(js)?[-.\d]*$")
_PM2_ARGUMENTS = re.compile(rb'\0pm2_env=[^\0]*?"node_args":\[([^\]\0]*)\]')
"""pm2 writes a title over its workers' flags, but in cluster mode it also passes them in this variable."""
_HIDDEN = (
    "It is a Node process whose heap limit cannot be seen, since {}. Node's default is assumed. "
    "Give --max-old-space-size in NODE_OPTIONS, or set limits.memory."
)
_OUTGROWN = (
    "It is a Node process whose heaps have outgrown {}, so their true limit cannot be seen. "
    "It may have worker threads, or a large young generation. Set limits.memory."
)


class Node:
    """The Node process whose folder in /proc is `proc`. `memory` is what it sizes its default heap by."""

    def __init__(self, proc: str, memory: float, clock: Callable[[], float]) -> None:
        self._proc = proc
        self._clock = clock
        self._old, self._doubt = _old_space(proc, memory)
        self._usable = min(_INEFFECTIVE * self._old.size + _SEMI_SPACE, self._old.size)
        self._next_read = -math.inf
        self._read: tuple[float, float] | None = None
        """The memory and the heap at the last reading of smaps."""
        self._highs: deque[tuple[float, float]] = deque(maxlen=_STEPS + 1)
        """The same at the latest new highs of memory, each a step above the one before."""
        self._heap = self._growth = 0.0
        self._outgrown = False

    def amend(self, readings: dict[str, Reading], unavailable: dict[str, str]) -> None:
        """Lower the limit of `memory` to where the heap is full, if it keeps its share of the growth."""
        if (memory := readings.get("memory")) is None:
            return
        heap = self._follow(memory.value)
        self._growth, self._heap = max(heap - self._heap, 0) if self._heap else 0, heap
        self._outgrown |= heap > self._old.size + _SEMI_SPACE
        if self._outgrown:
            readings["memory"] = replace(memory, limit_doubt=_OUTGROWN.format(self._old.source))
            return
        headroom, share = self._usable - heap, self._share()
        level = memory.value + (headroom / share if headroom > 0 else headroom)
        if memory.limit is None or level < memory.limit:
            source = f"the level at which V8's heap is full, by {self._old.source}"
            memory = replace(memory, limit=level, limit_source=source)
        readings["memory"] = replace(memory, limit_doubt=memory.limit_doubt or self._doubt)

    def crash_cause(self) -> str:
        full = not self._outgrown and self._heap + self._growth >= _NEAR * self._usable
        return "its JavaScript heap was full" if full and self._heap >= self._usable / 2 else ""

    def _follow(self, memory: float) -> float:
        """The heap's size. Where it cannot be told apart, all that Node did not start with counts."""
        step = max(self._usable / 16, 4 * MIB)
        moved = self._read is None or abs(memory - self._read[0]) > step / 4
        # The budget of time gives way before the estimate can be far out.
        far = self._read is not None and abs(memory - self._read[0]) > 2 * step
        if far or (moved and self._clock() >= self._next_read):
            began = time.thread_time()
            heap = _heap_bytes(self._proc)
            self._next_read = self._clock() + (time.thread_time() - began) / _TIME_SHARE
            self._read = (memory, heap) if heap else self._read
            self._next_read = self._next_read if self._read else math.inf
            if heap:
                self._note_high(memory, heap, step)
        if self._read is None:
            return max(memory - _BESIDE_HEAP, 0)
        return max(self._read[1] + self._share() * (memory - self._read[0]), 0)

    def _note_high(self, memory: float, heap: float, step: float) -> None:
        while self._highs and memory < self._highs[-1][0] - _STEPS * step:
            self._highs.pop()
        if not self._highs or memory >= self._highs[-1][0] + step:
            self._highs.append((memory, heap))

    def _share(self) -> float:
        """The heap's share of recent growth. If it is over half, the heap is taken to be what grows."""
        if len(self._highs) < 2:
            return 1.0
        (memory, heap), earlier = self._highs[-1], list(self._highs)[:-1]
        share = max((heap - before[1]) / (memory - before[0]) for before in earlier)
        return min(max(2 * share, 1e-3), 1.0)


def _old_space(proc: str, memory: float) -> tuple[OldSpace, str]:
    """With the reason to doubt it, if there is one."""
    arguments = os.fsdecode(kernel.read(f"{proc}/cmdline")).rstrip("\0").split("\0")
    options, hidden = "", "its environment may not be read without CAP_SYS_PTRACE"
    with contextlib.suppress(PermissionError):
        environment = b"\0" + kernel.read(f"{proc}/environ")
        options = os.fsdecode(environment.partition(b"\0NODE_OPTIONS=")[2].partition(b"\0")[0])
        hidden = ""
        if of_pm2 := _PM2_ARGUMENTS.search(environment):
            arguments = ["node", *re.findall(r'"([^"]*)"', os.fsdecode(of_pm2[1]))]
    if len(arguments) == 1 and not _PROGRAM.search(arguments[0]):
        hidden = hidden or "it has written a title over its command line"
    elif any(word.startswith("--env-file") for word in arguments):
        hidden = hidden or "it may take NODE_OPTIONS from an --env-file"
    old = old_space(arguments, options, memory)
    return old, _HIDDEN.format(hidden) if hidden and old.is_default else ""


def _heap_bytes(proc: str) -> int:
    """Resident or swapped. 0 if smaps may not be read, or if this build of Node marks no pages."""
    total, rest = 0, b""
    try:
        with open(f"{proc}/smaps", "rb") as file:  # noqa: PTH123
            while chunk := file.read(2**18):
                whole, mark, rest = (rest + chunk).rpartition(b"\nSize:")
                rest = mark + rest
                total += _marked_kib(whole)
    except OSError:
        return 0
    return 1024 * (total + _marked_kib(rest))


def _marked_kib(smaps: bytes) -> int:
    return sum(
        int(held) + int(swapped) for held, swapped, flags in _MAPPING.findall(smaps) if b" dc" in flags
    )
