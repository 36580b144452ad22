import os
import threading

import psutil
import pytest

from advisor.daemon.child import Worker, WorkerError
from tests.support.programs import eventually


@pytest.fixture
def worker():
    started = Worker()
    yield started
    started.close()


def test_one_child_serves_calls_until_it_is_idle(worker):
    pid = worker.call("os:getpid", timeout=60)
    worker.end_if_idle(after=60)
    assert worker.call("os:getpid", timeout=60) == pid != os.getpid()
    worker.end_if_idle(after=0)
    assert not psutil.pid_exists(pid)


@pytest.mark.parametrize(
    ("call", "timeout", "message"),
    [
        (("time:sleep", 600), 0.5, "no answer"),
        (("os:_exit", 1), 60, "died"),
        (("math:sqrt", -1), 60, "domain error|nonnegative"),
        (("operator:getitem", {}, "hunter2"), 60, r"^internal error \(KeyError\)\. The log shows where\.$"),
    ],
)
def test_a_call_that_fails_does_not_spoil_the_next(worker, call, timeout, message):
    with pytest.raises(WorkerError, match=message):
        worker.call(*call, timeout=timeout)
    assert worker.call("math:sqrt", 9, timeout=60) == 3


def test_closing_ends_a_call_under_way(worker, tmp_path):
    os.mkfifo(never := tmp_path / "never")
    pid = worker.call("os:getpid", timeout=60)
    threading.Timer(0.2, worker.close).start()
    with pytest.raises(WorkerError):
        worker.call("pathlib:Path.read_text", never, timeout=600)
    eventually(lambda: not psutil.pid_exists(pid))
