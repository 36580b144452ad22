"""CPU time of one round of the process collector over 200 processes, beside bare psutil calls."""

import contextlib
import statistics
import time

import psutil

from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPidfile
from collectors.process.procfs import ProcfsProbe
from collectors.process.table import ProcessTable
from tests.support import children

PROCESSES, ROUNDS, SAMPLE_EVERY = 200, 60, 15.0

_FAMILY = """
import os, sys, time
for _ in range(int(sys.argv[1]) - 1):
    if os.fork() == 0:
        time.sleep(600)
        os._exit(0)
print("ready", flush=True)
time.sleep(600)
"""


def cpu_of(work):
    time.sleep(0.02)
    began = time.process_time()
    work()
    return 1000 * (time.process_time() - began)


def bare(processes):
    for process in processes:
        with process.oneshot():
            process.memory_info(), process.num_fds(), process.num_threads()


def compare(folder, family, busy):
    skipped = 0.0
    table = ProcessTable(ProcfsProbe(), lambda: time.monotonic() + skipped)
    with contextlib.ExitStack() as stack:
        pidfiles = [f"{folder}/{number}.pid" for number in range(PROCESSES // family)]
        tops = [stack.enter_context(children.child(_FAMILY, family, pidfile=path)) for path in pidfiles]
        processes = [psutil.Process(top.pid) for top in tops]
        processes += [worker for top in processes for worker in top.children()]
        collectors = [ProcessCollector(ByPidfile(path), table=table) for path in pidfiles]
        ours, theirs = [], []
        for _ in range(ROUNDS):
            skipped += SAMPLE_EVERY
            for process in processes if busy else ():  # One that has only slept is not read again.
                process.suspend()
                process.resume()
            ours.append(cpu_of(lambda: [each.collect().readings["memory"] for each in collectors]))
            theirs.append(cpu_of(lambda: bare(processes)))
    mean, peer = statistics.mean(ours[10:]), statistics.mean(theirs[10:])
    print(
        f"{len(collectors)} targets of {family}, {'busy' if busy else 'asleep'}: {mean:.1f} ms a round "
        f"({ours[0]:.0f} the first), bare psutil {peer:.1f} ms, ratio {mean / peer:.2f}"
    )


if __name__ == "__main__":
    import tempfile

    with tempfile.TemporaryDirectory() as scratch:
        for family in (1, 5):
            compare(scratch, family, busy=False)
            compare(scratch, family, busy=True)
