"""Real gunicorn under an address-space limit, with an application that leaks at each request."""

import contextlib
import socket
import sys

import pytest

from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPidfile
from collectors.process.procfs import ProcfsProbe
from collectors.process.table import ProcessTable
from tests.support.programs import eventually, free_port, running
from tests.support.sizes import MIB

pytestmark = pytest.mark.slow

APPLICATION = """
import os
kept = []
def application(environ, start):
    try:
        kept.append(b"x" * 2**20)
    except MemoryError:
        os._exit(1)
    start("200 OK", [])
    return [str(os.getpid()).encode()]
"""
CONFIG = """
import resource
def when_ready(server):
    size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + 40 * 2**20,) * 2)
"""


@contextlib.contextmanager
def gunicorn(folder, *options):
    """Gives a function that makes one request and then takes one sample."""
    (folder / "shop.py").write_text(APPLICATION)
    (folder / "gunicorn.conf.py").write_text(CONFIG)
    port, pidfile = free_port(), folder / "pid"
    command = [sys.executable, "-m", "gunicorn", "-w", 2, "-b", f"127.0.0.1:{port}", "-p", pidfile, *options]
    table = ProcessTable(ProcfsProbe(), iter(range(10**9)).__next__)
    collector = ProcessCollector(ByPidfile(pidfile), table=table)

    def step():
        with (
            contextlib.suppress(ConnectionResetError),
            socket.create_connection(("127.0.0.1", port)) as client,
        ):
            client.sendall(b"GET / HTTP/1.0\r\n\r\n")
            client.makefile("rb").read()
        return collector.collect()

    with running(
        [*command, "shop"], cwd=folder, env={"HOME": str(folder), "MALLOC_ARENA_MAX": "1"}
    ) as master:
        eventually(lambda: len(step().pids) == 3)
        yield master.pid, step


def test_workers_that_die_at_their_limit_are_crashes_and_the_next_is_named(tmp_path):
    with gunicorn(tmp_path) as (master, step):
        samples = [step() for _ in range(130)]
    crashes = [ending for seen in samples for ending in seen.endings]
    assert len(crashes) >= 2
    assert all(one.of_worker and "address_space reached its limit" in one.cause for one in crashes)
    assert len({seen.run for seen in samples}) == 1
    before = samples[next(n for n, seen in enumerate(samples) if seen.endings) - 2].readings["address_space"]
    assert before.worker != master
    assert before.limit - before.value < 4 * MIB


def test_workers_that_are_recycled_in_time_leave_the_parent_to_be_watched(tmp_path):
    with gunicorn(tmp_path, "--max-requests", 10) as (master, step):
        samples = [step() for _ in range(90)]
    assert not any(seen.endings for seen in samples)
    assert sum(seen.readings["address_space"].worker == master for seen in samples[-20:]) >= 15
