"""The queries for common exporters. All are plain selectors, which are the cheapest for a server to thin."""

from collectors.prometheus.measures import HOST, WORKLOAD, Measure, Side

_CONTAINER = ("cluster", "namespace", "pod", "container")
_REAL = '{container!="",container!="POD"}'
_NODE = ("cluster", "instance")
_MOUNT = (*_NODE, "mountpoint")
_DISKS = '{fstype!~"|tmpfs|ramfs|overlay|squashfs|erofs|iso9660|nsfs|autofs|vfat|fuse.*"}'
_PROCESS = ("cluster", "job", "namespace", "pod", "instance")
# On Kubernetes, one job often scrapes every pod.
_SAME_PROGRAM = ("cluster", "job", "namespace", WORKLOAD, "container")
_GROUP = (*_NODE, "groupname")

_HOST_MEMORY = Side("node_memory_MemTotal_bytes", ("cluster", HOST), "the host's memory")
_CONTAINER_MEMORY = Side(
    'kube_pod_container_resource_limits{resource="memory"}', _CONTAINER, "the container's"
)
_BOOT = Side("node_boot_time_seconds", _NODE)
_PROCESS_START = Side("process_start_time_seconds", _PROCESS)
_GROUP_START = Side("namedprocess_namegroup_oldest_start_time_seconds", _GROUP)

PRESETS: dict[str, tuple[Measure, ...]] = {
    "kubernetes": (
        Measure(
            index="memory",
            # The working set also holds active file cache, which grows like a leak but is given back.
            queries=(f"container_memory_rss{_REAL}", f"container_memory_working_set_bytes{_REAL}"),
            unit="bytes",
            by=_CONTAINER,
            replicas_by=("cluster", "namespace", WORKLOAD, "container"),
            limits=(
                _CONTAINER_MEMORY,
                Side(f"container_spec_memory_limit_bytes{_REAL}", _CONTAINER, "the container's"),
                Side("machine_memory_bytes", _NODE, "the node's memory"),
            ),
            start=Side("kube_pod_container_state_started", _CONTAINER),
            crashes=Side("kube_pod_container_status_restarts_total", _CONTAINER),
            crash_filter=Side(
                'kube_pod_container_status_last_terminated_reason{reason="OOMKilled"}', _CONTAINER
            ),
        ),
    ),
    "node": (
        Measure(
            index="memory",
            queries=("node_memory_MemAvailable_bytes",),
            unit="bytes",
            by=_NODE,
            limits=(Side("node_memory_MemTotal_bytes", _NODE, "the host's memory"),),
            start=_BOOT,
            counts_free=True,
        ),
        Measure(
            index="descriptors",
            queries=("node_filefd_allocated",),
            unit="count",
            by=_NODE,
            limits=(Side("node_filefd_maximum", _NODE, "the kernel's fs.file-max"),),
            start=_BOOT,
        ),
        Measure(
            index="space",
            queries=(f"node_filesystem_avail_bytes{_DISKS}",),
            unit="bytes",
            by=_MOUNT,
            limits=(Side(f"node_filesystem_size_bytes{_DISKS}", _MOUNT, "the file system's size"),),
            counts_free=True,
            restart_frees=False,
        ),
        Measure(
            index="inodes",
            queries=(f"node_filesystem_files_free{_DISKS}",),
            unit="count",
            by=_MOUNT,
            limits=(Side(f"node_filesystem_files{_DISKS}", _MOUNT, "the file system's inodes"),),
            counts_free=True,
            restart_frees=False,
        ),
    ),
    "process-exporter": (
        Measure(
            index="memory",
            # The proportional size counts the pages that forked workers share once.
            queries=(
                'namedprocess_namegroup_memory_bytes{memtype="proportionalResident"}',
                'namedprocess_namegroup_memory_bytes{memtype="resident"}',
            ),
            unit="bytes",
            by=_GROUP,
            replicas_by=("cluster", "groupname"),
            limits=(_HOST_MEMORY,),
            start=_GROUP_START,
        ),
        Measure(
            index="descriptors",
            queries=("namedprocess_namegroup_worst_fd_ratio",),
            unit="percent",
            by=_GROUP,
            replicas_by=("cluster", "groupname"),
            is_share=True,
            start=_GROUP_START,
        ),
    ),
    "process": (
        Measure(
            index="memory",
            queries=("process_resident_memory_bytes",),
            unit="bytes",
            by=_PROCESS,
            replicas_by=_SAME_PROGRAM,
            limits=(_CONTAINER_MEMORY, _HOST_MEMORY),
            start=_PROCESS_START,
        ),
        Measure(
            index="descriptors",
            queries=("process_open_fds",),
            unit="count",
            by=_PROCESS,
            replicas_by=_SAME_PROGRAM,
            limits=(Side("process_max_fds", _PROCESS, "its process_max_fds"),),
            start=_PROCESS_START,
        ),
    ),
}
