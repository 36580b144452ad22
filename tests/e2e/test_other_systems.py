"""The commands that only read files or Prometheus need nothing that only Linux has."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import other_system
from tests.support.programs import free_port

pytestmark = pytest.mark.slow


def run(system, command):
    words = [sys.executable, other_system.__file__, system, *command.split()]
    return subprocess.run(words, capture_output=True, text=True, check=False, cwd=Path(__file__).parents[2])


@pytest.mark.parametrize(
    ("system", "command", "said"),
    [
        ("win32", "--help", "backtest"),
        ("win32", "advise examples/memory.csv --limit 2GiB", "aging"),
        ("win32", "backtest examples/memory.csv --limit 2GiB", "restart"),
        ("win32", "fit weibull examples/lives.csv", "shape"),
        ("win32", "plan examples/timers.toml", "Restart after"),
        ("freebsd14", "advise examples/memory.csv --limit 2GiB", "aging"),
    ],
)
def test_files_are_read(system, command, said):
    done = run(system, command)
    assert (done.returncode, said in done.stdout) == (0, True), done.stderr


def test_prometheus_is_asked_from_windows():
    assert "cannot be reached" in run("win32", f"advise --prometheus http://127.0.0.1:{free_port()}").stderr
