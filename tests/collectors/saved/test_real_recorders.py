"""Files written by the recorders themselves, of a process whose size is known."""

import json
import subprocess
import sysconfig
import time

import psutil
import pytest

from tests.support import children
from tests.support.programs import require
from tests.support.saved import MIB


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
