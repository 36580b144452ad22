"""Real child processes that leak, idle or crash. Each is ready on entry and gone on exit."""

import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

MiB = 1024**2

_LEAK = """
import os, resource, sys, time
rate, room = float(sys.argv[1]), int(sys.argv[2])
if room:
    size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (size + room, size + room))
print("ready", flush=True)
kept, held, began = [], 0, time.monotonic()
try:
    while held < 2 * 1024**3:
        time.sleep(0.05)
        kept.append(b"x" * max(int(rate * (time.monotonic() - began)) - held, 0))
        held += len(kept[-1])
except MemoryError:
    os._exit(1)
"""
_IDLE = """
import sys, time
kept = b"x" * int(sys.argv[1])
print("ready", flush=True)
time.sleep(3600)
"""
_CRASH = """
import os, resource, sys, time
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
print("ready", flush=True)
time.sleep(float(sys.argv[1]))
os.abort()
"""


def _command(source, *arguments):
    return [sys.executable, "-I", "-S", "-c", source, *map(str, arguments)]


def leak_command(rate=2 * MiB, room=100 * MiB, tag=""):
    return _command(_LEAK, rate, int(room or 0), tag)


@contextlib.contextmanager
def _started(command, pidfile):
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "start_new_session": True}
    with subprocess.Popen(command, text=True, **options) as process:
        try:
            assert process.stdout.readline(), "the child ended before it was ready"
            if pidfile:
                Path(pidfile).write_text(f"{process.pid}\n")
            yield process
        finally:
            if process.returncode is None:  # Not waited for, so the group's number is still ours.
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def child(source, *arguments, pidfile=None):
    """Runs Python `source`, which prints one line when it is ready."""
    return _started(_command(source, *arguments), pidfile)


def leaking(rate=2 * MiB, room=100 * MiB, pidfile=None, tag=""):
    """Leaks `rate` bytes a second, and exits with status 1 when its rlimit refuses more than `room`."""
    return _started(leak_command(rate, room, tag), pidfile)


def idle(holding=0, pidfile=None, tag=""):
    return child(_IDLE, int(holding), tag, pidfile=pidfile)


def crashing(after=2.0, pidfile=None, tag=""):
    """Dies of SIGABRT after so many seconds."""
    return child(_CRASH, after, tag, pidfile=pidfile)
