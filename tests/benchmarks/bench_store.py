"""The store's cost for one round of 200 processes, beside bare sqlite3, and its size over a year."""

import contextlib
import random
import sqlite3
import tempfile
import time
from pathlib import Path

import psutil

from advisor.core.wording import DAY, HOUR
from advisor.store import Forecast, Scrape, Store
from collectors.base import Observation, Reading, Run
from tests.support.sizes import MIB

START, EVERY, DOWNSAMPLE_EVERY = 1_767_225_600.0, 15, 300
INDICES = ("memory", "descriptors", "threads")
PROCESSES = 200


def scrape(target, now, run, indices=INDICES):
    readings = {index: Reading(random.uniform(1e8, 2e8), "bytes", 2e9, "the config") for index in indices}
    return Scrape(target, now, Observation(readings, run=run))


@contextlib.contextmanager
def timed(totals, name):
    began = time.process_time()
    yield
    totals[name] = totals.get(name, 0) + time.process_time() - began


def round_cost(directory, hours=4):
    """Four hours are one whole cycle of downsampling, once the first eight are in place."""
    targets = [(f"process-{number}", Run(str(number), START - 1)) for number in range(PROCESSES)]
    cpu, rounds = {}, int(hours * HOUR / EVERY)
    with Store.open(str(directory / "round.db")) as store, contextlib.closing(bare(directory)) as peer:
        for began in range(0, int(8 * HOUR), DOWNSAMPLE_EVERY):
            times = range(began, began + DOWNSAMPLE_EVERY, EVERY)
            store.add(scrape(name, START + after, run) for after in times for name, run in targets)
            store.downsample(START + times[-1])
        for number in range(1, rounds + 1):
            now = START + 8 * HOUR + number * EVERY
            scrapes = [scrape(name, now, run) for name, run in targets]
            with timed(cpu, "add"):
                store.add(scrapes)
            if number * EVERY % DOWNSAMPLE_EVERY == 0:
                with timed(cpu, "downsample"):
                    store.downsample(now)
            with timed(cpu, "peer"), peer:
                values = (r.value for one in scrapes for r in one.observation.readings.values())
                peer.executemany(
                    "INSERT INTO samples VALUES (?, ?, ?)", ((n, now, v) for n, v in enumerate(values))
                )
    add, downsample, other = (1000 * cpu[name] / rounds for name in ("add", "downsample", "peer"))
    ratio = (add + downsample) / other
    print(f"One round of {PROCESSES} processes with {len(INDICES)} indices each, in CPU time:")
    print(f"  storing {add:.2f} ms, and its share of downsampling {downsample:.2f} ms")
    print(f"  bare sqlite3, a row a sample and no downsampling {other:.2f} ms (ours: {ratio:.2f} times)")


def bare(directory):
    connection = sqlite3.connect(directory / "bare.db")
    connection.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
        "CREATE TABLE samples (series, time, value, PRIMARY KEY (series, time)) WITHOUT ROWID"
    )
    return connection


def year(directory):
    """One index, sampled every 15 s and restarted daily. Rounds are stored and downsampled every 2 h."""
    path, stride = directory / "year.db", int(2 * HOUR)
    print("One index over time, with its lives and forecasts:")
    with Store.open(str(path)) as store:
        for began in range(0, int(500 * DAY), stride):
            day, now = int(began // DAY), START + began + stride - EVERY
            run = Run(f"{day:050}", START + day * DAY)
            store.add(scrape("web", START + t, run, INDICES[:1]) for t in range(began, began + stride, EVERY))
            store.keep_forecasts([Forecast("web", "memory", now, run.started + DAY, 0.05)])
            store.downsample(now)
            if (days := (began + stride) / DAY) in (30, 180, 365, 420, 500):
                size = sum(file.stat().st_size for file in directory.glob("year.db*"))
                resident = psutil.Process().memory_info().rss / MIB
                print(
                    f"  day {days:3.0f}: {size / 1e6:.2f} MB on disk (goal: 2), {resident:.1f} MiB resident"
                )
        cpu = {}
        with timed(cpu, "read"):
            points = len(store.samples("web", "memory"))
        print(f"  reading its {points:,} points takes {1000 * cpu['read']:.1f} ms")


if __name__ == "__main__":
    random.seed(1)
    with tempfile.TemporaryDirectory() as scratch:
        year(Path(scratch))
        round_cost(Path(scratch))
