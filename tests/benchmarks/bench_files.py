"""`advisor advise` on a million rows of each format, beside pandas reading the plain CSV."""

import gzip
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.support import saved
from tests.support.programs import ADVISOR

ROWS, TRIES, GOAL = 1_000_000, 2, 3.0
_NOWHERE = subprocess.DEVNULL
_PANDAS = "import sys, pandas; pandas.to_datetime(pandas.read_csv(sys.argv[1])['time'], format='ISO8601')"
_WRITE = "import sys; from tests.benchmarks.bench_files import write; write(*sys.argv[1:])"


def write(folder, *names):
    samples = saved.history(ROWS, every=1)
    for name in names:
        text = getattr(saved, name.removesuffix(".gz"))(samples).encode()
        Path(folder, name).write_bytes(gzip.compress(text, 1) if name.endswith(".gz") else text)


def measure(command):
    """The least CPU seconds and wall seconds of a whole process, and its peak in MB."""
    runs = []
    for _ in range(TRIES):
        began = time.perf_counter()
        child = subprocess.Popen(command, stdout=_NOWHERE, stderr=_NOWHERE, env=os.environ | {"TZ": "UTC"})
        _, status, usage = os.wait4(child.pid, 0)
        assert status == 0, command
        runs.append((usage.ru_utime + usage.ru_stime, time.perf_counter() - began, usage.ru_maxrss / 1000))
    return map(min, zip(*runs, strict=True))


def main(names):
    print(f"{ROWS:,} rows, from start to advice, the best of {TRIES}. The goal is {GOAL:g} s.")
    with tempfile.TemporaryDirectory() as folder:
        # In a child, since a process starts with its parent's peak of memory.
        subprocess.run([sys.executable, "-c", _WRITE, folder, *{"dated", *names}], check=True)
        peer, wall, peak = measure([sys.executable, "-c", _PANDAS, f"{folder}/dated"])
        print(f"{'pandas, reading only':24}{peer:5.2f} s CPU {wall:5.2f} s wall {peak:5.0f} MB")
        for name in names:
            cpu, wall, peak = measure([*ADVISOR, "advise", f"{folder}/{name}", "--limit", "2GiB"])
            print(f"{name:24}{cpu:5.2f} s CPU {wall:5.2f} s wall {peak:5.0f} MB  ratio {cpu / peer:.1f}")


if __name__ == "__main__":
    main(sys.argv[1:] or [writer.__name__ for writer in saved.WRITERS] + ["plain.gz"])
