"""Write the example data files beside this script. All of them are simulated, from a fixed seed."""

import gzip
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
HOUR, DAY, MIB = 3600, 86_400, 2**20
START = datetime(2026, 3, 2, tzinfo=UTC).timestamp()
RANDOM = np.random.default_rng(1)


def stamp(age: float, form: str = "%Y-%m-%dT%H:%M:%SZ") -> str:
    return datetime.fromtimestamp(START + age, UTC).strftime(form)


def daily(ages: Array) -> Array:
    """A load between 0.4 and 1.6, highest at 15:00."""
    return 1 + 0.6 * np.sin(2 * np.pi * (ages / DAY - 9 / 24))


def memory(ages: Array, fresh: float, leak_a_day: float) -> Array:
    """In MiB: a warm-up, a leak, memory that follows the load, and noise."""
    warm = fresh * (1 - 0.3 * np.exp(-ages / HOUR))
    return warm + leak_a_day * ages / DAY + 20 * daily(ages) + RANDOM.normal(0, 6, ages.size)


def leak() -> Iterable[str]:
    ages = np.arange(0.0, 7 * DAY, 600)
    yield "time,memory_mib"
    yield from (f"{stamp(age)},{level:.1f}" for age, level in zip(ages, memory(ages, 650, 96), strict=True))


def grafana() -> Iterable[str]:
    ages = np.arange(0.0, 7 * DAY, 1800)
    yield '"Time","web","db"'
    for age, web, db in zip(ages, memory(ages, 650, 96), memory(ages, 900, 0), strict=True):
        yield f"{stamp(age, '%Y-%m-%d %H:%M:%S')},{web:.0f} MiB,{db:.0f} MiB"


def pidstat() -> Iterable[str]:
    ages = np.arange(0.0, DAY, 300)
    processes = {"nginx": (812, memory(ages, 180, 0)), "php-fpm": (944, memory(ages, 300, 240))}
    yield f"Linux 6.1.0 (example) \t{stamp(0, '%Y-%m-%d')} \t_x86_64_\t(4 CPU)"
    for row, age in enumerate(ages):
        time = stamp(age, "%H:%M:%S")
        yield f"\n{time}      UID       PID  minflt/s  majflt/s     VSZ     RSS   %MEM  Command"
        for name, (pid, levels) in processes.items():
            rss, share = 1024 * levels[row], levels[row] / 81.92
            yield f"{time}       33 {pid:9}      1.20      0.00 2097152 {rss:7.0f} {share:6.2f}  {name}"


def lives() -> Iterable[str]:
    """Weibull lives of about four days. Every fifth is cut short by a deploy."""
    yield "duration,failed"
    for number, hours in enumerate(105 * RANDOM.weibull(5, 15), start=1):
        yield f"{hours:.1f}h,1" if number % 5 else f"{hours * RANDOM.uniform(0.3, 0.9):.1f}h,0"


def crashes() -> Iterable[str]:
    return map(stamp, np.cumsum(40 * HOUR * RANDOM.weibull(4, 20)))


def requests() -> Iterable[str]:
    """One worker that leaks 1.2 KiB with each request, and is twice as slow after two million."""
    ages = np.arange(0.0, 4 * DAY, 300)
    arrived = RANDOM.poisson(300 * 8 * daily(ages))
    served = np.cumsum(arrived)
    busy = np.cumsum(arrived * 0.02 * (1 + served / 2e6) * RANDOM.lognormal(0, 0.03, ages.size))
    levels = memory(ages, 400, 0) + 1.2 * 1024 * served / MIB
    yield "time,requests,busy_seconds,memory_mib"
    for age, count, seconds, level in zip(ages, served, busy, levels, strict=True):
        yield f"{stamp(age)},{count},{seconds:.1f},{level:.1f}"


def crashing() -> Iterable[str]:
    """Twelve lives that end at 2 GiB. Each release leaks at its own rate."""
    yield "time,memory_mib"
    ages, began = np.arange(0.0, 30 * DAY, HOUR), 0.0
    for rate in RANDOM.uniform(100, 400, 12):
        levels = memory(ages, 650, rate)
        last = int(np.argmax(levels >= 2048))
        yield from (f"{stamp(began + ages[row])},{min(levels[row], 2048):.0f}" for row in range(last + 1))
        began += ages[last] + HOUR


FILES = {
    "memory.csv": leak,
    "grafana-export.csv": grafana,
    "pidstat.txt.gz": pidstat,
    "lives.csv": lives,
    "crashes.txt": crashes,
    "requests.csv": requests,
    "crashing.csv": crashing,
}

if __name__ == "__main__":
    for name, lines in FILES.items():
        data = "".join(f"{line}\n" for line in lines()).encode()
        Path(__file__).with_name(name).write_bytes(
            gzip.compress(data, mtime=0) if name.endswith(".gz") else data
        )
