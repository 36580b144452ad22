"""The presets of `endpoint`, on pages with the names that the clients use, and on a real Redis."""

import subprocess

import pytest

from collectors.base import CollectorError
from collectors.endpoint import EndpointCollector, preset_indices
from collectors.errors import SourceError
from tests.support.pages import serving
from tests.support.programs import eventually, free_port, require, running
from tests.support.sizes import MIB

SPELLINGS = {
    "micrometer": 'jvm_memory_{0}_bytes{{area="heap",id="{1}"}}',
    "client": 'jvm_memory_pool_{0}_bytes{{pool="{1}"}}',
    "client before 1.0": 'jvm_memory_pool_bytes_{0}{{pool="{1}",}}',
}
POOLS = {
    "G1": {"G1 Eden Space": (300, -1), "G1 Survivor Space": (10, -1), "G1 Old Gen": (190, 1000)},
    "serial": {"Eden Space": (200, 300), "Survivor Space": (10, 30), "Tenured Gen": (190, 700)},
    "generational Z": {"ZGC Young Generation": (30, 1000), "ZGC Old Generation": (170, 1000)},
    "Z": {"ZHeap": (200, 1000)},
}


@pytest.fixture
def site():
    with serving() as site:
        yield site


def pools(sizes, spelling="micrometer"):
    line = SPELLINGS[spelling].format
    return "".join(
        f"{line('used', pool)} {used}\n{line('committed', pool)} {used + 5}\n{line('max', pool)} {most}\n"
        for pool, (used, most) in sizes.items()
    )


def scraped(site, pages, index, **options):
    """The reading at each page. They are a minute apart."""
    minutes = iter(range(10**6))
    collector = EndpointCollector(site.url, clock=lambda: 1e9 + 60 * next(minutes), **options)
    return [collector.collect().readings[index] for site.page in pages]


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("collector", POOLS)
def test_jvm_has_the_heap_once_as_its_limit_and_no_eden_in_its_level(site, collector, spelling):
    site.page = pools(POOLS[collector] | {"Metaspace": (40, 64)}, spelling)
    readings = EndpointCollector(site.url).collect().readings
    assert (readings["heap"].value, readings["heap"].limit) == (200, 950)
    assert (readings["metaspace"].value, readings["metaspace"].limit) == (45, 64)


def test_own_gauge_does_not_add_up_pools_that_each_report_the_whole_heap(site):
    gauges = {"all": 'jvm_memory_used_bytes{area="heap"}', "connections": "open"}
    limits = {"all": 'jvm_memory_max_bytes{area="heap"}', "connections": "most"}
    site.page = pools(POOLS["generational Z"]) + 'open 3\nmost{pool="a"} 10\nmost{pool="b"} 10\n'
    readings = EndpointCollector(site.url, gauges=gauges, gauge_limits=limits).collect().readings
    assert {index: one.limit for index, one in readings.items()} == {"all": 1000, "connections": 20}


@pytest.mark.slow
def test_old_generation_that_is_collected_again_and_again_is_level(site):
    pages = [pools({"G1 Old Gen": (200 + 10 * (minute % 25), 1000)}) for minute in range(100)]
    assert {one.value for one in scraped(site, pages, "heap")[30:]} == {200}


@pytest.mark.slow
def test_leak_is_followed_under_g1_though_the_live_size_is_never_set(site):
    pages = [
        pools({"G1 Old Gen": (held, 1000)}) + "jvm_gc_live_data_size_bytes 0\n" for held in range(100, 700, 4)
    ]
    assert scraped(site, pages, "heap")[-1].value == pytest.approx(696, abs=15)


def test_live_objects_count_in_eden_once_the_old_generation_is_full(site):
    site.page = pools({"Eden Space": (250, 300), "Tenured Gen": (699, 700)})
    assert EndpointCollector(site.url).collect().readings["heap"].value == 949


def test_new_life_starts_a_new_estimate(site):
    pages = [
        pools({"G1 Old Gen": (held, 1000)}) + f"process_start_time_seconds {start}\n"
        for held, start in [(400, 9e8), (100, 9e8), (100, 9e8), (300, 1e9 + 170)]
    ]
    assert "upper bound" in scraped(site, pages, "heap", preset="jvm")[-1].note


def node_page(old, majors):
    spaces = {"new": 16 * MIB, "new_large_object": MIB, "old": old, "large_object": 2 * MIB}
    lines = [f'nodejs_heap_space_size_used_bytes{{space="{name}"}} {used}' for name, used in spaces.items()]
    lines += [
        f'nodejs_gc_duration_seconds_count{{kind="major"}} {majors}',
        f"nodejs_heap_size_total_bytes {2 * old}",
    ]
    return "\n".join([*lines, f"own_limit_bytes {512 * MIB}"])


def test_node_has_its_old_generation_after_collection_and_no_limit(site):
    pages = [node_page((50 + 5 * (minute % 10)) * MIB, minute // 10) for minute in range(30)]
    readings = scraped(site, pages, "heap")[10:]
    assert {(one.value, one.limit) for one in readings} == {(52 * MIB, None)}
    assert "limits.heap" in readings[-1].limit_doubt


def test_limit_that_node_exports_itself_can_be_named(site):
    [heap] = scraped(
        site, [node_page(MIB, 0)], "heap", preset="nodejs", gauge_limits={"heap": "own_limit_bytes"}
    )
    assert (heap.limit, heap.limit_doubt) == (512 * MIB, "")


def test_go_has_its_live_heap_and_its_soft_limit_is_none(site):
    site.page = "go_gc_heap_live_bytes 70\ngo_memstats_heap_alloc_bytes 130\n"
    site.page += "go_gc_gomemlimit_bytes 200\ngo_goroutines 9"
    readings = EndpointCollector(site.url).collect().readings
    assert {index: (one.value, one.limit) for index, one in readings.items()} == {
        "heap": (70, None),
        "goroutines": (9, None),
    }


def test_preset_that_does_not_fit_the_page_says_so(site):
    site.page = "process_cpu_seconds_total 1\ngo_goroutines 9\n"
    assert "has no series jvm_" in EndpointCollector(site.url, preset="jvm").collect().unavailable["heap"]


def test_unknown_preset_is_refused_with_the_choices():
    with pytest.raises(SourceError, match="go, jvm, nodejs, process, redis"):
        preset_indices("java")


@pytest.mark.slow
def test_real_redis_is_read_and_not_its_exporter(tmp_path):
    socket, address = tmp_path / "redis", f"127.0.0.1:{free_port()}"
    server = [
        require("redis-server"),
        "--port",
        0,
        "--unixsocket",
        "redis",
        "--maxmemory",
        "50mb",
        "--save",
        "",
    ]
    exporter = [
        require("prometheus-redis-exporter"),
        "-redis.addr=unix://redis",
        f"-web.listen-address={address}",
    ]
    collector = EndpointCollector(f"http://{address}/metrics")
    quiet = {"cwd": tmp_path, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}

    def readings():
        try:
            return collector.collect().readings
        except CollectorError:
            return None

    with running(exporter, **quiet):
        with running([*server, "--maxclients", 500], **quiet):
            found = eventually(readings)
            assert {index: one.limit for index, one in found.items()} == {"memory": 50 * MIB, "clients": 500}
            assert not found["memory"].restart_frees
            evict = ["redis-cli", "-s", socket.name, "config", "set", "maxmemory-policy", "allkeys-lru"]
            subprocess.run(evict, check=True, **quiet)
            assert list(readings()) == ["clients"]
        with pytest.raises(CollectorError, match="cannot reach Redis"):
            collector.collect()
