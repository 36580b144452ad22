"""The process collector on real children, checked against psutil."""

import os
import signal
import sys
import time
import uuid

import psutil
import pytest

from collectors import kernel
from collectors.base import CollectorError
from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPattern, ByPid, ByPidfile
from collectors.process.probe import Probe
from collectors.process.procfs import ProcfsProbe
from collectors.process.table import ProcessTable
from tests.support import children
from tests.support.programs import eventually, running
from tests.support.sizes import MIB

pytestmark = pytest.mark.slow

FORKS = """
import os, sys, time
buffer = bytearray(b"x") * (200 * 1024**2)
done, told = os.pipe()
for _ in range(4):
    if os.fork() == 0:
        os.read(0, 1)
        buffer[::4096] = b"y" * len(buffer[::4096])
        os.write(told, b".")
        time.sleep(600)
print("ready", flush=True)
for _ in range(4):
    os.read(done, 1)
print("rewritten", flush=True)
time.sleep(600)
"""
HOLDS = """
import os, resource, sys, threading, time
resource.setrlimit(resource.RLIMIT_NOFILE, (200, 200))
files = [os.open(os.devnull, os.O_RDONLY) for _ in range(40)]
for _ in range(6):
    threading.Thread(target=time.sleep, args=(600,)).start()
kept = b"x" * 64 * 1024**2
print("ready", flush=True)
"""
MAPS = """
import mmap, sys, time
with open(sys.argv[1], "rb") as file:
    mapped = mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ)
sum(mapped[::4096])
print("ready", flush=True)
time.sleep(600)
"""


def watching(finder, probe=None, **options):
    """With a clock that runs fast, so that nothing is kept from one look to the next."""
    table = ProcessTable(probe or ProcfsProbe(), iter(range(0, 10**9, 1000)).__next__)
    return ProcessCollector(finder, table=table, **options)


def values(seen):
    return {index: reading.value for index, reading in seen.readings.items()}


def until_dead_but_not_reaped(child):
    os.waitid(os.P_PID, child.pid, os.WEXITED | os.WNOWAIT)


@pytest.mark.parametrize("probe", [ProcfsProbe, Probe])
def test_readings_agree_with_psutil(probe):
    with children.child(HOLDS) as child:
        seen, process = watching(ByPid(child.pid), probe()).collect(), psutil.Process(child.pid)
        assert values(seen) == {
            "memory": pytest.approx(process.memory_info().rss, rel=0.03),
            "descriptors": process.num_fds(),
            "threads": 7,
        }
        assert seen.run.started == pytest.approx(process.create_time(), abs=1.5)


def test_limits_are_found_and_say_where():
    with children.child(HOLDS) as child:
        readings = watching(ByPid(child.pid)).collect().readings
    assert readings["descriptors"].limit == 200
    assert "RLIMIT_NOFILE" in readings["descriptors"].limit_source
    assert readings["memory"].value < readings["memory"].limit <= psutil.virtual_memory().total
    assert readings["memory"].limit_source


def test_address_space_meets_its_limit_where_the_child_dies():
    with children.leaking(rate=30 * MIB, room=90 * MIB) as child:
        collector, last = watching(ByPid(child.pid)), None
        most, _ = psutil.Process(child.pid).rlimit(psutil.RLIMIT_AS)
        while not (seen := collector.collect()).down:
            last = seen.readings["address_space"]
            time.sleep(0.01)
        assert child.wait() == 1
    assert last.limit == most
    assert most - 45 * MIB < last.value <= most


def test_shared_pages_count_once_and_count_as_growth_when_they_turn_private():
    with children.child(FORKS) as child:
        collector = watching(ByPid(child.pid))
        family = [psutil.Process(child.pid), *psutil.Process(child.pid).children()]
        summed = sum(process.memory_info().rss for process in family)
        assert summed > 1000 * MIB
        assert 200 * MIB < values(collector.collect())["memory"] < 230 * MIB

        print("....", file=child.stdin, flush=True)
        child.stdout.readline()
        assert sum(process.memory_info().rss for process in family) == pytest.approx(summed, rel=0.02)
        eventually(lambda: 1000 * MIB < values(collector.collect())["memory"] < 1040 * MIB, 20, every=0)
        assert values(collector.collect())["threads"] == 5
        assert values(watching(ByPid(child.pid), children=False).collect())["threads"] == 1


def test_mapped_data_file_is_not_memory_that_leaks(tmp_path):
    (tmp_path / "data").write_bytes(b"x" * 100 * MIB)
    with children.child(MAPS, tmp_path / "data") as child:
        memory = psutil.Process(child.pid).memory_info()
        if kernel.field(kernel.read(f"/proc/{child.pid}/status"), b"RssShmem:"):
            pytest.skip("the temporary folder is itself memory")
        assert memory.rss > 100 * MIB
        assert values(watching(ByPid(child.pid)).collect())["memory"] < 40 * MIB


@pytest.mark.parametrize("probe", [ProcfsProbe, Probe])
def test_dead_child_that_is_not_reaped_gives_no_sample(tmp_path, probe):
    with children.idle(30 * MIB, pidfile=tmp_path / "pid") as child:
        collector = watching(ByPidfile(tmp_path / "pid"), probe())
        assert values(collector.collect())["memory"] > 30 * MIB
        child.terminate()
        until_dead_but_not_reaped(child)
        for seen in (collector.collect(), watching(ByPidfile(tmp_path / "pid"), probe()).collect()):
            assert seen.down
            assert (seen.readings, seen.run, list(seen.endings)) == ({}, None, [])


def test_death_by_a_fault_is_a_crash():
    with children.crashing(after=600) as child:
        collector = watching(ByPid(child.pid))
        life = collector.collect().run
        child.send_signal(signal.SIGABRT)
        until_dead_but_not_reaped(child)
        (ending,) = collector.collect().endings
    assert (ending.key, ending.outcome, ending.cause) == (life.key, "crash", "killed by SIGABRT")


def test_life_keeps_its_key_across_advisors_and_a_restart_makes_a_new_one(tmp_path):
    collector = watching(ByPidfile(tmp_path / "pid"))
    assert "does not exist" in collector.collect().down
    with children.idle(pidfile=tmp_path / "pid"):
        first = collector.collect().run
        assert watching(ByPidfile(tmp_path / "pid")).collect().run.key == first.key
    with children.idle(pidfile=tmp_path / "pid"):
        assert collector.collect().run.key != first.key


def test_pattern_tells_apart_scripts_with_long_names(tmp_path):
    tag = uuid.uuid4().hex
    scripts = [tmp_path / f"invoice-renderer-{tag}-{letter}" for letter in "ab"]
    for script in scripts:
        script.write_text("import time; time.sleep(600)")
    with running([sys.executable, scripts[0]]) as first, running([sys.executable, scripts[1]]):
        seen = watching(ByPattern(f"invoice-renderer-{tag}-a")).collect()
        assert seen.run.key == watching(ByPid(first.pid)).collect().run.key
        with pytest.raises(CollectorError, match="2 unrelated processes"):
            watching(ByPattern(f"invoice-renderer-{tag}")).collect()
    assert "No process matches" in watching(ByPattern(tag)).collect().down


def test_pattern_never_finds_the_advisor_itself():
    tag = uuid.uuid4().hex
    source = (
        "import sys; from collectors.process import collector, finders;"
        "print(collector.ProcessCollector(finders.ByPattern(sys.argv[1])).collect().down)"
    )
    with running([sys.executable, "-c", source, tag], stdout=-1, text=True) as advisor:
        assert "No process matches" in advisor.stdout.read()


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root to become another user")
def test_user_without_root_reads_memory_and_is_told_what_is_missing():
    source = """
import os, sys
from collectors.process import collector, finders
os.setgid(65534), os.setuid(65534)
seen = collector.ProcessCollector(finders.ByPid(int(sys.argv[1]))).collect()
print(seen.readings["memory"].value, seen.readings["memory"].note, sep="\\n")
print(seen.readings["descriptors"].value if "descriptors" in seen.readings else seen.unavailable)
"""
    with (
        children.child(FORKS) as child,
        running([sys.executable, "-c", source, child.pid], stdout=-1, text=True) as advisor,
    ):
        memory, note, descriptors = advisor.stdout.read().splitlines()
        assert descriptors == str(psutil.Process(child.pid).num_fds()) or "CAP_DAC_READ_SEARCH" in descriptors
    assert float(memory) > 1000 * MIB
    assert "upper bound" in note


STIRS = """
import os, sys, threading, time
def stir():
    for _ in sys.stdin:
        os.open(os.devnull, os.O_RDONLY)
        print("opened", flush=True)
threading.Thread(target=stir).start()
print("ready", flush=True)
time.sleep(600)
"""


def test_a_process_is_read_again_only_once_one_of_its_threads_has_run():
    now = [0]
    table = ProcessTable(ProcfsProbe(), lambda: now[0])
    with children.child(STIRS) as child:
        collector = ProcessCollector(ByPid(child.pid), table=table)
        collector.collect()
        now[0] = 1000  # Its limits are now kept for minutes.
        for _ in range(20):
            eventually(lambda: collector.collect().readings is collector.collect().readings, every=0.01)
            before = collector.collect().readings["descriptors"].value
            print(file=child.stdin, flush=True)
            child.stdout.readline()
            eventually(lambda: collector.collect().readings["descriptors"].value == before + 1, 10, 0.01)  # noqa: B023
        child.kill()
        assert eventually(lambda: collector.collect().down, 10)
