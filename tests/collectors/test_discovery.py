import os
from types import SimpleNamespace

import psutil
import pytest

from collectors.discovery import discover
from collectors.host import HostCollector
from tests.support.hosts import BOOTED, Host, write
from tests.support.sizes import GIB, MIB


@pytest.fixture
def host(tmp_path):
    return Host(tmp_path)


def services(host, largest=10):
    host.now += 15
    found = discover(largest, host.table)
    return {name: one for name, one in found.items() if name != "host" and not name.startswith("disk:")}


def test_real_host_is_read_without_a_config():
    found = discover()
    assert "disk:/" in found
    memory, real = found["host"].collect().readings["memory"], psutil.virtual_memory()
    assert memory.limit == real.total
    assert memory.value == pytest.approx(real.total - real.available, abs=0.1 * real.total)
    assert all((seen := collector.collect()).readings or seen.down for collector in found.values())


@pytest.mark.parametrize(("swap", "indices"), [(0, ["memory"]), (GIB, ["memory", "swap"])])
def test_hosts_cache_is_not_used_memory_and_swap_counts_where_there_is_some(host, monkeypatch, swap, indices):
    monkeypatch.setattr(psutil, "swap_memory", lambda: SimpleNamespace(total=swap, used=0))
    seen = HostCollector(host.table).collect()
    assert list(seen.readings) == indices
    assert (seen.readings["memory"].value, seen.run.started) == (4 * GIB, BOOTED)


def test_largest_services_are_chosen_with_their_workers_but_not_other_programs(host):
    host.process(40, command="bash", anon=MIB)
    host.process(50, command="nginx", parent=40, anon=2 * MIB)
    host.process(51, command="nginx", parent=50, anon=500 * MIB)
    host.process(52, command="convert", parent=51, anon=3 * MIB)
    host.process(60, command="db", cgroup="/system.slice/db.service", anon=GIB)
    found = services(host, largest=2)
    assert [name.partition("-")[0] for name in found] == ["db.service", "nginx"]
    assert [host.look(one).readings["memory"].value for one in found.values()] == [GIB, 502 * MIB]


def test_names_tell_scripts_apart_hold_no_arguments_and_outlast_a_restart(host):
    host.process(50, command="python a.py --password=hunter2", anon=2 * MIB)
    host.process(60, command="python b.py", anon=MIB)
    found = services(host)
    first, _ = found
    assert "hunter2" not in first
    life = host.look(found[first]).run
    host.end(50)
    assert host.look(found[first]).down
    host.process(70, command="python a.py --password=hunter2", start=900, anon=2 * MIB)
    assert host.look(found[first]).run.key != life.key
    assert list(services(host)) == list(found)


def test_file_systems_are_found_from_inside_a_read_only_sandbox(host, monkeypatch, tmp_path):
    places = [tmp_path / name for name in ("state", "data", "snap", "share")]
    for place in places:
        place.mkdir()
    state, data, snap, share = places
    mounts = [
        "1 0 8:1 / / ro - ext4 /dev/sda1 rw",
        f"2 1 8:1 /var/lib/advisor {state} rw - ext4 /dev/sda1 rw",
        f"3 1 8:2 / {data} ro - xfs /dev/sda2 rw",
        f"4 1 7:0 / {snap} ro - squashfs /dev/loop0 ro",
        f"5 1 0:50 / {share} rw - nfs4 server:/share rw",
    ]
    write(host.proc, {"self/mountinfo": "\n".join(mounts)})
    on_devices = [SimpleNamespace(mountpoint=str(place)) for place in ("/", state, data, snap)]
    monkeypatch.setattr(psutil, "disk_partitions", lambda: on_devices)
    assert list(discover(0, host.table)) == ["host", "disk:/", f"disk:{data}"]


def test_a_mount_point_that_is_not_utf_8_gets_a_name_that_can_be_stored(host, monkeypatch, tmp_path):
    place = tmp_path / os.fsdecode(b"donn\xe9es")
    place.mkdir()
    (host.proc / "self/mountinfo").write_bytes(os.fsencode(f"3 1 8:2 / {place} rw - xfs /dev/sda2 rw\n"))
    monkeypatch.setattr(psutil, "disk_partitions", lambda: [SimpleNamespace(mountpoint=str(place))])
    assert discover(0, host.table)[rf"disk:{tmp_path}/donn\xe9es"].collect().readings
