"""What the real daemon costs its host, beside monit, process-exporter and bare psutil calls.

Give "peers", "growing", "scale" or "soak" to run only that part. The first two each take twice 20 rounds at
the default interval, so that they count thinning and the daemon's idle time too. SAMPLE_EVERY=1 is quick.
"""

import contextlib
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil

from advisor.output.metrics import catalogue as m
from collectors import kernel
from tests.support import children
from tests.support.daemon import daemon
from tests.support.programs import eventually, free_port, running

ROUNDS = 20
EVERY = float(os.environ.get("SAMPLE_EVERY", 15))
SOAK_SECONDS = 360
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


_GROWERS = """
import os, signal, sys
folder, count, family, kept = sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), []
signal.signal(signal.SIGCONT, lambda *_: kept.append(b"x" * 16384))
for number in range(count // family):
    if pid := os.fork():
        print(pid, file=open(f"{folder}/p{number}.pid", "w"), flush=True)
        continue
    all(os.fork() for _ in range(family - 1))
    while True:
        signal.pause()
print("ready", flush=True)
sys.stdin.read()
"""


def cpu(pid):
    """Milliseconds, of all its threads. This is how Linux numbers a process's CPU clock."""
    return 1000 * time.clock_gettime(~pid << 3 | 2)


def resident(pid):
    return psutil.Process(pid).memory_info().rss / 1e6


def peak(pid):
    return (kernel.field(kernel.read(f"/proc/{pid}/status"), b"VmHWM:") or 0) * 1024 / 1e6


@contextlib.contextmanager
def sleepers(folder, count):
    """Idle processes by pidfile."""
    folder.mkdir()
    with contextlib.ExitStack() as stack:
        pids = {
            folder / f"p{n}.pid": stack.enter_context(running(["sleep", "3600"])).pid for n in range(count)
        }
        for pidfile, pid in pids.items():
            pidfile.write_text(f"{pid}\n")
        yield pids


def targets(pidfiles):
    return "".join(f'[targets.{file.stem}]\npidfile = "{file}"\nwarm_up = 0\n' for file in pidfiles)


@contextlib.contextmanager
def between_fits(folder, pidfiles, every=EVERY):
    """The daemon, once it has advised on every target, been scraped and let its worker go."""
    with daemon(folder, targets(pidfiles), sample_every=every, advise_every="1h") as ours:
        ours.wait_for(m.ADVICE_TIME)
        ours.worker_peak = 0.0

        def has_let_go():
            workers = ours.workers()
            with contextlib.suppress(OSError):
                ours.worker_peak = max([ours.worker_peak, *(peak(worker.pid) for worker in workers)])
            return not workers

        eventually(has_let_go, seconds=1200, every=1)
        assert len(ours.series(m.ADVICE_TIME)) == len(pidfiles)
        yield ours


def monit(folder, pidfiles):
    own = "".join(f"set {kind} {folder}/monit.{kind}\n" for kind in ("idfile", "statefile", "pidfile"))
    checks = "".join(
        f"check process {f.stem} with pidfile {f}\n if memory > 1 GB then alert\n" for f in pidfiles
    )
    (config := folder / "monitrc").write_text(f"set daemon {EVERY:.0f}\n{own}{checks}")
    config.chmod(0o600)
    return running(["monit", "-I", "-c", config], **QUIET)


def exporter(folder, address):
    (config := folder / "exporter.yml").write_text("process_names: [{name: '{{.PID}}', comm: [sleep]}]")
    flags = [f"-config.path={config}", f"-web.listen-address={address}"]
    return running(["prometheus-process-exporter", *flags], **QUIET)


def bare(processes):
    began = time.thread_time()
    for process in processes:
        with process.oneshot():
            process.memory_info(), process.num_fds(), process.num_threads()
    return 1000 * (time.thread_time() - began)


def round_costs(watchers, processes, scrape_exporter, awake):
    before, began, bare_costs = {name: cpu(pid) for name, pid in watchers.items()}, time.monotonic(), []
    for done in range(1, ROUNDS + 1):
        bare_costs.append(bare(processes))
        if "process-exporter" in watchers:  # It reads when it is scraped.
            scrape_exporter().raise_for_status()
        if awake:
            stir(processes)
        time.sleep(max(began + done * EVERY - time.monotonic(), 0))
    costs = {name: (cpu(pid) - before[name]) / ROUNDS for name, pid in watchers.items()}
    return costs | {"bare psutil": statistics.mean(bare_costs)}


def stir(processes):
    """Make each run for a moment, since the advisor does not read again a process that has only slept."""
    for process in processes:
        process.suspend()
        process.resume()


def peers(folder):
    address = f"127.0.0.1:{free_port()}"
    with contextlib.ExitStack() as stack:
        pids = stack.enter_context(sleepers(folder / "pids", 200))
        ours, client = (
            stack.enter_context(between_fits(folder, pids)),
            stack.enter_context(httpx.Client(trust_env=False, timeout=60)),
        )
        watchers = {"advisor": ours.process.pid}
        if shutil.which("monit"):
            watchers["monit"] = stack.enter_context(monit(folder, pids)).pid
        if shutil.which("prometheus-process-exporter"):
            watchers["process-exporter"] = stack.enter_context(exporter(folder, address)).pid
        time.sleep(8 * EVERY)  # Limits are looked up often at first.
        processes = [psutil.Process(pid) for pid in pids.values()]
        for awake in (False, True):
            print(f"200 processes that {'all run between two rounds' if awake else 'sleep'}:")
            costs = round_costs(watchers, processes, lambda: client.get(f"http://{address}/metrics"), awake)
            show(costs, watchers)
        spent, before = psutil.Process(ours.process.pid).cpu_times(), cpu(ours.process.pid)
        for _ in range(ROUNDS):
            ours.get("/metrics").raise_for_status()
        scrape = (cpu(ours.process.pid) - before) / ROUNDS
        advice = spent.children_user + spent.children_system
        print(f"  apart from the rounds: {scrape:.1f} ms for a scrape")
        print(
            f"  the worker, for the first advice on all: {advice:.1f} s and at most {ours.worker_peak:.1f} MB"
        )
        for route in ("/", "/target?name=p0", "/status.json"):
            ours.get(route).raise_for_status()
        print(f"  the advisor after its pages have been looked at: {resident(ours.process.pid):.1f} MB")


def growing(folder):
    """The dearest case: every process holds more at every round."""
    for family in (1, 5):
        (place := folder / str(family)).mkdir()
        with contextlib.ExitStack() as stack:
            parent = stack.enter_context(children.child(_GROWERS, place, 200, family))
            pidfiles = sorted(place.glob("*.pid"))
            ours = stack.enter_context(between_fits(place, pidfiles))
            watchers = {"advisor": ours.process.pid}
            if shutil.which("monit"):
                watchers["monit"] = stack.enter_context(monit(place, pidfiles)).pid
            time.sleep(8 * EVERY)
            processes = psutil.Process(parent.pid).children(recursive=True)
            print(f"{len(processes)} processes in {len(pidfiles)} targets, all growing between two rounds:")
            show(round_costs(watchers, processes, None, awake=True), watchers)


def show(costs, watchers):
    print("CPU of one round, the advisor's as a share of it, and resident memory")
    for name, cost in costs.items():
        memory = f"{resident(watchers[name]):6.1f} MB" if name in watchers else ""
        print(f"  {name:17}{cost:6.1f} ms {costs['advisor'] / cost:6.2f} {memory}")


def scale(folder):
    print("Targets, CPU of one round, the same per target, median and slowest scrape, resident memory")
    for count in (200, 2000):
        with (
            sleepers(folder / f"pids{count}", count) as pids,
            between_fits(folder / str(count), pids, every=2) as ours,
        ):
            processes, before = [psutil.Process(pid) for pid in pids.values()], cpu(ours.process.pid)
            began = time.monotonic()
            while time.monotonic() < began + 2 * ROUNDS:
                stir(processes)
                time.sleep(1)
            cost = (cpu(ours.process.pid) - before) / ((time.monotonic() - began) / 2)
            scrapes = [ours.get("/metrics").raise_for_status().elapsed.total_seconds() for _ in range(20)]
            memory = resident(ours.process.pid)
        scrape = f"{statistics.median(scrapes):7.3f} s{max(scrapes):7.3f} s"
        print(f"  {count:5}{cost:8.1f} ms{1000 * cost / count:6.0f} µs{scrape}{memory:7.1f} MB")


def soak(folder):
    """The daemon watches itself, sampling, advising and being scraped 150 times as often as by default."""
    itself = '[targets.advisor]\npidfile = "advisor.pid"\nchildren = false\nwarm_up = "1m"\n'
    with (
        sleepers(folder / "pids", 10) as pids,
        daemon(folder, itself + targets(pids), sample_every="0.1s", advise_every="2s") as ours,
    ):
        (folder / "advisor.pid").write_text(str(ours.process.pid))
        began, sizes = time.monotonic(), []
        while time.monotonic() < began + SOAK_SECONDS:
            ours.get("/metrics").raise_for_status()
            sizes.append(resident(ours.process.pid))
            time.sleep(0.1)
        quarters = [sizes[len(sizes) * n // 4 - 1] for n in (1, 2, 3, 4)]
        print(f"Soak, {len(sizes):,} scrapes: {', '.join(f'{size:.1f}' for size in quarters)} MB by quarters")
        for row in ours.status():
            if row["target"] == "advisor":
                print(f"  {row['index']:12}{row['verdict']:9}{row['reason']}")


if __name__ == "__main__":
    for part in (peers, growing, scale, soak):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
