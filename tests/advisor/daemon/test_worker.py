import math
import operator
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

from advisor.core.database_url import parse_database_url
from advisor.daemon.child import Worker, WorkerError
from tests.support.programs import eventually

pytestmark = pytest.mark.slow
SPIN = "import time\nend = time.monotonic() + {}\nwhile time.monotonic() < end: pass"


@pytest.fixture
def worker():
    started = Worker()
    yield started
    started.close()


def test_one_child_serves_calls_until_it_is_idle(worker):
    pid = worker.call(60, os.getpid)
    worker.end_if_idle(after=60)
    assert worker.call(60, os.getpid) == pid != os.getpid()
    worker.end_if_idle(after=0)
    assert not psutil.pid_exists(pid)


@pytest.mark.parametrize(
    ("call", "timeout", "message"),
    [
        ((time.sleep, 600), 0.5, "no answer"),
        ((exec, SPIN.format(600), {}), 0.5, "no answer"),
        ((os._exit, 3), 60, "died with status 3"),
        ((signal.raise_signal, signal.SIGKILL), 60, "was killed by SIGKILL"),
        ((parse_database_url, "x://"), 60, "neither a SQLite file"),
        ((math.sqrt, -1), 60, r"^internal error \(ValueError\)"),
        ((operator.getitem, {}, "hunter2"), 60, r"^internal error \(KeyError\)\. The log shows where\.$"),
    ],
)
def test_a_call_that_fails_does_not_spoil_the_next(worker, call, timeout, message):
    with pytest.raises(WorkerError, match=message):
        worker.call(timeout, *call)
    assert worker.call(60, math.sqrt, 9) == 3


def test_a_child_that_a_busy_host_starves_gets_more_time(worker, monkeypatch):
    pid = worker.call(60, os.getpid)
    monkeypatch.setattr(psutil.Process, "cpu_times", lambda _: (0.0, 0.0))
    worker.call(0.5, exec, SPIN.format(0.8), {})
    assert worker.call(60, os.getpid) == pid


def test_the_resident_side_imports_no_numpy():
    source = "import sys, advisor.daemon.service, advisor.output.page.live; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", source], check=False).returncode == 0


def test_closing_ends_a_call_under_way(worker, tmp_path):
    os.mkfifo(never := tmp_path / "never")
    pid = worker.call(60, os.getpid)
    threading.Timer(0.2, worker.close).start()
    with pytest.raises(WorkerError):
        worker.call(600, Path.read_text, never)
    eventually(lambda: not psutil.pid_exists(pid))
