"""Advice on a week of a whole fleet, beside the time that Prometheus takes just to return the same series."""

import argparse
import contextlib
import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

import httpx
import numpy as np
import psutil

from advisor.core.wording import DAY
from tests.support.fleets import just_now, ticks
from tests.support.programs import ADVISOR
from tests.support.servers import prometheus
from tests.support.sizes import GIB, MIB

METRIC = "bench_memory_bytes"
LEAKING = 10
"""One service in this many leaks."""
REPLICAS = 20


def history(count, times):
    """Services of twenty replicas each, with a daily cycle and noise."""
    days = (times - times[0]) / DAY
    for number in range(count):
        service = number // REPLICAS
        own, noise = np.random.default_rng([0, service]), np.random.default_rng([1, number])
        leak = own.uniform(40, 150) * (service % LEAKING == 0)
        cycle = own.uniform(0, 40) * np.sin(2 * np.pi * (days + own.random()))
        values = own.uniform(200, 800) + leak * days + cycle + noise.normal(0, own.uniform(1, 10), days.size)
        labels = {"job": f"service-{service}", "instance": f"host-{number}:8080"}
        yield METRIC, labels, times, np.round(values * MIB / 4096) * 4096


def returning(server, times, every, encoding="identity"):
    """Seconds to receive every sample, unread, in as few requests as the server allows."""
    began = time.perf_counter()
    for part in np.array_split(times, len(times) // 4000 + 1):
        asked = {"query": METRIC, "start": part[0], "end": part[-1], "step": every}
        options = {"headers": {"Accept-Encoding": encoding}, "timeout": 600, "trust_env": False}
        with httpx.stream("GET", f"{server.url}/api/v1/query_range", params=asked, **options) as reply:
            reply.raise_for_status()
            assert sum(map(len, reply.iter_raw())) > 10 * len(part), "the steps miss the samples"
    return time.perf_counter() - began


def advising(server, output):
    """Seconds, CPU seconds, and the most memory that the command and its children held together."""
    command = [*ADVISOR, "advise", "--prometheus", server.url, "--query", METRIC, "--replicas-by", "job"]
    began, cpu, most = time.perf_counter(), sum(psutil.Process().cpu_times()[2:4]), 0
    with (
        output.open("w") as file,
        subprocess.Popen([*command, "--limit", str(2 * GIB), "--json"], stdout=file) as run,
    ):
        process, family, polls = psutil.Process(run.pid), [], 0
        while run.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children()] if polls % 10 == 0 else family
                most = max(most, sum(member.memory_info().rss for member in family))
            polls += 1
            time.sleep(0.05)
    assert run.returncode == 0
    return time.perf_counter() - began, sum(psutil.Process().cpu_times()[2:4]) - cpu, most


def with_server_cpu(server, work):
    before = sum(psutil.Process(server.process.pid).cpu_times()[:2])
    return work(), sum(psutil.Process(server.process.pid).cpu_times()[:2]) - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("series", type=int, nargs="?", default=10_000)
    parser.add_argument("--every", type=int, default=600, help="seconds between samples")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    now = just_now()
    times = ticks(now - 7 * DAY, now, arguments.every)
    print(f"Loading {arguments.series:,} series of {len(times):,} samples.", flush=True)
    with (
        tempfile.TemporaryDirectory() as folder,
        prometheus(folder, history=history(arguments.series, times)) as server,
    ):
        output, returned, advised = Path(folder, "advice.json"), [], []
        for _ in range(arguments.rounds):
            returned.append(with_server_cpu(server, lambda: returning(server, times, arguments.every)))
            measured, server_cpu = with_server_cpu(server, lambda: advising(server, output))
            advised.append((*measured, server_cpu))
        packed = returning(server, times, arguments.every, "gzip")
        rows = json.loads(output.read_text())
    bare, bare_cpu = map(statistics.median, zip(*returned, strict=True))
    seconds, cpu, memory, server_cpu = map(statistics.median, zip(*advised, strict=True))
    print(f"Medians of {arguments.rounds} rounds. Memory is the sum of the command's resident processes.")
    print(f"Prometheus returns them  {bare:6.1f} s  (its CPU {bare_cpu:.1f} s)")
    print(f"  with gzip, as clients ask by default, once {packed:6.1f} s")
    print(f"The advisor advises them {seconds:6.1f} s  (its CPU {cpu:.1f} s, Prometheus' {server_cpu:.1f} s)")
    print(f"Ratio {seconds / bare:.2f}, or {seconds / packed:.2f} to gzip (goal: at most 3).")
    print(f"Peak memory {memory / 1e6:.0f} MB (goal: under 500).")
    leaks = np.array([int(row["labels"]["job"].split("-")[1]) % LEAKING == 0 for row in rows])
    aging = np.array([row["verdict"] == "aging" for row in rows])
    found, false = aging[leaks].mean(), aging[~leaks].mean()
    print(f"{len(rows):,} rows. Aging: {found:.1%} of the leaks, {false:.1%} of the rest.")


if __name__ == "__main__":
    main()
