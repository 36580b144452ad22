import os

import pytest

from collectors.base import CollectorError
from collectors.cgroup.collector import CgroupCollector
from collectors.cgroup.mounts import Mounts
from collectors.process.table import host_table
from tests.support.hosts import BOOTED, Host, write
from tests.support.sizes import GIB, MIB


@pytest.fixture
def host(tmp_path, request):
    host = Host(tmp_path, getattr(request, "param", 2))
    host.process(50)
    return host


both_versions = pytest.mark.parametrize("host", [1, 2], indirect=True)


def web(host, held=200 * MIB, path="pod/web", pids=(50,), **more):
    host.cgroup(path, pids=pids, **{"anon" if host.version == 2 else "total_rss": held}, **more)


def watching(host, path="/pod/web"):
    return CgroupCollector(path, table=host.table)


def memory(host, collector=None):
    return host.look(collector or watching(host)).readings["memory"]


@pytest.mark.parametrize(
    ("cache", "named"), [("active_file", "file cache"), ("slab_reclaimable", "slab_reclaimable")]
)
def test_what_can_be_reclaimed_is_not_counted_but_is_named(host, cache, named):
    collector = watching(host)
    for size in (0, 400 * MIB, 750 * MIB):
        kernel = size if cache == "slab_reclaimable" else 0
        web(host, limit=GIB, inactive_file=20 * MIB, kernel=kernel, **{cache: size})
        reading = memory(host, collector)
        assert (reading.value, reading.limit) == (200 * MIB, GIB)
    assert named in reading.note


@pytest.mark.parametrize("host", [1], indirect=True)
def test_version_1_counts_descendants_tmpfs_and_swap_but_no_cache(host):
    web(host, rss=MIB, total_cache=700 * MIB, total_shmem=50 * MIB, total_swap=10 * MIB)
    assert memory(host).value == 260 * MIB


@pytest.mark.parametrize(
    ("part", "named"), [("shmem", "tmpfs"), ("sock", "socket"), ("slab_unreclaimable", "kernel memory")]
)
def test_leak_outside_the_heap_is_counted_and_named(host, part, named):
    collector = watching(host)
    web(host)
    assert not memory(host, collector).note
    web(host, **{part: 100 * MIB})
    reading = memory(host, collector)
    assert reading.value == 300 * MIB
    assert named in reading.note


@both_versions
@pytest.mark.parametrize("none", ["max", 9223372036854771712, 9223372036854710272, 18446744073709551615])
def test_every_spelling_of_no_limit_falls_back_on_the_host(host, none):
    web(host, limit=none)
    reading = memory(host)
    assert reading.limit - reading.value == 12 * GIB
    assert "the host's memory" in reading.limit_source


@both_versions
def test_room_is_the_least_among_the_ancestors_each_against_its_own_use(host):
    web(host, 900 * MIB, "pod", pids=(), limit=GIB)
    web(host, limit=512 * MIB)
    reading = memory(host)
    assert reading.limit - reading.value == 124 * MIB
    assert "enclosing cgroup pod, less what others use" in reading.limit_source


@pytest.mark.parametrize("host", [1], indirect=True)
def test_version_1_tells_of_a_limit_that_is_out_of_sight(host):
    web(host, hierarchical_memory_limit=GIB)
    assert memory(host).limit == GIB


@both_versions
@pytest.mark.parametrize("by_directory", [False, True])
def test_tasks_and_their_limit(host, by_directory):
    web(host, tasks=40, most_tasks=100)
    collector = watching(host, host.directory("pod/web") if by_directory else "pod/web")
    tasks = host.look(collector).readings["tasks"]
    assert (tasks.value, tasks.limit) == (40, 100)


@both_versions
def test_oom_kill_is_one_crash_however_long_the_count_stays(host):
    collector = watching(host)
    web(host, kills=3)
    first = host.look(collector)
    assert not first.endings
    web(host, kills=4)
    looks = [host.look(collector) for _ in range(3)]
    assert [(end.key, end.outcome) for seen in looks for end in seen.endings] == [(first.run.key, "crash")]
    assert len({first.run.key, *(seen.run.key for seen in looks)}) == 2
    assert host.look(watching(host)).run.key == looks[-1].run.key


@pytest.mark.parametrize(("kills", "outcomes"), [(0, []), (1, ["crash"])])
def test_removed_group_crashed_if_its_parent_counted_a_kill(host, kills, outcomes):
    collector = watching(host)
    web(host, path="pod", pids=())
    web(host)
    host.look(collector)
    host.remove_cgroup("pod/web")
    web(host, path="pod", pids=(), kills=kills)
    looks = [host.look(collector), host.look(collector)]
    assert all("does not exist" in seen.down for seen in looks)
    assert [ending.outcome for seen in looks for ending in seen.endings] == outcomes


def test_life_is_that_of_the_oldest_process(host):
    collector = watching(host)
    host.process(40, start=900)
    web(host, pids=(40, 50))
    life = host.look(collector).run
    assert life.started == BOOTED + 100
    host.end(40)
    assert host.look(collector).run == life
    host.end(50)
    web(host, pids=())
    assert "No process runs" in host.look(collector).down


def test_group_whose_processes_are_in_another_namespace_has_a_life(host):
    web(host, pids=(0,))
    assert host.look(watching(host)).run.key == host.look(watching(host)).run.key


def test_group_without_the_memory_controller_says_how_to_enable_it(host):
    write(host.directory("pod/web"), {"cgroup.procs": 50})
    with pytest.raises(CollectorError, match="subtree_control"):
        host.look(watching(host))


def test_container_that_has_only_its_own_group_mounted(tmp_path):
    write(tmp_path, {"mountinfo": "9 8 0:3 /docker/abc /sys/fs/cgroup/memory ro - cgroup cgroup rw,memory"})
    groups = Mounts(tmp_path / "mountinfo").of_process("4:memory:/docker/abc\n0::/\n")
    assert {name: str(group.directory) for name, group in groups.items()} == {
        "memory": "/sys/fs/cgroup/memory"
    }


def test_real_group_of_this_process_holds_it():
    probe = host_table().probe
    group = probe.cgroups(os.getpid()).get("memory")
    if not group or not (group.directory / "memory.stat").exists():
        pytest.skip("this process is in no memory cgroup")
    reading = CgroupCollector(group.directory).collect().readings["memory"]
    assert probe.usage(os.getpid()).data / 2 < reading.value <= reading.limit


def swap(host, free, swappiness=60):
    with (host.proc / "meminfo").open("a") as meminfo:
        meminfo.write(f"SwapFree: {free // 1024} kB\n")
    write(host.proc, {"sys/vm/swappiness": swappiness})


@pytest.mark.parametrize("held", [50 * MIB, 84 * MIB])
@pytest.mark.parametrize("where", ["pod", "pod/web"])
def test_memory_high_is_the_limit_where_nothing_can_be_swapped_out(host, where, held):
    web(host, held, "pod", pids=())
    web(host, held, limit=GIB)
    write(host.directory(where), {"memory.high": 80 * MIB})
    reading = memory(host)
    assert reading.limit == 80 * MIB
    assert "memory.high" in reading.limit_source


@pytest.mark.parametrize(
    ("swap_max", "swappiness", "mebibytes"),
    [("max", 60, 1180), (300 * MIB, 60, 380), (0, 60, 180), ("max", 0, 180)],
)
def test_group_at_its_limit_lives_on_while_it_can_swap(host, swap_max, swappiness, mebibytes):
    swap(host, 1000 * MIB, swappiness)
    web(host, 80 * MIB, "pod", pids=())
    web(host, 80 * MIB, limit=80 * MIB)
    write(host.directory("pod"), {"memory.swap.max": swap_max, "memory.swap.current": 100 * MIB})
    write(host.directory("pod/web"), {"memory.swap.current": 100 * MIB})
    reading = memory(host)
    assert (reading.value, reading.limit) == (180 * MIB, mebibytes * MIB)


@pytest.mark.parametrize("host", [1], indirect=True)
def test_version_1_limits_memory_and_swap_together(host):
    swap(host, 4 * GIB)
    web(host, limit=512 * MIB, total_swap=100 * MIB)
    write(host.directory("pod/web"), {"memory.memsw.limit_in_bytes": GIB})
    assert memory(host).limit == GIB


@pytest.mark.parametrize(
    ("lists", "mebibytes"),
    [
        ({"inactive_anon": 200, "inactive_file": 300}, 200),
        ({"inactive_anon": 50, "inactive_file": 450}, 50),
        ({"inactive_anon": 200, "inactive_file": 100, "unevictable": 200}, 400),
    ],
    ids=["plain", "given back with MADV_FREE", "files locked in memory"],
)
def test_reclaim_lists_say_what_can_be_dropped(host, lists, mebibytes):
    web(host, file=300 * MIB, **{name: size * MIB for name, size in lists.items()})
    assert memory(host).value == mebibytes * MIB


@both_versions
@pytest.mark.parametrize(("of_neighbour", "outcomes"), [(0, ["crash"]), (1, [])])
def test_oom_kill_counts_though_the_container_is_back_in_a_new_group(host, of_neighbour, outcomes):
    collector = watching(host)
    for path in ("pod", "pod/other"):
        web(host, path=path, pids=())
    web(host)
    first = host.look(collector).run
    host.end(50)
    host.remove_cgroup("pod/web")
    host.process(60, start=900)
    web(host, pids=(60,))
    host.count_oom_kills(1)
    web(host, path="pod", pids=(), kills=int(host.version == 2))
    web(host, path="pod/other", pids=(), kills=of_neighbour)
    endings = [ending for _ in range(2) for ending in host.look(collector).endings]
    assert [(end.key, end.outcome) for end in endings] == [(first.key, outcome) for outcome in outcomes]


def test_each_process_of_the_group_is_held_to_its_own_limits(host):
    host.process(60, start=900, descriptors=700)
    web(host, pids=(50, 60))
    seen = host.look(watching(host))
    descriptors = seen.readings["descriptors"]
    assert (descriptors.value, descriptors.limit, descriptors.worker) == (700, 1024, 60)
    assert tuple(seen.pids) == (50, 60)


def test_small_tmpfs_that_the_group_fills_becomes_an_index(host, monkeypatch):
    mounts = [
        f"9 1 0:{minor} / {place} rw - tmpfs tmpfs rw" for minor, place in [(7, "/dev/shm"), (8, "/run")]
    ]
    write(host.proc, {"50/mountinfo": "\n".join(mounts)})
    collector, found = watching(host), []
    for used in (0, 0, 10, 20, 30):
        web(host, limit=GIB, shmem=used * MIB)

        def statvfs(path, used=used):
            free = 64 - used * path.endswith("/50/root/dev/shm")
            return os.statvfs_result((MIB, MIB, 64, free, free, 0, 0, 0, 0, 255))

        monkeypatch.setattr(os, "statvfs", statvfs)
        found.append(host.look(collector).readings.get("tmpfs"))
    assert found[:2] == [None, None]
    assert (found[-1].value, found[-1].limit, found[-1].restart_frees) == (30 * MIB, 64 * MIB, True)
    assert "/dev/shm" in found[-1].limit_source
