"""Each index is what the kernel counts, against what is really left to the service."""

import pytest

from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPid
from tests.support.hosts import write
from tests.support.sizes import GIB, MIB


@pytest.fixture
def read(host):
    """Takes a sample of process 50, for which its limits are looked up afresh."""
    collector = ProcessCollector(ByPid(50), table=host.table)
    return lambda: host.look(collector, after=301).readings


def level_and_limit(reading):
    return reading.value, reading.limit


def test_memory_runs_out_when_the_address_space_does(host, read):
    for grown in (0, 50 * MIB):
        host.process(50, anon=100 * MIB + grown, size=900 * MIB + grown, rlimits={"address space": GIB})
        readings = read()
        assert level_and_limit(readings["address_space"]) == (900 * MIB + grown, GIB)
        assert readings["memory"].limit == 224 * MIB


def test_memory_that_grows_within_a_reservation_does_not_use_up_address_space(host, read):
    for anon in (100 * MIB, 200 * MIB):
        host.process(50, anon=anon, size=1000 * MIB, rlimits={"address space": GIB})
        memory = read()["memory"]
    assert memory.limit == GIB


def test_data_limit_counts_the_private_writable_mappings_only(host, read):
    host.process(50, anon=100 * MIB, size=9 * GIB, data=300 * MIB, rlimits={"data size": 512 * MIB})
    readings = read()
    assert level_and_limit(readings["data_segment"]) == (300 * MIB, 512 * MIB)
    assert readings["memory"].limit == 312 * MIB
    assert "address_space" not in readings


def test_strict_overcommit_limits_the_data_segment_to_what_others_leave(host, read):
    write(host.proc, {"sys/vm/overcommit_memory": 2})
    with (host.proc / "meminfo").open("a") as file:
        file.write(f"CommitLimit: {8 * MIB} kB\nCommitted_AS: {7 * MIB} kB\n")
    host.process(50, data=2 * GIB)
    assert level_and_limit(read()["data_segment"]) == (2 * GIB, 3 * GIB)


def test_32_bit_process_ends_at_the_top_of_its_address_space(host, read):
    host.process(50, size=GIB, stack=0xBFFF_F000)
    assert read()["address_space"].limit == pytest.approx(3 * GIB, rel=1e-3)


def test_users_task_limit_is_shared_with_that_users_other_processes_only(host, read):
    host.process(50, threads=10, user=33, rlimits={"processes": 200})
    host.process(60, threads=150, user=33)
    host.process(70, threads=100, user=34)
    assert level_and_limit(read()["threads"]) == (10, 50)


def test_users_task_limit_spares_root(host, read):
    host.process(50, threads=10, user=0, rlimits={"processes": 200})
    assert read()["threads"].limit == 32_768 - 290


def test_pids_max_is_shared_with_the_rest_of_the_cgroup_and_zombies_count(host, read):
    host.cgroup("web", anon=0, tasks=90, most_tasks=100)
    host.process(50, threads=10, cgroup="/web")
    for pid in (51, 52, 53):
        host.process(pid, parent=50, state="Z", cgroup="/web")
    assert [level_and_limit(read()["threads"]) for _ in range(2)] == [(13, 23)] * 2


def test_descriptors_run_out_with_the_hosts_file_table(host, read):
    write(host.proc, {"sys/fs/file-nr": "4900 0 5000"})
    host.process(50, descriptors=200, user=33)
    descriptors = read()["descriptors"]
    assert (descriptors.limit, descriptors.limit_source) == (
        300,
        "the host's fs.file-max, less what others use",
    )


def test_cgroup_that_cannot_be_seen_puts_the_limit_in_doubt(host, read):
    host.process(50)
    assert not read()["memory"].limit_doubt
    host.process(50, cgroup="/../../kubepods/web")
    assert "cgroup cannot be seen" in read()["memory"].limit_doubt


def test_mappings_are_counted_at_every_sample_while_they_grow_and_seldom_while_level(host, monkeypatch):
    collector, count, counted = ProcessCollector(ByPid(50), table=host.table), host.table.probe.mappings, []
    monkeypatch.setattr(host.table.probe, "mappings", lambda pid: counted.append(pid) or count(pid))
    for step in (1, 2):
        host.process(50, mappings=100 * step, size=GIB + step * MIB)
        assert "mappings" not in host.look(collector).readings
    for step in range(3, 20):
        host.process(50, mappings=100 * step, size=GIB + step * MIB)
        assert level_and_limit(host.look(collector).readings["mappings"]) == (100 * step, 65_530)
    counted.clear()
    for step in range(80):
        host.process(50, mappings=1900, size=GIB + step % 2 * MIB)
        host.look(collector)
    assert len(counted) < 25
