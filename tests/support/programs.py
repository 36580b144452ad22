"""Real programs for tests: finding them, starting them, waiting for them and ending them."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time

import pytest

ADVISOR = [sys.executable, "-m", "advisor"]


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
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def eventually(look, seconds=90, every=0.1):
    """The first true result of `look`. An OSError, such as a refused connection, means "not yet"."""
    deadline, last = time.monotonic() + seconds, None
    while time.monotonic() < deadline:
        try:
            if last := look():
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
