"""The counters of made-up services, as an endpoint would show them."""

import numpy as np

from advisor.analysis.history import History
from advisor.analysis.method import Subject
from advisor.core.life import Life

HOUR, DAY = 3600.0, 86_400.0
EPOCH = 1_700_000_000.0


def daily(mean, swing=0.6, phase=0.0):
    return lambda time: mean * (1 + swing * np.sin(2 * np.pi * time / DAY + phase))


def history(
    seconds_per_request, *, span, load=50.0, every=60.0, restarts=(), marked=True, noise=0.03, seed=0
):
    """Poisson requests and exponential service times, whose mean also wanders by `noise`.

    `seconds_per_request(age, count, time, rate)` takes arrays, and times count from the first start.
    """
    random = np.random.default_rng(seed)
    time = np.arange(every, span, every)
    rate = load(time) if callable(load) else np.full_like(time, load)
    starts = np.array([0.0, *restarts])
    life = np.searchsorted(starts, time) - 1
    served = random.poisson(rate * every)

    def counter(gains):
        totals = np.cumsum(gains)
        return totals - np.append(0, totals)[np.searchsorted(life, life)]

    requests = counter(served).astype(float)
    mean = seconds_per_request(time - starts[life], requests, time, rate)
    busy = counter(random.gamma(served, mean * np.exp(noise * wander(random, len(time), 10))))
    ends = [*(EPOCH + starts[1:] - 5), None]
    lives = [
        Life(str(start), float(EPOCH + start), end and float(end), end and "restart")
        for start, end in zip(starts, ends, strict=True)
    ]
    counters = {"requests": History(EPOCH + time, requests), "busy_seconds": History(EPOCH + time, busy)}
    return Subject(now=float(EPOCH + time[-1]), counters=counters, lives=lives if marked else ())


def wander(random, size, memory):
    """Gaussian noise of variance 1 that forgets over `memory` samples."""
    from scipy.signal import lfilter

    keep = np.exp(-1 / memory)
    shocks = random.standard_normal(size) * np.sqrt(1 - keep**2)
    return lfilter([1], [1, -keep], shocks, zi=[keep * random.standard_normal()])[0]
