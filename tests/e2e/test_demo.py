import os
import re
import signal
import subprocess

import psutil
import pytest

from tests.support.programs import ADVISOR, advisor, eventually, running

pytestmark = pytest.mark.slow


def pids_in(text):
    return [int(pid) for pid in re.findall(r"pid (\d+)", text)]


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_demo_advises_on_the_leak_alone_and_then_shows_its_crash(tmp_path):
    done = advisor("demo", cwd=tmp_path, env=os.environ | {"HOME": str(tmp_path)})
    assert (done.returncode, done.stderr) == (0, "")
    before, after = done.stdout.split("leaky crashed at")
    assert re.search(r"leaky +memory +aging.*\n +Restart", before)
    assert set(re.findall(r"healthy +memory +(\w+)", before)) <= {"stable", "learning"}
    assert "MemoryError" in after
    foreseen, came = re.search(r"crash in ([\d.]+) s, and it came in ([\d.]+) s", after).groups()
    assert float(foreseen) == pytest.approx(float(came), rel=0.3)
    assert [gone(pid) for pid in pids_in(before)] == [True, True]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_interrupted_demo_leaves_no_process(number):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "process_group": 0}
    # A test run in the background would hand down an ignored SIGINT.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with running([*ADVISOR, "demo"], **options) as demo:
        pids = pids_in(demo.stdout.readline())
        assert [psutil.Process(pid).rlimit(psutil.RLIMIT_AS)[1] // 2**28 for pid in pids] == [0, 0]
        os.killpg(demo.pid, number)
        assert "Traceback" not in demo.communicate(timeout=20)[1]
    eventually(lambda: all(map(gone, pids)), 10)
