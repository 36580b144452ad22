import hashlib
import os
import re
import signal
from types import SimpleNamespace

import psutil
import pytest

from advisor.config.schema import Config
from advisor.daemon.clock import Clock
from advisor.daemon.registry import Registry
from advisor.store import Look, Store
from collectors import discovery
from collectors.base import Observation, Reading
from collectors.discovery import discover
from collectors.host import HostCollector
from tests.support.hosts import BOOTED, Host, write
from tests.support.sizes import GIB, MIB


@pytest.fixture
def host(tmp_path):
    return Host(tmp_path)


def services(host, largest=10, known=None):
    host.wait(15)
    found = discover(largest, host.table, known=known)
    return {name: one for name, one in found.items() if name != "host" and not name.startswith("disk:")}


@pytest.mark.slow
def test_real_host_is_read_without_a_config():
    found = discover()
    assert "disk:/" in found
    memory, real = found["host"].collect().readings["memory"], psutil.virtual_memory()
    assert memory.limit == real.total
    assert memory.value == pytest.approx(real.total - real.available, abs=0.1 * real.total)
    assert all((seen := collector.collect()).readings or seen.down for collector in found.values())


def test_hosts_cache_is_not_used_memory_and_nor_is_what_zfs_would_give_back(host):
    seen = HostCollector(host.table).collect()
    assert (seen.readings["memory"].value, seen.run.started) == (4 * GIB, BOOTED)
    write(host.proc, {"spl/kstat/zfs/arcstats": f"name type data\nc_min 4 {GIB}\nsize 4 {3 * GIB}"})
    assert HostCollector(host.table).collect().readings["memory"].value == 2 * GIB


@pytest.mark.parametrize(("swap", "limit"), [(0, None), (GIB, 13 * GIB)])
def test_swap_runs_out_only_with_the_available_memory(host, monkeypatch, swap, limit):
    monkeypatch.setattr(psutil, "swap_memory", lambda: SimpleNamespace(total=swap, used=0))
    reading = HostCollector(host.table).collect().readings.get("swap")
    assert (reading and reading.limit) == limit


def test_host_has_tasks_and_where_they_are_limited_open_files_and_committed_memory(host):
    def read():
        readings = HostCollector(host.table).collect().readings
        return {
            index: (one.value, one.limit)
            for index, one in readings.items()
            if index not in ("memory", "swap")
        }

    write(host.proc, {"sys/fs/file-nr": f"900 0 {2**63 - 1}", "sys/vm/overcommit_memory": 0})
    assert read() == {"threads": (300, 32_768)}
    write(host.proc, {"sys/fs/file-nr": "900 0 5000", "sys/vm/overcommit_memory": 2})
    with (host.proc / "meminfo").open("a") as file:
        file.write("CommitLimit: 8 kB\nCommitted_AS: 3 kB\n")
    assert read() == {"threads": (300, 32_768), "descriptors": (900, 5000), "committed": (3072, 8192)}


def test_largest_services_are_chosen_with_their_workers_but_not_other_programs(host):
    host.process(40, command="bash", anon=MIB)
    host.process(50, command="nginx", parent=40, anon=2 * MIB)
    host.process(51, command="nginx", parent=50, anon=500 * MIB)
    host.process(52, command="convert", parent=51, anon=3 * MIB)
    host.process(60, command="db", cgroup="/system.slice/db.service", anon=GIB)
    found = services(host, largest=2)
    assert list(found) == ["db.service", "nginx"]
    assert [host.look(one).readings["memory"].value for one in found.values()] == [GIB, 502 * MIB]


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("/usr/bin/python3.11 -u -X dev /srv/billing.py --password=hunter2", "billing.py"),
        ("python3 -m celery worker", "celery"),
        ("python3 -c hunter2", "python3"),
        ("/opt/venv/bin/python /opt/venv/bin/gunicorn shop:app", "gunicorn"),
        ("node --max-old-space-size=300 -r dotenv /srv/shop/dist/index.js", "shop-index.js"),
        ("java -Xmx1g -Dkey=hunter2 -jar /opt/orders-1.4.2-SNAPSHOT.jar", "orders.jar"),
        ("java -cp /opt/kafka/libs/a.jar kafka.Kafka server.properties", "kafka.Kafka"),
        ("/usr/bin/redis-server 127.0.0.1:6379", "redis-server"),
        ("nginx: master process /usr/sbin/nginx", "nginx"),
    ],
)
@pytest.mark.parametrize("as_title", [False, True])
def test_services_are_named_by_script_or_title_and_never_by_an_argument(host, command, name, as_title):
    host.process(50, command=command, anon=MIB)
    if as_title:
        (host.proc / "50/cmdline").write_text(f"{command}\0\0\0")
    assert list(services(host)) == [name]


def test_scripts_under_one_supervisor_are_services_and_its_forks_are_workers(host):
    host.process(50, command="python3 supervisord", anon=MIB)
    host.process(60, command="python3 mailer.py", parent=50, anon=5 * MIB)
    host.process(61, command="python3 -c spawn_main", parent=60, anon=5 * MIB)
    found = services(host)
    assert {name: host.look(one).pids for name, one in found.items()} == {
        "mailer.py": (60, 61),
        "supervisord": (50,),
    }


def test_the_short_lived_shells_and_tools_are_skipped(host):
    host.process(50, command="cc1plus big.cc", start=host.uptime + 12, anon=GIB)
    host.process(51, command="-bash", anon=GIB)
    host.process(52, command="vim notes", anon=GIB)
    assert not services(host)


def test_namesakes_differ_and_a_watched_service_keeps_its_name(host):
    host.process(50, command="python mailer.py --queue a", anon=2 * MIB)
    alone = services(host)
    host.process(60, command="python mailer.py --queue b", anon=MIB)
    both, afresh = services(host, known=alone), services(host)
    assert both["mailer.py"] is alone["mailer.py"]
    assert len(afresh) == 2
    assert all(re.fullmatch(r"mailer\.py-[0-9a-f]{4}", name) for name in afresh)
    assert list(both) == ["mailer.py", list(afresh)[1]]


def test_name_of_version_1_0_is_known(host):
    host.process(50, command="python a.py")
    digest = hashlib.sha256(b"python a.py").hexdigest()[:4]
    assert services(host)["a.py"].service.identity == f"python-{digest}"


def test_service_is_followed_through_a_restart_but_not_to_its_twin(host):
    host.process(50, command="python a.py", anon=2 * MIB)
    host.process(60, command="python a.py", start=200, anon=MIB)
    found = services(host)
    assert list(found) == ["a.py", "a.py.2"]
    assert host.look(found["a.py"]).pids == (50,)
    host.end(50)
    assert host.look(found["a.py"]).finished
    host.end(60)
    host.process(70, command="python a.py", start=host.uptime, anon=2 * MIB)
    assert host.look(found["a.py"]).pids == (70,)


def test_service_that_crashed_has_not_just_finished(host):
    host.process(50)
    (collector,) = services(host).values()
    host.look(collector)
    host.process(50, state="Z", status=signal.SIGSEGV)
    for seen in (host.look(collector), host.look(collector)):
        assert "killed by SIGSEGV" in seen.down
        assert not seen.finished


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


def test_history_under_the_name_of_version_1_0_carries_over(host, monkeypatch, tmp_path):
    host.process(50, command="python a.py")
    old = f"python-{hashlib.sha256(b'python a.py').hexdigest()[:4]}"
    monkeypatch.setattr(discovery, "host_table", lambda: host.table)
    with Store.open(str(tmp_path / "advisor.db")) as store:
        store.add([Look(old, 1000.0, Observation({"memory": Reading(7.0)}))])
        registry = Registry(Clock())
        registry.configure(Config(), store.rename)
        assert "a.py" in registry.watches
        assert list(store.samples("a.py", "memory").values) == [7.0]
