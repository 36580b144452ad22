"""Real programs for tests: finding them, starting them, waiting for them and ending them."""

import contextlib
import itertools
import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

ADVISOR = [sys.executable, "-m", "advisor"]
_PORTS_EACH = 1000
_FIRST_PORT = 20_000 + _PORTS_EACH * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw11")[2:]) % 12)
_ports = itertools.count(os.getpid() * 37)


def require(program, path=None):
    """The program's path. Without it the test skips, or fails in CI."""
    found = shutil.which(program) or (path and shutil.which(program, path=path))
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")
    return found


def advisor(*arguments, **options):
    """Run the command to its end, as a user would."""
    options = {"capture_output": True, "text": True, "timeout": 300} | options
    return subprocess.run([*ADVISOR, *map(str, arguments)], check=False, **options)


def free_port():
    """One below the range of outgoing connections, from a stretch that no other test worker uses."""
    while True:
        port = _FIRST_PORT + next(_ports) % _PORTS_EACH
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


def eventually(condition, seconds=90, every=0.1):
    """The first true result of `condition`. An OSError, such as a refused connection, means "not yet"."""
    deadline, last = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if last := condition():
                return last
        except OSError as error:
            last = error
        time.sleep(every)
    raise AssertionError(f"still {last!r} after {seconds} s")


@contextlib.contextmanager
def running(command, **options):
    """A child process that does not outlive the block."""
    with subprocess.Popen([str(word) for word in command], **options) as child:
        try:
            yield child
        finally:
            child.terminate()
            try:
                child.wait(15)
            except subprocess.TimeoutExpired:
                child.kill()
