"""A HotSpot JVM's heap and metaspace, each against its own limit."""

import contextlib
import re
from collections.abc import Callable, Mapping
from dataclasses import replace

from collectors import kernel
from collectors.base import Reading
from collectors.room import UNLIMITED, Limit, reading
from collectors.runtimes.collected import Concurrent, ConcurrentGenerations, Generational, Heap
from collectors.runtimes.perfdata import PerfDataError
from collectors.runtimes.perffile import PerfFile

USABLE = 0.95
"""The share of -Xmx at which a collector that works in regions has none left to copy into."""
OLD_IS_FULL = 0.98
"""The share of a fixed old generation beyond which live objects stay in eden."""
_NEAR = 0.85
_SPACE = "sun.gc.generation.{}.space.{}.{}"
_WANTED = re.compile(
    r"sun\.gc\.(generation\.[01]\.(space\.[012]\.)?(used|maxCapacity)"
    r"|collector\.[012]\.(invocations|name|lastEntryTime|lastExitTime)"
    r"|(metaspace|compressedclassspace)\.(capacity|maxCapacity))|java\.rt\.vm(Args|Flags)"
)
_METASPACE_FLAG = re.compile(r"(?:^|[\s\0])(?:-XX:)?MaxMetaspaceSize=(\d{1,19})([kmgt]?)(?=[\s\0]|$)", re.I)
_UNSEEN = "It is a JVM whose heap cannot be read, and the heap's limit usually comes first: {}."
NO_COUNTERS = _UNSEEN.format(
    "it publishes no counters. Start it without -XX:-UsePerfData and -XX:+PerfDisableSharedMem, "
    'as a user that has a name in its /etc/passwd, or watch its `endpoint` with preset = "jvm"'
)
DELETED = _UNSEEN.format("its hsperfdata file has been deleted. Keep /tmp's cleaner away from hsperfdata_*")
NOT_HOTSPOT = _UNSEEN.format('OpenJ9 publishes no counters. Watch its `endpoint` with preset = "jvm"')
NOT_LINUX = _UNSEEN.format('on this system, watch its `endpoint` with preset = "jvm"')
FORBIDDEN = _UNSEEN.format(
    "that needs its own user, or CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH for the advisor"
)


def _unseen(readings: dict[str, Reading], unavailable: dict[str, str], why: str) -> None:
    """Say why `heap` is missing, and mark the limit of `memory` as not the true one."""
    unavailable["heap"] = why
    if memory := readings.get("memory"):
        readings["memory"] = replace(memory, limit_doubt=why)


class UnseenJvm:
    """A JVM whose counters are out of reach, for the reason `why`."""

    def __init__(self, why: str) -> None:
        self._why = why

    def amend(self, readings: dict[str, Reading], unavailable: dict[str, str]) -> None:
        _unseen(readings, unavailable, self._why)

    def crash_cause(self) -> str:
        return ""


class Jvm:
    """The JVM whose folder in /proc is `proc`, and which knows its hsperfdata file as `path`."""

    def __init__(self, proc: str, path: str, clock: Callable[[], float]) -> None:
        self._proc = proc
        self._file = PerfFile(proc, path, lambda name: bool(_WANTED.fullmatch(name)))
        self._clock = clock
        self._counters: Mapping[str, int] = {}
        self._live: Generational | Concurrent | ConcurrentGenerations | None = None
        self._metaspace_flag: int | None = None
        self._readings: dict[str, Reading] = {}

    def amend(self, readings: dict[str, Reading], unavailable: dict[str, str]) -> None:
        """Add `heap` and `metaspace`, unless they are there from a JVM that is nearer its limit."""
        try:
            self._sample(self._file.read())
        except PermissionError:
            _unseen(readings, unavailable, FORBIDDEN)
        except PerfDataError as error:
            _unseen(readings, unavailable, _UNSEEN.format(f"its hsperfdata file is of no use, as {error}"))
        except OSError:
            if not self._readings:
                _unseen(readings, unavailable, DELETED)
            self._readings = {}  # A JVM also deletes the file as it ends, so one failure is not reported.
        else:
            for index, own in self._readings.items():
                readings[index] = max(own, readings.get(index, own), key=_fullness)

    def crash_cause(self) -> str:
        """Why its end was a crash, or "" if neither space was near its limit."""
        before = self._counters
        with contextlib.suppress(OSError, PerfDataError):
            self._counters = self._file.read() or before
        self._file.close()
        if not before:
            return ""
        earlier, final = self._heap(before), self._heap(self._counters)
        # A JVM collects all that it can before it gives up. One that was asked to stop has no reason to.
        tried = final.full_collections > earlier.full_collections
        if final.limit and final.held >= final.limit * (_NEAR if tried else 1):
            return "its Java heap was full"
        if (metaspace := self._metaspace()) and _fullness(metaspace) >= (_NEAR if tried else 0.99):
            return "its metaspace was full"
        return ""

    def _sample(self, counters: Mapping[str, int]) -> None:
        if not counters:
            return
        if not self._counters:
            self._metaspace_flag = self._flag()
        self._counters, now, heap = counters, self._clock(), self._heap(counters)
        if not 0 < heap.limit < UNLIMITED:
            raise PerfDataError("it gives no size for the heap")
        if self._live is None:
            if not counters.get("sun.gc.generation.0.maxCapacity"):
                self._live = Concurrent(now, heap)
            elif _SPACE.format(0, 1, "used") in counters:
                self._live = Generational(now, heap)
            else:
                self._live = ConcurrentGenerations(now, heap)
        source = "what the JVM can use of its maximum heap (-Xmx)"
        level = self._live.level(now, heap)
        self._readings = {"heap": Reading(level, "bytes", heap.limit, source, self._live.note)}
        if metaspace := self._metaspace():
            self._readings["metaspace"] = metaspace
        self._file.keep_open()

    def _heap(self, counters: Mapping[str, int]) -> Heap:
        young, old = (counters.get(f"sun.gc.generation.{one}.maxCapacity", 0) for one in (0, 1))
        eden, *survivors = (counters.get(_SPACE.format(0, one, "used"), 0) for one in range(3))
        held = counters.get(_SPACE.format(1, 0, "used"), 0) + sum(survivors)
        minor, full, pauses = (_finished(counters, one) for one in range(3))
        if not young:
            return Heap(held, USABLE * old, cycle_pauses=pauses + minor + full)
        if self._file.texts.get("sun.gc.collector.0.name", "").startswith(("G1", "ZGC", "Shenandoah")):
            # Each generation may grow into the whole heap, and gives that as its own maximum.
            return Heap(held, USABLE * old, eden, minor, full, pauses)
        # Live objects can fill eden too, which is what the two survivor spaces leave of the young generation.
        least_eden = max(young - 2 * counters.get(_SPACE.format(0, 1, "maxCapacity"), 0), 0)
        if full and held >= OLD_IS_FULL * old:
            held, eden = held + eden, 0
        return Heap(held, old + least_eden, eden, minor, full, pauses)

    def _metaspace(self) -> Reading | None:
        """The JVM counts what it has committed against both limits."""
        committed = self._counters.get("sun.gc.metaspace.capacity")
        if not committed:
            return None
        limits = [Limit(self._metaspace_flag, "its -XX:MaxMetaspaceSize")] if self._metaspace_flag else []
        classes, most = (
            self._counters.get(f"sun.gc.compressedclassspace.{name}") for name in ("capacity", "maxCapacity")
        )
        if classes and most:
            source = "the level at which its class space (-XX:CompressedClassSpaceSize) is full"
            limits.append(Limit(committed * most / classes, source))
        return reading(committed, "bytes", min(limits, default=None))

    def _flag(self) -> int | None:
        """The counters include options from the environment and from files, but only their first KiB."""
        texts = self._file.texts
        options = f"{texts.get('java.rt.vmFlags', '')} {texts.get('java.rt.vmArgs', '')}"
        if len(options) > 1000:
            options = (
                options.rpartition(" ")[0] + " " + kernel.read(f"{self._proc}/cmdline").decode("latin-1")
            )
        if not (found := _METASPACE_FLAG.findall(options)):
            return None
        digits, unit = found[-1]
        size: int = int(digits) << 10 * ("kmgt".index(unit.lower()) + 1 if unit else 0)
        return size if size < UNLIMITED else None


def _finished(counters: Mapping[str, int], collector: int) -> int:
    """A collection is counted as it begins, but the sizes change as it ends."""
    begun, entered, left = (
        counters.get(f"sun.gc.collector.{collector}.{name}", 0)
        for name in ("invocations", "lastEntryTime", "lastExitTime")
    )
    return begun - (entered > left)


def _fullness(one: Reading) -> float:
    return one.value / one.limit if one.limit else 0.0
