"""A made-up Kubernetes cluster and some hosts, as their exporters would show them to Prometheus."""

import numpy as np

from advisor.core.wording import DAY, HOUR
from tests.support.fleets import constant, memory, ticks
from tests.support.sizes import GIB, MIB

EVERY = 120.0
LEAK = 100 * MIB
"""What each leak adds in a day."""


def container(pod, number, times, values, *, limit=GIB, cache=0.0):
    """cAdvisor's series for one life of the container "app". A limit of 0 means none."""
    labels = {"namespace": "shop", "pod": pod, "container": "app", "job": "kubelet", "instance": "node-1"}
    labels |= {"id": f"/kubepods/{pod}/{number}", "name": f"{pod}-{number}", "image": f"app:{number}"}
    yield "container_memory_rss", labels, times, values
    yield "container_memory_working_set_bytes", labels, times, values + cache
    yield constant("container_spec_memory_limit_bytes", labels, times[-30:], limit)


def pod_status(pod, times, starts, reason=""):
    """kube-state-metrics' series. The reason for the last end appears with the first restart, and stays."""
    labels = {"namespace": "shop", "pod": pod, "container": "app", "job": "ksm", "instance": "ksm:8080"}
    life = np.searchsorted(starts, times, "right") - 1
    yield "kube_pod_container_state_started", labels, times, np.array(starts)[life]
    yield "kube_pod_container_status_restarts_total", labels, times, life
    if reason:
        name = "kube_pod_container_status_last_terminated_reason"
        yield constant(name, labels | {"reason": reason}, times[life > 0], 1)


def cluster(now):
    week = ticks(now - 7 * DAY, now, EVERY)
    born = [now - 30 * DAY]

    # 900 MiB of 1 GiB by now, and 500 of the same.
    yield from container("leaky-0", 1, week, memory(week, "leaky", leak=LEAK))
    yield from pod_status("leaky-0", week, born)
    yield from container("slow-0", 1, week, memory(week, "slow", base=150 * MIB, leak=LEAK / 2))
    yield from container(
        "cached-0", 1, week, memory(week, "cached"), cache=np.linspace(0, 750 * MIB, week.size)
    )
    yield from container("unbounded-0", 1, week, memory(week, "unbounded"), limit=0)
    yield constant("machine_memory_bytes", {"job": "kubelet", "instance": "node-1"}, week[-30:], 16 * GIB)

    # Killed three days ago. Its last value lingers for five minutes beside its replacement.
    killed = now - 3 * DAY - 50
    before, after = week[week < killed + 300], week[week > killed]
    dying = np.where(before < killed - EVERY, memory(before, "oom", base=590 * MIB, leak=LEAK), 990 * MIB)
    yield from container("oom-0", 1, before, dying)
    yield from container("oom-0", 2, after, memory(after, "oom", base=100 * MIB, leak=LEAK))
    yield from pod_status("oom-0", week, [*born, killed], "OOMKilled")

    # It ends by itself, once a day.
    starts = [now - 5 * HOUR - 50 - day * DAY for day in range(7, -1, -1)]
    for number, start in enumerate(starts):
        life = week[(week > start) & (week <= start + DAY)]
        yield from container("nightly-0", number, life, memory(life, f"nightly{number}"))
    yield from pod_status("nightly-0", week, starts, "Completed")

    # A Deployment's pod was replaced two hours ago by one that leaks as it did.
    old, new = week[week < now - 2 * HOUR], week[week >= now - 2 * HOUR]
    yield from container("web-7d4b9c8f6d-x2x9z", 1, old, memory(old, "old", leak=LEAK))
    yield from container("web-5c6d7b8f9d-k8k4q", 1, new, memory(new, "new", leak=LEAK))
    yield from pod_status("web-5c6d7b8f9d-k8k4q", new, [new[0] - 20])

    # The sandbox and the pod's own cgroup are no containers.
    for name in ({"container": "POD"}, {}):
        yield constant(
            "container_memory_rss", {"namespace": "shop", "pod": "leaky-0"} | name, week[-30:], MIB
        )


def servers(now):
    """Histograms of response times, by route. Both servers restart every two days, and one slows with age."""
    times = ticks(now - 7 * DAY, now, EVERY)
    starts = now - 6 * HOUR - 50 - 2 * DAY * np.arange(4, -1, -1)
    life = np.searchsorted(starts, times) - 1
    for job, slowing in (("slowing", 1.5), ("steady", 0.0)):
        target, random = {"job": job, "instance": "app:80"}, np.random.default_rng(len(job))
        for route in ("/a", "/b"):
            served = random.poisson(10 * EVERY, times.size)
            spent = random.gamma(served, 0.01 * (1 + slowing * (times - starts[life]) / DAY))
            for name, gains in (("count", served), ("sum", spent)):
                totals = np.cumsum(gains)
                totals = totals - np.append(0, totals)[np.searchsorted(life, life)]
                yield f"http_request_duration_seconds_{name}", target | {"route": route}, times, totals
        yield "process_start_time_seconds", target, times, starts[life]


def hosts(now):
    """node_exporter, process-exporter and a client library on one host."""
    week = ticks(now - 7 * DAY, now, 5 * EVERY)
    days = (week - week[0]) / DAY
    node = {"job": "node", "instance": "db-1:9100"}
    yield "node_memory_MemAvailable_bytes", node, week, memory(week, "free", base=3 * GIB, leak=-2 * LEAK)
    yield constant("node_memory_MemTotal_bytes", node, week, 8 * GIB)
    yield constant("node_boot_time_seconds", node, week, now - 90 * DAY)
    yield constant("node_filefd_allocated", node, week, 2048)
    yield constant("node_filefd_maximum", node, week, 2.0**63)
    for mount, kind, inodes, growth in (
        ("/", "ext4", 1e6, 0),
        ("/data", "btrfs", 0, GIB),
        ("/snap/core", "squashfs", 1e5, 0),
    ):
        disk = node | {"mountpoint": mount, "fstype": kind, "device": "/dev/sda"}
        yield "node_filesystem_avail_bytes", disk, week, memory(week, mount, base=12 * GIB, leak=-growth)
        yield constant("node_filesystem_size_bytes", disk, week, 50 * GIB)
        yield constant("node_filesystem_files_free", disk, week, inodes / 2)
        yield constant("node_filesystem_files", disk, week, inodes)

    group = {"job": "processes", "instance": "db-1:9256", "groupname": "postgres"}
    for kind, base in (("resident", 4 * GIB), ("proportionalResident", GIB)):
        values = memory(week, kind, base=base)
        yield "namedprocess_namegroup_memory_bytes", group | {"memtype": kind}, week, values
    yield "namedprocess_namegroup_worst_fd_ratio", group, week, 0.1 + 0.1 * days
    yield constant("namedprocess_namegroup_oldest_start_time_seconds", group, week, now - 20 * DAY)

    # Restarted two days ago. Its start time wobbles, as one worked out from the boot time does.
    api, restart = {"job": "api", "instance": "db-1:8080"}, now - 2 * DAY - 100
    started = np.where(week > restart, restart, week[0] - 100)
    yield "process_resident_memory_bytes", api, week, memory(week, "api")
    yield "process_open_fds", api, week, np.round(20 + 150 * (week - started) / DAY)
    yield constant("process_max_fds", api, week, 1024)
    yield "process_start_time_seconds", api, week, started + np.arange(week.size) % 2
