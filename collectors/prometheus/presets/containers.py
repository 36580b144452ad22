"""Containers, from cAdvisor and kube-state-metrics."""

from dataclasses import replace

from collectors.prometheus.measures import NODE, WORKLOAD, Crashes, Limit, Measure, Side
from collectors.prometheus.presets.hosts import HOST_MEMORY, MACHINE

POD = ("cluster", "namespace", "pod")
CONTAINER = (*POD, "container")
IN_POD = '{container!="",container!="POD"}'
_NAMED = (*MACHINE, "name")
_IN_DOCKER = '{name!="",container="",pod=""}'
_KUBEPODS = '{id=~"/kubepods(.slice)?"}'
_KINDS = ("container", "init_container")
"""A native sidecar is an init container."""

DECLARED_LIMITS = tuple(f'kube_pod_{kind}_resource_limits{{resource="memory"}}' for kind in _KINDS)
CONTAINER_LIMITS = (
    *(Limit(query, CONTAINER, "the container's") for query in DECLARED_LIMITS),
    Limit(f"container_spec_memory_limit_bytes{IN_POD}", CONTAINER, "the container's"),
    # No limit either, but the proof that kube-state-metrics would have shown one.
    Limit("0 * kube_pod_container_status_restarts_total{}", CONTAINER),
)
KILLS = (
    *(
        Crashes(
            Side(f"kube_pod_{kind}_status_restarts_total", CONTAINER),
            Side(f'kube_pod_{kind}_status_last_terminated_reason{{reason="OOMKilled"}}', CONTAINER),
            ends_life=True,
        )
        for kind in _KINDS
    ),
    Crashes(Side(f"container_oom_events_total{IN_POD}", CONTAINER), ends_life=True),
)

# The kubelet evicts by the root group's working set. Where that series is dropped, containers are added up.
_MACHINE_USED = (
    'container_memory_working_set_bytes{id="/"}',
    "sum by (cluster, job, instance, node) (max by (cluster, job, instance, node, namespace, pod, container)"
    f" (container_memory_working_set_bytes{IN_POD} or container_memory_rss{IN_POD}))",
)
NODE_MEMORY = Limit(
    "machine_memory_bytes",
    ("cluster", NODE),
    "the node's memory",
    used=_MACHINE_USED,
    doubt="These metrics do not show whether the container has a limit of its own, which would come sooner.",
    in_pods_only=True,
)
_ALLOCATABLE = (
    replace(
        NODE_MEMORY,
        query=query,
        text="the node's allocatable memory",
        used=(f"container_memory_working_set_bytes{_KUBEPODS}", _MACHINE_USED[1]),
    )
    for query in (
        'kube_node_status_allocatable{resource="memory"}',
        f"container_spec_memory_limit_bytes{_KUBEPODS}",
    )
)
NODE_LIMITS = (NODE_MEMORY, *_ALLOCATABLE)


def _memory(which: str, template: Measure, left_out: Side | None = None) -> tuple[Measure, ...]:
    """What cannot be reclaimed: RSS, shared memory and swap. The working set also holds active file cache."""
    rss, working_set = f"container_memory_rss{which}", f"container_memory_working_set_bytes{which}"
    active, inactive = (f"container_memory_total_{age}_file_bytes{which}" for age in ("active", "inactive"))
    # The cache includes shared memory and tmpfs, but the kernel's two lists of file pages do not.
    shared = f"container_memory_cache{which} - {active} - {inactive}"
    return (
        replace(
            template,
            query=rss,
            shared_memory=f"clamp_min({shared} or {working_set} - {rss} - {active}, 0)",
            cache_or_shared=f"{working_set} - {rss} unless {active}",
            swapped=f"container_memory_swap{which}",
            left_out=left_out,
        ),
        replace(
            template,
            query=working_set,
            note="the working set, whose file cache can grow like a leak, since no RSS is exported",
        ),
    )


KUBERNETES = _memory(
    IN_POD,
    Measure(
        index="memory",
        query="",
        unit="bytes",
        by=CONTAINER,
        replicas_by=("cluster", "namespace", WORKLOAD, "container"),
        limits=(*CONTAINER_LIMITS, *NODE_LIMITS),
        no_limit="No limit can be seen: that takes kube-state-metrics or container_spec_memory_limit_bytes.",
        start=Side("kube_pod_container_state_started", CONTAINER),
        crashes=KILLS,
    ),
    Side(
        f'container_memory_rss{{container=~"|POD"}} unless container_memory_rss{_IN_DOCKER}',
        text="sandboxes, totals of pods and other control groups are no containers",
    ),
)

DOCKER = _memory(
    _IN_DOCKER,
    Measure(
        index="memory",
        query="",
        unit="bytes",
        by=_NAMED,
        replicas_by=tuple(
            f"container_label_com_docker_{name}"
            for name in ("compose_project", "compose_service", "swarm_service_name")
        ),
        limits=(
            Limit(f"container_spec_memory_limit_bytes{_IN_DOCKER}", _NAMED, "the container's"),
            replace(
                NODE_MEMORY,
                text="the host's memory",
                used=(
                    'container_memory_rss{id="/"} or container_memory_working_set_bytes{id="/"}',
                    f"sum by (cluster, job, instance, node) (container_memory_rss{_IN_DOCKER})",
                ),
                in_pods_only=False,
            ),
            replace(HOST_MEMORY, doubt=NODE_MEMORY.doubt),
        ),
        no_limit="No limit can be seen: that takes container_spec_memory_limit_bytes.",
        crashes=(Crashes(Side(f"container_oom_events_total{_IN_DOCKER}", _NAMED), ends_life=True),),
    ),
    Side(
        'container_memory_rss{name="",container="",pod=""}', text="nameless control groups are no containers"
    ),
)
