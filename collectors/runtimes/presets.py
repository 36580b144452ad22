"""The indices in the standard metrics of the JVM, Node, Go and Redis.

A preset is made anew for each life, since it follows the heap from one scrape to the next.
"""

import math
import re
from collections.abc import Iterable, Mapping
from typing import ClassVar

from prometheus_client.samples import Sample

from collectors.base import Reading, Unit
from collectors.room import UNLIMITED
from collectors.runtimes.collected import Concurrent, ConcurrentGenerations, Generational, Heap
from collectors.runtimes.jvm import OLD_IS_FULL, USABLE

_OLD = ".*(Old|Tenured|tenured|old).*|ZHeap|Shenandoah|JavaHeap"
_YOUNG = ".*(Eden|Young).*"
_ONE_POOL = ("ZHeap", "Shenandoah")
_G1_MARKS_AT = 0.45
"""G1's default InitiatingHeapOccupancyPercent."""
_NODE_LIMIT = (
    "Node's metrics do not give the heap's limit. Set limits.heap to 80% of --max-old-space-size, "
    "or watch the process itself."
)


class Page:
    """The finite samples of one scrape."""

    def __init__(self, samples: Iterable[Sample]) -> None:
        self.samples: dict[str, list[Sample]] = {}
        for sample in samples:
            if abs(sample.value) < 1e300:
                self.samples.setdefault(sample.name, []).append(sample)

    def series(self, names: Iterable[str], label: str = "", pattern: str = "") -> list[Sample]:
        """Of the first of `names` that has any whose `label` matches. Clients spell `pool` as `id` too."""
        for name in names:
            if found := [one for one in self.samples.get(name, ()) if re.fullmatch(pattern, _of(one, label))]:
                return found
        return []

    def total(self, names: Iterable[str], label: str = "", pattern: str = "") -> float | None:
        found = self.series(names, label, pattern)
        return math.fsum(one.value for one in found) if found else None

    def reading(self, names: Iterable[str], unit: Unit, limits: Iterable[str] = ()) -> Reading | None:
        value = self.total(names)
        return None if value is None else limited(value, unit, self.series(limits))


def _of(sample: Sample, label: str) -> str:
    return sample.labels.get(label) or (sample.labels.get("id", "") if label == "pool" else "")


def limited(value: float, unit: Unit, maxima: list[Sample]) -> Reading:
    """A reading whose limit is the sum of `maxima`, where -1 and 0 stand for none.

    Heap pools that may each grow into the whole heap all report it as their maximum. It counts once.
    """
    sizes = [float(one.value) for one in maxima if one.value > 0]
    limit = math.fsum(sizes)
    if sizes and maxima[0].name.startswith("jvm_memory_"):
        whole = [one for one in maxima if one.value == max(sizes) and "CodeHeap" not in _of(one, "pool")]
        limit -= max(sizes) * max(len(whole) - 1, 0)
    if 0 < limit < UNLIMITED:
        return Reading(value, unit, limit, f"the service's {maxima[0].name}")
    return Reading(value, unit)


class Preset:
    """The process metrics that every client library has. Each runtime's preset adds to them."""

    indices: ClassVar[tuple[str, ...]] = ("memory", "descriptors")
    signs: ClassVar[tuple[str, ...]] = ("process_resident_memory_bytes", "process_open_fds")
    """A page that has any of these is of this kind."""
    metrics: ClassVar[tuple[str, ...]] = (*signs, "process_max_fds")
    start: ClassVar[str] = "process_start_time_seconds"
    cpu: ClassVar[str] = "process_cpu_seconds_total"

    def read(self, page: Page, now: float) -> Mapping[str, Reading | None]:
        """None for an index that the page lacks."""
        return {
            "memory": page.reading(["process_resident_memory_bytes"], "bytes"),
            "descriptors": page.reading(
                ["process_open_fds", "process_files_open_files"],
                "count",
                ["process_max_fds", "process_files_max_files"],
            ),
        }

    def fault(self, page: Page) -> str:
        """Why the page says nothing about the service, or ""."""
        return ""


class Jvm(Preset):
    """Micrometer's names, and those of the Prometheus client from version 1.0 and before it."""

    _USED = ("jvm_memory_pool_used_bytes", "jvm_memory_pool_bytes_used", "jvm_memory_used_bytes")
    _MAX = ("jvm_memory_pool_max_bytes", "jvm_memory_pool_bytes_max", "jvm_memory_max_bytes")
    _COMMITTED = (
        "jvm_memory_pool_committed_bytes",
        "jvm_memory_pool_bytes_committed",
        "jvm_memory_committed_bytes",
    )
    _LIVE, _LIVE_MAX = "jvm_gc_live_data_size_bytes", "jvm_gc_max_data_size_bytes"
    _COLLECTED = "jvm_memory_pool_collection_used_bytes"
    _THREADS = ("jvm_threads_live_threads", "jvm_threads_current")
    _FILES = ("process_files_open_files", "process_files_max_files")

    indices = ("heap", "metaspace", "threads", *Preset.indices)
    signs = (*_USED, _LIVE)
    metrics = (*signs, *_MAX, *_COMMITTED, _LIVE_MAX, _COLLECTED, *_THREADS, *_FILES, *Preset.metrics)

    def __init__(self) -> None:
        self._live: Generational | Concurrent | ConcurrentGenerations | None = None
        self._last = Heap(0, 0)
        self._collected: float | None = None
        self._reclaimed_from = 0

    def read(self, page: Page, now: float) -> Mapping[str, Reading | None]:
        metaspace = page.total((*self._COMMITTED, *self._USED), "pool", "Metaspace")
        most = page.series(self._MAX, "pool", "Metaspace")
        return {
            "heap": self._heap(page, now),
            "metaspace": None if metaspace is None else limited(metaspace, "bytes", most),
            "threads": page.reading(self._THREADS, "count"),
            **super().read(page, now),
        }

    def _heap(self, page: Page, now: float) -> Reading | None:
        old = page.series(self._USED, "pool", _OLD)
        collected = page.total([self._COLLECTED], "pool", _OLD) or page.total([self._LIVE])
        maxima = page.series(self._MAX, "pool", f"{_OLD}|{_YOUNG}") or page.series([self._LIVE_MAX])
        whole = limited(0, "bytes", maxima)
        limit, source = USABLE * (whole.limit or 0) or None, f"{USABLE:.0%} of {whole.limit_source}"
        pool = _of(old[0], "pool") if old else ""
        one_pool = pool in _ONE_POOL
        if collected and (one_pool or not old):
            return Reading(collected, "bytes", limit, source if limit else "")
        if not old:
            return None
        held = int(page.total(self._USED, "pool", f"{_OLD}|.*Survivor.*") or 0)
        young = int(
            page.total([self._COLLECTED], "pool", _YOUNG) or page.total(self._USED, "pool", _YOUNG) or 0
        )
        if old[0].value >= OLD_IS_FULL * (page.total(self._MAX, "pool", _OLD) or math.inf) > 0:
            held, young = held + young, 0
        heap = self._with_collections(held, limit or held, collected, pool.startswith("G1"))
        kind: type[Generational | Concurrent | ConcurrentGenerations] = (
            Concurrent if one_pool else Generational
        )
        if pool.startswith("ZGC"):
            kind, heap = ConcurrentGenerations, heap._replace(eden=young)
        self._live = self._live or kind(now, heap)
        return Reading(self._live.level(now, heap), "bytes", limit, source if limit else "", self._live.note)

    def _with_collections(self, held: int, limit: float, collected: float | None, is_g1: bool) -> Heap:
        """Collections are told by their effects, since clients and versions count them differently."""
        last = self._last
        if held < last.held - 0.05 * limit:
            self._reclaimed_from = max(self._reclaimed_from, last.held)
        # A cycle of G1 that finds nothing to free leaves no trace, but G1 has run one by this level.
        marked = is_g1 and held > max(_G1_MARKS_AT * limit, self._reclaimed_from + 0.1 * limit)
        cycles = last.cycle_pauses + (marked or collected != self._collected)
        self._collected = collected
        self._last = Heap(held, limit, 0, last.young_collections + (held != last.held), 0, cycles)
        return self._last


class NodeJs(Preset):
    """The default metrics of prom-client."""

    _SPACES, _COLLECTIONS = "nodejs_heap_space_size_used_bytes", "nodejs_gc_duration_seconds_count"

    indices = ("heap", *Preset.indices)
    signs = ("nodejs_heap_size_used_bytes", _SPACES)
    metrics = (*signs, _COLLECTIONS, *Preset.metrics)

    def __init__(self) -> None:
        self._live: Generational | Concurrent | None = None
        self._scrapes = 0

    def read(self, page: Page, now: float) -> Mapping[str, Reading | None]:
        old = page.total([self._SPACES], "space", "(?!new).*")
        held = int(old or page.total(self.signs[:1]) or 0)
        self._scrapes += 1
        major = int(page.total([self._COLLECTIONS], "kind", "major") or 0)
        # Without a limit, changes are weighed against the level.
        heap = Heap(held, 2 * held, 0, self._scrapes, major)
        self._live = self._live or (Generational if old else Concurrent)(now, heap)
        level = Reading(self._live.level(now, heap), "bytes", note=self._live.note, limit_doubt=_NODE_LIMIT)
        return {"heap": level if held else None, **super().read(page, now)}


class Go(Preset):
    """The Go collector of client_golang. GOMEMLIMIT is no limit here, since Go lives on beyond it."""

    _LIVE, _ALLOCATED = "go_gc_heap_live_bytes", "go_memstats_heap_alloc_bytes"
    _COLLECTED_AT = "go_memstats_last_gc_time_seconds"

    indices = ("heap", "goroutines", *Preset.indices)
    signs = ("go_goroutines", _LIVE, _ALLOCATED)
    metrics = (*signs, _COLLECTED_AT, *Preset.metrics)

    def __init__(self) -> None:
        self._live: Concurrent | None = None

    def read(self, page: Page, now: float) -> Mapping[str, Reading | None]:
        heap = page.reading([self._LIVE], "bytes")
        if heap is None and (allocated := page.total([self._ALLOCATED])) is not None:
            sample = Heap(int(allocated), 0, cycle_pauses=int(1000 * (page.total([self._COLLECTED_AT]) or 0)))
            self._live = self._live or Concurrent(now, sample)
            heap = Reading(self._live.level(now, sample), "bytes", note=self._live.note)
        return {
            "heap": heap,
            "goroutines": page.reading(["go_goroutines"], "count"),
            **super().read(page, now),
        }


class Redis(Preset):
    """The metrics of redis_exporter, whose go_ and process_ metrics are about the exporter itself."""

    _MAX = ("redis_memory_max_bytes", "redis_config_maxmemory")
    _MOST_CLIENTS = ("redis_config_maxclients", "redis_max_clients")

    indices = ("memory", "clients")
    signs = ("redis_up", "redis_memory_used_bytes")
    metrics = (*signs, *_MAX, *_MOST_CLIENTS, "redis_connected_clients", "redis_instance_info")
    start, cpu = "redis_start_time_seconds", "redis_cpu_user_seconds_total"

    def read(self, page: Page, now: float) -> Mapping[str, Reading | None]:
        clients = page.reading(["redis_connected_clients"], "count", self._MOST_CLIENTS)
        memory = page.reading(["redis_memory_used_bytes"], "bytes", self._MAX)
        evicts = page.series(["redis_instance_info"], "maxmemory_policy", "(allkeys|volatile)-.*")
        if memory is None or (evicts and memory.limit):  # A cache that evicts is meant to fill.
            return {"clients": clients}
        # It loads the same data again, or loses it.
        data = Reading(memory.value, "bytes", memory.limit, memory.limit_source, restart_frees=False)
        return {"memory": data, "clients": clients}

    def fault(self, page: Page) -> str:
        return "cannot reach Redis (redis_up is 0)" if page.total(["redis_up"]) == 0 else ""


PRESETS: dict[str, type[Preset]] = {"redis": Redis, "jvm": Jvm, "nodejs": NodeJs, "go": Go, "process": Preset}
"""In the order in which they are tried: an exporter of Redis is a Go program too."""
