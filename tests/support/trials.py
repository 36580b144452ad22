"""Advice held against the truth: on simulated services, and on the recorded traces."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import advisor
from tests.support.simulated import AGING, DAY, START, live

RECORDED = Path(__file__).parents[1] / "data" / "recorded"
RECORDED_AGING = ["cpython_rss_leak", "jvm_g1_heap_leak"]
RECORDED_HARD = {"node_rss_leak": "peak", "jvm_serial_heap_leak": "floor", "jvm_serial_rss_leak": "peak"}
"""Leaks that hardly show, or show only in the floor, with what each would crash on."""
RECORDED_HEALTHY = [
    "cpython_rss_ok", "cpython_rss_cache", "cpython_rss_batch",
    "jvm_g1_heap_ok", "jvm_serial_heap_ok", "node_rss_ok",
]  # fmt: skip


@dataclass(frozen=True)
class Look:
    advice: advisor.Advice
    left: float | None
    """The time that was really left; None for a healthy service."""


def recorded(name):
    return np.loadtxt(RECORDED / f"{name}.csv", delimiter=",", skiprows=1, unpack=True)


def simulated_looks(shape, seed, advise=advisor.advise):
    """An aging service when 45%, 60% and 75% of its room is lost; a healthy one on days 2, 5, 11 and 25."""
    life = live(shape, seed)
    if shape in AGING:
        ends = np.searchsorted(np.maximum.accumulate(life.lost), (0.45, 0.6, 0.75)) + 1
    else:
        ends = np.searchsorted(life.times, START + DAY * np.array([2, 5, 11, 25]))
    return [
        Look(
            advise(life.times[:end], life.values[:end], limit=life.limit),
            life.crash - life.times[end - 1] if shape in AGING else None,
        )
        for end in ends
        if end < life.times.size and life.times[end] > START + 1.9 * DAY
    ]


def recorded_looks(name, advise=advisor.advise):
    """At each tenth of the trace from 30% to 80%.

    A leaking one crashes at the highest sample of its second half, or a heap at the top of its floor.
    """
    times, values = recorded(name)
    aging, crash_on = name not in RECORDED_HEALTHY, RECORDED_HARD.get(name, "peak")
    fatal = np.minimum.accumulate(values[::-1])[::-1][: -values.size // 20] if crash_on == "floor" else values
    last = fatal.size // 2 + int(np.argmax(fatal[fatal.size // 2 :])) if aging else values.size - 1
    limit = fatal[last] if aging else 1.25 * values.max()
    return [
        Look(
            advise(times[:end], values[:end], limit=limit, crash_on=crash_on),
            times[last] - times[end - 1] if aging else None,
        )
        for end in (last * np.arange(3, 9) // 10)
    ]


def figures(looks):
    """Shares of the looks, by name; a measure that no look bears on is left out."""
    flagged = [(look.advice, look.left) for look in looks if look.left and look.advice.verdict == "aging"]
    waits = [(np.inf if a.restart_in_seconds is None else a.restart_in_seconds) / left for a, left in flagged]
    measures = {
        "found": [look.advice.verdict == "aging" for look in looks if look.left],
        "false alarms": [look.advice.verdict == "aging" for look in looks if not look.left],
        "late": [wait >= 1 for wait in waits],
        "covered": [a.crash_earliest_seconds <= left <= a.crash_latest_seconds for a, left in flagged],
    }
    shares = {name: float(np.mean(values)) for name, values in measures.items() if values}
    return shares | ({"time used": float(np.median(np.minimum(waits, 1)))} if waits else {})
