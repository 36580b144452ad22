"""The time that one advice takes, beside SciPy's trend test and slope on the same series."""

import time
from functools import partial

import numpy as np
from scipy import stats

from advisor import advise
from tests.support.simulated import AGING, DAY, HEALTHY, START, live

WEEK = 7 * 144


def best_of(repeats, work):
    """The least CPU time of several runs, in seconds."""
    spent = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        spent.append(time.process_time() - began)
    return min(spent)


def trend_test(times, values):
    stats.kendalltau(times, values)
    stats.theilslopes(values, times)


def series(shape, samples=WEEK):
    """The first week of a service, or its whole life if that is shorter, at so many samples."""
    life = live(shape, seed=1)
    taken = life.values > 0
    times = np.linspace(START, min(START + 7 * DAY, life.times[-1]), samples)
    return times, np.interp(times, life.times[taken], life.values[taken]), 1.2 * life.limit


def main():
    print(f"CPU time on {WEEK} samples of each simulated shape, beside kendalltau plus theilslopes")
    for name, shapes in (("aging", AGING), ("healthy", HEALTHY)):
        ours, peers = [], []
        for times, values, limit in map(series, shapes):
            ours.append(best_of(30, partial(advise, times, values, limit=limit)))
            peers.append(best_of(3, partial(trend_test, times, values)))
        ratios = np.divide(peers, ours)
        print(
            f"{name:8} advisor {1e3 * np.mean(ours):.2f} ms, SciPy {1e3 * np.mean(peers):.1f} ms:"
            f" {np.mean(peers) / np.mean(ours):.1f} times faster ({ratios.min():.1f} on the slowest shape)"
        )
    for samples in (10_000, 100_000, 1_000_000):
        times, values, limit = series(AGING[0], samples)
        spent = best_of(5, partial(advise, times, values, limit=limit))
        print(f"{samples:9,} samples: {1e3 * spent:6.1f} ms, {1e9 * spent / samples:4.0f} ns a sample")


if __name__ == "__main__":
    main()
