"""What each preset measures and against which limit, on real servers that hold made-up exporters' series."""

import numpy as np
import pytest

from advisor.core.wording import DAY, HOUR
from collectors.prometheus.access import Access
from collectors.prometheus.client import Client
from collectors.prometheus.fleet import FleetHistory
from collectors.prometheus.presets import PRESETS, preset_measures
from collectors.selector import parse_matchers
from tests.support.fleets import just_now, ticks
from tests.support.servers import prometheus, victoria_metrics
from tests.support.sizes import GIB, MIB

pytestmark = pytest.mark.slow

NOW = just_now() // HOUR * HOUR - HOUR
TIMES = ticks(NOW - DAY, NOW, 240)
RAMP = np.linspace(0, 1, TIMES.size)
KILLED = TIMES[200] - 100
RESTARTED = np.where(TIMES < KILLED, 500, 100) * MIB + RAMP * MIB


def exporter(labels, **metrics):
    for name, values in metrics.items():
        yield name, labels, TIMES, np.round(np.broadcast_to(values, TIMES.shape).astype(float), 3)


def cadvisor(labels, **metrics):
    return exporter(labels, **{f"container_{name}": values for name, values in metrics.items()})


def container(pod, rss, *, name="app", node="n1", limit=GIB, besides=0, **more):
    labels = {"job": "kubelet", "instance": f"{node}:10250", "node": node, "id": f"/{pod}/{name}"}
    labels |= {"namespace": "shop", "pod": pod, "container": name}
    more |= {} if limit is None else {"spec_memory_limit_bytes": limit}
    return cadvisor(labels, memory_rss=rss, memory_working_set_bytes=rss + besides, **more)


def state(pod, metric, values, name="app", **labels):
    labels |= {"job": "ksm", "instance": "ksm:8080", "namespace": "shop", "pod": pod, "container": name}
    return exporter(labels, **{f"kube_pod_{metric}": values})


def files(shared, active):
    cache = {"memory_total_active_file_bytes": active, "memory_total_inactive_file_bytes": 10 * MIB}
    return cache | {"memory_cache": shared + active + 10 * MIB, "besides": shared + active}


def kubernetes():
    for node, size in (("n1", 64), ("n2", 16), ("n3", 16)):
        machine = {"job": "kubelet", "instance": f"{node}:10250", "node": node}
        yield from exporter(machine, machine_memory_bytes=size * GIB)
    root = {"job": "kubelet", "instance": "n2:10250", "node": "n2", "id": "/"}
    yield from cadvisor(root, memory_working_set_bytes=14 * GIB, memory_rss=13 * GIB)
    yield from container("crowded", GIB, node="n2", limit=0)
    yield from container("generous", GIB, node="n2", limit=8 * GIB)
    yield from container("no-root", GIB, node="n3", limit=0)
    yield from container("neighbour", 12 * GIB, node="n3", limit=13 * GIB)
    yield from container("unknown", GIB, limit=None)

    yield from container("tmpfs", 400 * MIB, **files(300 * MIB * RAMP, 10 * MIB))
    yield from container("shared", 100 * MIB, **files(600 * MIB, 10 * MIB))
    yield from container("cached", 200 * MIB, **files(0, 750 * MIB * RAMP))
    yield from container("swapping", 200 * MIB, memory_swap=100 * MIB * RAMP)
    yield from container("old-shared", 100 * MIB, besides=600 * MIB)
    yield from container("old-full", 200 * MIB, besides=800 * MIB)
    yield from container("old-growing", 100 * MIB, besides=600 * MIB * RAMP**4)
    yield from container("old-reclaimed", 100 * MIB + 500 * MIB * RAMP, besides=900 * MIB - 500 * MIB * RAMP)

    yield from container("meshed", RESTARTED, name="proxy", limit=None)
    yield from state("meshed", "init_container_resource_limits", 512 * MIB, "proxy", resource="memory")
    yield from state("meshed", "init_container_status_restarts_total", TIMES > KILLED + 240, "proxy")
    yield from state("meshed", "init_container_status_last_terminated_reason", 1, "proxy", reason="OOMKilled")

    # Scraped by annotation: with cAdvisor's series for its containers, and with kube-state-metrics' alone.
    yield from container("annotated", 250 * MIB, limit=2 * GIB)
    yield from container("annotated", 40 * MIB, name="proxy", limit=256 * MIB)
    for pod, limits in (("declared", (2048, 128)), ("ambiguous", (2048, 256))):
        for name, limit in zip(("app", "proxy"), limits, strict=True):
            yield from state(pod, "container_resource_limits", limit * MIB, name, resource="memory")
    for pod in ("annotated", "declared", "ambiguous"):
        labels = {"job": "pods", "instance": f"{pod}:80", "namespace": "shop", "pod": pod}
        yield from exporter(labels, process_resident_memory_bytes=200 * MIB)


def docker():
    host = {"job": "cadvisor", "instance": "dock:8080"}
    yield from exporter(host, machine_memory_bytes=8 * GIB)
    yield from cadvisor(host | {"id": "/"}, memory_rss=5 * GIB)
    api, cache = ({"id": f"/docker/{name}", "name": name, "image": name} | host for name in ("api", "cache"))
    yield from cadvisor(
        api, memory_rss=RESTARTED, spec_memory_limit_bytes=GIB, oom_events_total=TIMES > KILLED
    )
    yield from cadvisor(cache, memory_rss=GIB, spec_memory_limit_bytes=0)


def hosts():
    nas, db = ({"job": "node", "instance": f"{name}:9100"} for name in ("nas", "db"))
    arc = GIB + 10 * GIB * RAMP
    yield from exporter(
        nas, node_memory_MemTotal_bytes=32 * GIB, node_memory_MemAvailable_bytes=26 * GIB - arc
    )
    yield from exporter(nas, node_zfs_arc_size=arc, node_zfs_arc_c_min=GIB)
    yield from exporter(db, node_memory_MemTotal_bytes=8 * GIB, node_memory_MemAvailable_bytes=2 * GIB)
    yield from exporter(db, node_memory_SwapTotal_bytes=4 * GIB, node_memory_SwapFree_bytes=(4 - RAMP) * GIB)
    for mount, kind, size in (
        ("/run", "tmpfs", 1),
        ("/dev/shm", "tmpfs", 4),
        ("/a", "squashfs", 1),
        ("/b", "xfs", 1),
    ):
        yield from exporter(
            db | {"mountpoint": mount, "fstype": kind},
            node_filesystem_size_bytes=size * GIB,
            node_filesystem_avail_bytes=size * GIB - 100 * MIB,
            node_filesystem_readonly=mount == "/b",
        )
    for name, readable in (("own", 1), ("foreign", 0), ("demoted", RAMP < 0.5)):
        group = {"job": "groups", "instance": "db:9256", "groupname": name}
        for kind, size in (("resident", GIB), ("proportionalResident", readable * GIB / 2)):
            yield from exporter(group | {"memtype": kind}, namedprocess_namegroup_memory_bytes=size)
        yield from exporter(group, namedprocess_namegroup_worst_fd_ratio=readable / 4)


def runtimes():
    def target(job, **labels):
        return {"job": job, "instance": "db:80"} | labels

    pools = {
        "zgc": {"ZGC Young Generation": GIB, "ZGC Old Generation": GIB, "Metaspace": 128 * MIB},
        "g1": {"G1 Eden Space": -1, "G1 Survivor Space": -1, "G1 Old Gen": GIB, "Metaspace": -1},
    }
    for job, label, kind, used, most in (
        ("micrometer", "id", "zgc", "jvm_memory_used_bytes", "jvm_memory_max_bytes"),
        ("client", "pool", "g1", "jvm_memory_pool_used_bytes", "jvm_memory_pool_max_bytes"),
        ("old-client", "pool", "zgc", "jvm_memory_pool_bytes_used", "jvm_memory_pool_bytes_max"),
    ):
        for pool, size in pools[kind].items():
            yield from exporter(
                target(job, **{label: pool}), **{used: (300 if "Old" in pool else 50) * MIB, most: size}
            )
    yield from exporter(
        target("client", area="heap"), jvm_memory_used_bytes=400 * MIB, jvm_memory_max_bytes=GIB
    )
    yield from exporter(target("micrometer"), process_files_open_files=30, process_files_max_files=4096)
    yield from exporter(target("js"), nodejs_heap_size_used_bytes=90 * MIB, process_resident_memory_bytes=GIB)
    yield from exporter(target("go"), go_goroutines=12, go_memstats_heap_alloc_bytes=9 * MIB)
    for job, most in (("go", 2.0**64), ("capped", 2 * GIB)):
        virtual = {"process_virtual_memory_bytes": GIB, "process_virtual_memory_max_bytes": most}
        yield from exporter(target(job), process_resident_memory_bytes=20 * MIB, **virtual)
    for job, policy, most in (
        ("queue", "noeviction", GIB),
        ("lru", "allkeys-lru", GIB),
        ("open", "allkeys-lru", 0),
    ):
        yield from exporter(target(job, maxmemory_policy=policy), redis_instance_info=1)
        yield from exporter(target(job), redis_memory_used_bytes=500 * MIB, redis_memory_max_bytes=most)
        yield from exporter(target(job), process_resident_memory_bytes=MIB)


@pytest.fixture(scope="module", params=[prometheus, victoria_metrics])
def server(request, tmp_path_factory):
    history = [*kubernetes(), *docker(), *hosts(), *runtimes()]
    with request.param(tmp_path_factory.mktemp("server"), history=history) as running:
        yield running


class Found(dict):
    """Services by name and index."""

    def __init__(self, server, preset=None, match=""):
        history = FleetHistory(preset_measures(preset, parse_matchers(match)), DAY)
        with Client(Access(url=server.url)) as client:
            history.has_series(client, NOW)
            services = history.services(client)
        super().__init__({(each.name, each.measure.index): each for each in services})
        assert len(self) == len(services)
        self.remarks = "\n".join(history.remarks)


@pytest.fixture(scope="module")
def found(server):
    return Found(server)


@pytest.mark.parametrize(
    ("name", "index", "level", "limit", "doubt"),
    [
        ("shop/crowded/app", "memory", 1024, 3072, ""),
        ("shop/generous/app", "memory", 1024, 3072, ""),
        ("shop/no-root/app", "memory", 1024, 4096, ""),
        ("shop/neighbour/app", "memory", 12288, 13312, ""),
        ("shop/tmpfs/app", "memory", 700, 1024, ""),
        ("shop/shared/app", "memory", 700, 1024, ""),
        ("shop/cached/app", "memory", 200, 1024, ""),
        ("shop/swapping/app", "memory", 300, 1124, ""),
        ("shop/old-shared/app", "memory", 100, 424, ""),
        ("shop/old-full/app", "memory", 200, 1024, ""),
        ("shop/old-growing/app", "memory", 100, 1024, "files in tmpfs"),
        ("shop/old-reclaimed/app", "memory", 600, 1024, ""),
        ("shop/meshed/proxy", "memory", 101, 512, ""),
        ("pods/shop/annotated/annotated:80", "memory", 200, 2048 - 50, ""),
        ("pods/shop/declared/declared:80", "memory", 200, 2048, ""),
        ("pods/shop/ambiguous/ambiguous:80", "memory", 200, None, "No limit can be seen"),
        ("dock:8080/api", "memory", 101, 1024, ""),
        ("dock:8080/cache", "memory", 1024, 4096, ""),
        ("nas:9100", "memory", 7168, 32768, ""),
        ("db:9100", "memory", 7168, 9216, ""),
        ("db:9100/run", "space", 100, 1024, ""),
        ("db:9100/dev/shm", "space", 100, 2148, ""),
        ("db:9256/own", "memory", 512, 2560, "cgroup"),
        ("db:9256/demoted", "memory", 1024, 3072, "cgroup"),
        ("db:9256/foreign", "memory", 1024, 3072, "cgroup"),
        ("micrometer/db:80", "heap", 300, 1024, ""),
        ("micrometer/db:80", "metaspace", 50, 128, ""),
        ("client/db:80", "heap", 300, 1024, ""),
        ("client/db:80", "metaspace", 50, None, "no MaxMetaspaceSize"),
        ("old-client/db:80", "heap", 300, 1024, ""),
        ("js/db:80", "heap", 90, None, "does not export"),
        ("js/db:80", "memory", 1024, 3072, "limit for its heap"),
        ("go/db:80", "heap", 9, None, "no hard limit"),
        ("capped/db:80", "address_space", 1024, 2048, ""),
        ("queue/db:80", "memory", 500, 1024, ""),
        ("open/db:80", "memory", 500, 2548, "cgroup"),
    ],
)
def test_an_index_is_what_counts_against_the_headroom_that_is_left(found, name, index, level, limit, doubt):
    service = found[name, index]
    assert service.history()[0].values[-1] == pytest.approx(level * MIB, rel=0.01)
    assert service.limit == (limit and pytest.approx(limit * MIB, rel=0.01))
    assert doubt in service.limit_doubt
    assert bool(doubt) == bool(service.limit_doubt)


def test_a_container_whose_own_limit_is_not_exported_has_a_doubt(found):
    assert "a limit of its own" in found["shop/unknown/app", "memory"].limit_doubt


@pytest.mark.parametrize("name", ["nas:9100", "shop/cached/app"])
def test_a_cache_that_is_given_back_is_no_growth(found, name):
    assert np.ptp(found[name, "memory"].history()[0].values) < MIB


@pytest.mark.parametrize("name", ["shop/meshed/proxy", "dock:8080/api"])
def test_a_kill_counts_though_the_container_is_back_under_its_id_by_the_next_sample(found, name):
    series, _ = found[name, "memory"].history()
    assert series.restarts == [TIMES[200]]
    assert series.crashes == [pytest.approx(TIMES[200], abs=0.01)]


@pytest.mark.parametrize(
    ("name", "index", "remark"),
    [
        (
            "db:9256/foreign",
            "descriptors",
            "2 series of descriptors are left out (db:9256/demoted, db:9256/foreign): ",
        ),
        ("db:9100/a", "space", "1 series is left out: images"),
        ("db:9100/b", "space", "1 series of space is left out (db:9100/b): the file system is read-only."),
        ("dock:8080/", "memory", "2 series are left out: nameless"),
        ("lru/db:80", "memory", "(lru/db:80): a Redis that evicts"),
    ],
)
def test_what_is_left_out_is_counted_in_a_remark(found, name, index, remark):
    assert (name, index) not in found
    assert remark in found.remarks


def test_a_runtimes_preset_has_the_process_indices_of_that_runtime_alone(server):
    assert Found(server, "go").keys() == {("go/db:80", index) for index in ("heap", "goroutines", "memory")}
    assert Found(server, "jvm")["micrometer/db:80", "descriptors"].limit == 4096


def test_matchers_narrow_the_services_but_not_what_their_neighbours_use(server):
    (service,) = Found(server, "kubernetes", 'pod="no-root", job=~"kube.*"').values()
    assert (service.name, service.limit) == ("shop/no-root/app", 4 * GIB)
    assert Found(server, "kubernetes", 'pod="meshed",job="kubelet"')["shop/meshed/proxy", "memory"].crashes


@pytest.mark.parametrize("preset", PRESETS)
def test_matchers_reach_every_query_of_a_preset(server, preset):
    found = Found(server, preset, '{instance="none\\"}"}')
    assert (found, found.remarks) == ({}, "")
