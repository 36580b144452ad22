"""What is leaking, and the limits that only a real kernel shows, on real children."""

import os
import signal
import time
from pathlib import Path

import pytest

from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPattern, ByPid
from collectors.process.procfs import ProcfsProbe
from collectors.process.table import ProcessTable
from tests.support import children
from tests.support.sizes import MIB

pytestmark = pytest.mark.slow

SECRET = "--password=hunter2"
LEAKS = """
import ctypes, mmap, os, socket, sys, threading, time
libc, kept = ctypes.CDLL(None), []
ballast = [b"x" * 30 * 2**20, *(os.open(os.devnull, os.O_RDONLY) for _ in range(60))]
server = socket.create_server(("127.0.0.1", 0))
def half_closed():
    socket.create_connection(server.getsockname()).close()
    return server.accept()
def deleted():
    file = open(sys.argv[2], "w")
    os.unlink(file.name)
    return file
def memory(flags, advice=None):
    pages = mmap.mmap(-1, 2**20, flags=flags | mmap.MAP_ANONYMOUS)
    pages.write(b"x" * 2**20)
    advice and pages.madvise(advice)
    return pages
def named_thread():
    named = threading.Event()
    work = lambda: (libc.prctl(15, b"poller-%d" % len(kept)), named.set(), time.sleep(600))
    threading.Thread(target=work).start(), named.wait()
def zombie():
    os.waitid(os.P_PID, os.fork() or os._exit(0), os.WEXITED | os.WNOWAIT)
def mapped_file():
    with open(sys.executable) as file:
        return mmap.mmap(file.fileno(), 1, prot=mmap.PROT_READ)
print("ready", flush=True)
for line in sys.stdin:
    kept += [eval(sys.argv[1]) for _ in range(int(line))]
    print("leaked", flush=True)
"""


def watching(finder):
    return ProcessCollector(finder, table=ProcessTable(ProcfsProbe(), iter(range(0, 10**9, 1000)).__next__))


def leak(child, times):
    print(times, file=child.stdin, flush=True)
    assert child.stdout.readline()


@pytest.mark.parametrize(
    ("index", "source", "kind", "each"),
    [
        ("descriptors", "half_closed()", "TCP sockets in CLOSE_WAIT on port", 1),
        ("descriptors", "socket.socket()", "TCP sockets without a connection", 1),
        ("descriptors", "socket.socketpair()", "Unix sockets", 2),
        ("descriptors", "os.pipe()", "pipes", 2),
        ("descriptors", "open(sys.executable)", "files", 1),
        ("descriptors", "deleted()", "deleted files", 1),
        ("descriptors", "libc.inotify_init()", "inotify instances", 1),
        ("memory", "memory(mmap.MAP_PRIVATE)", "heap and other anonymous memory", MIB),
        ("memory", "memory(mmap.MAP_SHARED)", "shared memory", MIB),
        ("threads", "named_thread()", 'threads named "poller-N"', 1),
        ("threads", "zombie()", "zombie children", 1),
        ("mappings", "mapped_file()", "mappings of files", 1),
    ],
)
def test_what_grows_is_named_though_something_else_is_larger(tmp_path, index, source, kind, each):
    with children.child(LEAKS, source, tmp_path / "hunter2", SECRET) as child:
        collector = watching(ByPid(child.pid))
        collector.collect()
        assert collector.diagnose(index).parts[0].growth is None
        leak(child, 12)
        collector.collect()
        found = collector.diagnose(index)
    top = found.parts[0]
    assert top.kind.startswith(kind)
    assert (top.pid, top.growth) == (child.pid, pytest.approx(12 * each, rel=0.2 if each == MIB else 0))
    assert f"is {top.kind}, in python" in found.summary
    assert "hunter2" not in repr(found)


def test_nothing_is_told_of_a_process_that_has_gone_or_of_an_unknown_index():
    with children.idle() as child:
        collector = watching(ByPid(child.pid))
        collector.collect()
        assert collector.diagnose("heap") is None
    assert [collector.diagnose(index) for index in ("memory", "descriptors", "threads")] == [None] * 3


def test_lazily_freed_memory_is_not_held():
    with children.child(LEAKS, "memory(mmap.MAP_PRIVATE, mmap.MADV_FREE)") as child:
        collector = watching(ByPid(child.pid))
        before = collector.collect().readings["memory"].value
        for _ in range(3):
            leak(child, 30)
            memory = collector.collect().readings["memory"]
            assert memory.value == pytest.approx(before, abs=4 * MIB)
    assert "MADV_FREE" in memory.note


def test_leak_of_inotify_instances_has_their_limit():
    most = int(Path("/proc/sys/fs/inotify/max_user_instances").read_text())
    with children.child(LEAKS, "libc.inotify_init()") as child:
        collector = watching(ByPid(child.pid))
        first = collector.collect().readings["descriptors"]
        for _ in range(2):
            leak(child, 10)
            descriptors = collector.collect().readings["descriptors"]
    assert descriptors.limit == min(first.value + most, first.limit)


@pytest.mark.parametrize(
    ("number", "said", "outcomes"),
    [
        (signal.SIGABRT, "It was killed by SIGABRT.", ["crash"]),
        (signal.SIGTERM, "It was killed by SIGTERM.", []),
    ],
)
def test_signal_is_known_after_the_parent_has_waited(number, said, outcomes):
    if ProcfsProbe().watch_exit(os.getpid()) is None:
        pytest.skip("pidfds keep an exit status since Linux 6.15")
    tag = f"tag{time.time_ns()}"
    with children.crashing(after=600, tag=tag) as child:
        collector = watching(ByPattern(tag))
        collector.collect()
        child.send_signal(number)
        child.wait()
        seen = collector.collect()
    assert seen.down.startswith(said)
    assert "No process matches" not in seen.down
    assert [ending.outcome for ending in seen.endings] == outcomes
