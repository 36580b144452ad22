"""Processes, from their own client library or from process-exporter."""

from dataclasses import replace

from collectors.prometheus.measures import WORKLOAD, Limit, Measure, Side
from collectors.prometheus.presets.containers import CONTAINER_LIMITS, IN_POD, KILLS, NODE_LIMITS
from collectors.prometheus.presets.hosts import HOST_MEMORY, MACHINE
from collectors.room import UNLIMITED

TARGET = ("cluster", "job", "namespace", "pod", "instance")
_GROUP = (*MACHINE, "groupname")

_HOST = replace(
    HOST_MEMORY,
    doubt="These metrics do not show whether it runs under a cgroup's limit, which would come sooner. "
    "Set `limit` if it does.",
)
_NO_LIMIT = "No limit can be seen: that takes node_exporter on its host, or its container's metrics."
MEMORY_LIMITS = (
    # The container's other processes take their share of its limit.
    *(replace(limit, used=(f"container_memory_rss{IN_POD}",)) for limit in CONTAINER_LIMITS),
    *NODE_LIMITS,
    _HOST,
)

SCRAPED = Measure(
    index="",
    query="",
    by=TARGET,
    # On Kubernetes, one job often scrapes every pod.
    replicas_by=("cluster", "job", "namespace", WORKLOAD, "container"),
    start=Side("process_start_time_seconds", TARGET),
)
"""What the measures of a process that is scraped itself have in common."""

PROCESS = (
    replace(
        SCRAPED,
        index="memory",
        query="process_resident_memory_bytes",
        unit="bytes",
        limits=MEMORY_LIMITS,
        doubts=(
            Side(
                "nodejs_heap_size_used_bytes",
                TARGET,
                "Node.js also has a limit for its heap, which it does not export and which may come sooner.",
            ),
        ),
        no_limit=_NO_LIMIT,
        container="own",
        crashes=KILLS,
    ),
    *(
        replace(
            SCRAPED,
            index="descriptors",
            query=used,
            unit="count",
            limits=(Limit(most, TARGET, f"its {most}"),),
        )
        for used, most in (
            ("process_open_fds", "process_max_fds"),
            ("process_files_open_files", "process_files_max_files"),
        )
    ),
    replace(
        SCRAPED,
        index="address_space",
        query=f"process_virtual_memory_bytes{{}} and 0 < process_virtual_memory_max_bytes{{}} < {UNLIMITED}",
        unit="bytes",
        limits=(Limit("process_virtual_memory_max_bytes", TARGET, "its RLIMIT_AS"),),
    ),
)

_GROUPED = Measure(
    index="",
    query="",
    by=_GROUP,
    replicas_by=("cluster", "groupname"),
    start=Side("namedprocess_namegroup_oldest_start_time_seconds", _GROUP),
)
_UNREADABLE = (
    "process-exporter reports 0, so the group has no processes or it may not read them. "
    "Give it CAP_SYS_PTRACE and CAP_DAC_READ_SEARCH"
)
_GROUP_MEMORY = replace(_GROUPED, index="memory", unit="bytes", limits=(_HOST,), no_limit=_NO_LIMIT)

PROCESS_EXPORTER = (
    # The proportional size counts the pages that forked workers share once.
    replace(
        _GROUP_MEMORY,
        query='namedprocess_namegroup_memory_bytes{memtype="proportionalResident"}',
        swapped='namedprocess_namegroup_memory_bytes{memtype="proportionalSwapped"}',
        zero_means=_UNREADABLE,
    ),
    replace(
        _GROUP_MEMORY,
        query='namedprocess_namegroup_memory_bytes{memtype="resident"}',
        swapped='namedprocess_namegroup_memory_bytes{memtype="swapped"}',
        zero_means="the group has no processes",
        note="an upper bound, since process-exporter gives no proportional size for this group",
    ),
    replace(
        _GROUPED,
        index="descriptors",
        query="namedprocess_namegroup_worst_fd_ratio",
        unit="percent",
        is_share=True,
        zero_means=_UNREADABLE,
    ),
    replace(
        _GROUPED,
        index="threads",
        query="namedprocess_namegroup_num_threads",
        unit="count",
        zero_means="the group has no processes",
        no_limit="Its limit, pids.max or RLIMIT_NPROC, is not in these metrics.",
    ),
)
