"""Files written by the recorders themselves, of a process whose size is known."""

import json
import subprocess
import sysconfig
import time
from pathlib import Path

import psutil
import pytest

from tests.support import children
from tests.support.programs import require
from tests.support.saved import MIB, START

pytestmark = pytest.mark.slow


def output(program, *arguments):
    command = [require(program, sysconfig.get_path("scripts")), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, check=True).stdout


@pytest.fixture(scope="module")
def process():
    with children.idle(holding=50 * MIB) as child:
        yield psutil.Process(child.pid)


@pytest.mark.parametrize("flags", ["-r", "-r -h -H", "-urd -t", "-r --human -l -U"])
def test_pidstat(read, process, flags):
    (series,) = read(output("pidstat", *flags.split(), "-p", process.pid, 1, 2), time_zone=None)
    assert series.values == pytest.approx([process.memory_info().rss] * 2, rel=0.02)
    assert series.times[-1] == pytest.approx(time.time(), abs=600)


@pytest.mark.parametrize("layout", ["plain", "csv"])
def test_psrecord(read, process, tmp_path, layout):
    log = tmp_path / "log"
    output("psrecord", process.pid, "--log", log, "--log-format", layout, "--interval", 0.1, "--duration", 1)
    (series,) = read(log.read_bytes())
    assert series.values == pytest.approx(process.memory_info().rss, rel=0.02)


def test_mprof(read, process, tmp_path):
    log = tmp_path / "log"
    output("mprof", "attach", "--output", log, "--timeout", 1, process.pid)
    (series,) = read(log.read_bytes())
    assert series.values == pytest.approx(process.memory_info().rss, rel=0.02)


@pytest.mark.parametrize(
    "command", ["top -b -n 1 -p", "top -b -c -e m -n 1 -p", "ps u -p", "ps -o pid,rss,etime -p"]
)
def test_top_and_ps_in_a_loop(read, process, command):
    rounds = (b"%d\n%s" % (START + 60 * step, output(*command.split(), process.pid)) for step in range(3))
    (series,) = read(b"".join(rounds))
    assert series.values == pytest.approx([process.memory_info().rss] * 3, rel=0.02)


@pytest.mark.parametrize("flags", ["-k", "-m", "-b", "-h", "-w -t"])
def test_free_in_any_unit_has_the_hosts_memory_as_its_limit(read, flags):
    (series,) = read(output("free", *flags.split(), "-s", 0.01, "-c", 3), sample_every=60)
    assert series.limit == pytest.approx(psutil.virtual_memory().total, rel=0.1)


def test_a_dump_of_proc_is_cut_down_to_what_matters(read, process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    found = read("".join(f"{START + 60 * step}\n{status}" for step in range(3)))
    assert {one.name: one.values[-1] for one in found} == pytest.approx(
        {"VmRSS": process.memory_info().rss, "Threads": process.num_threads()}, rel=0.02
    )


_KEEPER = """class Keeper { public static void main(String[] none) {
    var kept = new java.util.ArrayList<byte[]>();
    for (int step = 0; step < 600; step++) { kept.add(new byte[100_000]); if (step % 100 == 99) System.gc(); }
    System.out.println(kept.size()); } }"""


@pytest.mark.parametrize("collector", ["G1", "Serial", "Z"])
def test_a_real_gc_log_ends_at_what_was_kept(read, tmp_path, collector):
    (tmp_path / "Keeper.java").write_text(_KEEPER)
    flags = [
        f"-XX:+Use{collector}GC",
        "-Xms16m",
        "-Xmx256m",
        f"-Xlog:gc*:file={tmp_path}/log:time,uptime,tags",
    ]
    output("java", *flags, tmp_path / "Keeper.java")
    (series,) = read((tmp_path / "log").read_bytes())
    assert (series.limit, series.dated) == (256 * MIB, True)
    assert 57 * MIB <= series.values[-1] < 100 * MIB


@pytest.fixture(scope="module")
def activity(tmp_path_factory):
    path = tmp_path_factory.mktemp("sysstat") / "activity"
    output("sar", "-o", path, 1, 3)
    return path


@pytest.mark.parametrize(
    "command",
    [
        "sar -r -f {}",
        "sar -A -f {}",
        "sadf -d {} -- -A",
        "sadf -dhU {} -- -ru",
        "sadf -p {} -- -r",
        "sadf -j {} -- -r",
    ],
)
def test_sar_and_sadf_agree_with_their_own_json(read, activity, command):
    report = json.loads(output("sadf", "-j", activity, "--", "-r"))["sysstat"]["hosts"][0]["statistics"]
    (series,) = read(output(*(word.format(activity) for word in command.split())), time_zone=None)
    assert series.values.tolist() == [sample["memory"]["memused"] * 1024 for sample in report]
    assert series.times[-1] == pytest.approx(activity.stat().st_mtime, abs=60)
