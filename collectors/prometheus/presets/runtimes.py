"""Heaps and other resources of the JVM, Node.js, Go and Redis, from their standard metrics."""

from dataclasses import replace

from collectors.prometheus.measures import Limit, Measure, Side
from collectors.prometheus.presets.processes import MEMORY_LIMITS, SCRAPED, TARGET

_OLD = "(?i).*(old|tenured).*|ZHeap|Shenandoah"
"""The pool in which what survives ends up. OpenJ9 has a second, small one for large objects."""


def _heap(used: str, most: str) -> Measure:
    """Garbage is no leak, so the floor that collections leave is what counts."""
    return replace(
        SCRAPED,
        index="heap",
        query=used,
        unit="bytes",
        crash_on="floor",
        limits=(Limit(most, TARGET, "the most that its long-lived objects may take"),),
        no_limit="The JVM does not export a maximum for this part of its heap.",
    )


def _old_pool(used: str, most: str, label: str) -> Measure:
    """One pool against its own maximum. Under ZGC each reports the whole heap's, so none are added up."""
    pool = f'{{{label}=~"{_OLD}",{label}!="tenured-LOA"}}'
    return _heap(used + pool, most + pool)


def _metaspace(committed: str, most: str, label: str) -> Measure:
    """MaxMetaspaceSize bounds what is committed, not what is used."""
    pool = f'{{{label}="Metaspace"}}'
    return replace(
        SCRAPED,
        index="metaspace",
        query=committed + pool,
        unit="bytes",
        limits=(Limit(most + pool, TARGET, "its MaxMetaspaceSize"),),
        no_limit="It has no MaxMetaspaceSize, so only the limit of its memory bounds this.",
    )


def _tasks(index: str, query: str, no_limit: str) -> Measure:
    return replace(SCRAPED, index=index, query=query, unit="count", no_limit=no_limit)


# Micrometer, then the Prometheus client from 1.0, then the client before it.
JVM = (
    _old_pool("jvm_memory_used_bytes", "jvm_memory_max_bytes", "id"),
    _old_pool("jvm_memory_pool_used_bytes", "jvm_memory_pool_max_bytes", "pool"),
    _old_pool("jvm_memory_pool_bytes_used", "jvm_memory_pool_bytes_max", "pool"),
    _heap('jvm_memory_used_bytes{area="heap",id=""}', 'jvm_memory_max_bytes{area="heap",id=""}'),
    _heap('jvm_memory_bytes_used{area="heap"}', 'jvm_memory_bytes_max{area="heap"}'),
    replace(
        _heap("jvm_gc_live_data_size_bytes", "jvm_gc_max_data_size_bytes"),
        crash_on="peak",
        zero_means="the JVM has not yet collected its old generation",
    ),
    _metaspace("jvm_memory_committed_bytes", "jvm_memory_max_bytes", "id"),
    _metaspace("jvm_memory_pool_committed_bytes", "jvm_memory_pool_max_bytes", "pool"),
    _metaspace("jvm_memory_pool_bytes_committed", "jvm_memory_pool_bytes_max", "pool"),
    _metaspace("jvm_memory_used_bytes", "jvm_memory_max_bytes", "id"),
    _metaspace("jvm_memory_pool_used_bytes", "jvm_memory_pool_max_bytes", "pool"),
    _metaspace("jvm_memory_pool_bytes_used", "jvm_memory_pool_bytes_max", "pool"),
    *(
        _tasks("threads", query, "Its limit, pids.max or RLIMIT_NPROC, is not in these metrics.")
        for query in ("jvm_threads_live_threads", "jvm_threads_current")
    ),
)

NODEJS = (
    replace(
        SCRAPED,
        index="heap",
        query="nodejs_heap_size_used_bytes",
        unit="bytes",
        crash_on="floor",
        no_limit="Node.js does not export its heap's limit. Use the preset nodejs, with `limit` set to "
        "80% of its --max-old-space-size.",
    ),
)

GO = (
    replace(
        SCRAPED,
        index="heap",
        query="go_memstats_heap_alloc_bytes",
        unit="bytes",
        crash_on="floor",
        no_limit="Go's heap has no hard limit. What ends the process is the limit of its memory.",
    ),
    _tasks("goroutines", "go_goroutines", "Only the limit of its memory bounds them."),
)

_REDIS = replace(SCRAPED, start=Side("redis_start_time_seconds", TARGET))
REDIS = (
    replace(
        _REDIS,
        index="memory",
        query="redis_memory_used_bytes",
        unit="bytes",
        limits=(Limit("redis_memory_max_bytes > 0", TARGET, "its maxmemory"), *MEMORY_LIMITS),
        no_limit="It has no maxmemory, and its host's or container's memory is not in these metrics.",
        container="sidecar",
        excluded=(
            Side(
                'redis_instance_info{maxmemory_policy=~".+",maxmemory_policy!="noeviction"}'
                f" and on ({', '.join(TARGET)}) redis_memory_max_bytes > 0",
                TARGET,
                "a Redis that evicts keys is meant to fill its maxmemory",
            ),
        ),
        restart_frees=False,
    ),
    replace(
        _REDIS,
        index="clients",
        query="redis_connected_clients",
        unit="count",
        limits=tuple(
            Limit(query, TARGET, "its maxclients")
            for query in ("redis_config_maxclients", "redis_max_clients")
        ),
    ),
)
