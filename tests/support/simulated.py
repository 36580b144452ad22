"""Simulated services whose truth is known, for the accuracy benchmark and the engine's tests.

A shape gives, at each age in days, the share of the room under the limit that is lost for good and the
share that is in passing use. A service crashes when the two add up to 1.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

DAY = 86_400.0
START = 1_780_000_000.0
HORIZON = 100.0


@dataclass
class World:
    """What a shape draws from. `own` is the same in every life of a service, `random` is not."""

    days: np.ndarray
    own: np.random.Generator
    random: np.random.Generator

    @property
    def tick(self):
        return self.days[1]

    def between(self, low, high):
        return low * (high / low) ** self.own.random()

    def ar1(self, days):
        """Ornstein-Uhlenbeck noise of unit variance."""
        kept = np.exp(-self.tick / days)
        shocks = self.random.standard_normal(self.days.size) * np.sqrt(1 - kept**2)
        return lfilter([1], [1, -kept], shocks, zi=[kept * self.random.standard_normal()])[0]

    def leak(self, rate=1.0, unevenness=(0.01, 0.08)):
        """A gamma process whose time to fill the room varies by `unevenness`."""
        fills, shape = self.between(5, 30), self.between(*unevenness) ** -2
        work = np.broadcast_to(rate * self.tick / fills, self.days.shape)
        return np.cumsum(self.random.gamma(shape * work + 1e-12)) / shape

    def office_load(self):
        clock = self.days + 7 * self.own.random()
        hours = np.clip(1.6 * np.sin(np.pi * (clock % 1)) ** 2 - 0.3, 0.05, 1)
        return hours * np.where(clock % 7 < 5, 1, self.own.uniform(0.25, 0.9))

    def spikes(self, per_day, size):
        """Brief jobs of lognormal size."""
        starts = self.random.random(self.days.size) < per_day * self.tick
        return size * np.minimum(starts * self.random.lognormal(0, 0.4, self.days.size), 2.5)

    def sawtooth(self):
        return (self.days / self.between(0.01, 0.2) + 0.3 * self.ar1(0.3)) % 1


def plain_leak(w):
    return w.leak(), 0


def lumpy_leak(w):
    return w.leak(unevenness=(0.12, 0.35)), 0


def leak_with_load(w):
    load = w.office_load()
    return w.leak(load / load.mean()), w.own.uniform(0.03, 0.2) * load


def leak_under_a_sawtooth(w):
    return w.leak(), w.own.uniform(0.1, 0.45) * w.sawtooth()


def leak_under_spikes(w):
    return w.leak(), w.spikes(w.between(1, 10), w.own.uniform(0.03, 0.15))


def leak_under_drift(w):
    return w.leak(), w.own.uniform(0.01, 0.05) * w.ar1(w.between(0.1, 1))


def leak_and_a_deploy(w):
    return w.leak() + w.own.uniform(0.08, 0.25) * (w.days > w.random.uniform(0.5, 5)), 0


def nightly_stairs(w):
    return np.floor(w.days + w.own.random()) / w.between(8, 30), 0


def leak_after_a_cache(w):
    cache = w.own.uniform(0.2, 0.45)
    return cache * np.minimum(w.days / w.between(0.1, 1), 1) + (1 - cache) * w.leak(), 0


def compounding(w):
    steepness = w.own.uniform(1, 3)
    return np.expm1(steepness * np.minimum(w.leak(), 2)) / np.expm1(steepness), 0


def slowing_leak(w):
    return w.leak() ** w.own.uniform(0.6, 0.9), 0


def change_of_pace(w):
    before = w.own.choice([0, 0.3, 2.5])
    return w.leak(np.where(w.days < w.random.uniform(1, 8) / (1 + 2 * before), before, 1)), 0


def idle(w):
    return 0, 0


def office_hours(w):
    return 0, w.own.uniform(0.15, 0.6) * w.office_load() * np.exp(0.1 * w.ar1(0.5))


def collected_heap(w):
    return 0, w.own.uniform(0.3, 0.85) * w.sawtooth()


def spiky_jobs(w):
    return 0, w.spikes(w.between(0.5, 20), w.own.uniform(0.1, 0.35))


def slow_cache(w):
    return w.own.uniform(0.4, 0.85) * w.days / (w.days + w.between(0.02, 0.3)), 0


def cache_under_a_sawtooth(w):
    return w.own.uniform(0.2, 0.5) * np.tanh(w.days / w.between(0.05, 0.6)), 0.3 * w.sawtooth()


def two_deploys(w):
    return sum(w.own.uniform(-0.1, 0.35) * (w.days > w.random.uniform(0.5, 20)) for _ in range(2)) + 0.2, 0


def deploy_with_warm_up(w):
    since = np.maximum(w.days - w.random.uniform(1, 15), 0)
    return w.own.uniform(0.15, 0.5) * -np.expm1(-since / w.between(0.02, 0.2)), 0


def rotated_log(w):
    return 0, w.own.uniform(0.3, 0.85) * ((w.days + w.own.random()) % 1)


def high_water_mark(w):
    return np.maximum.accumulate(w.own.uniform(0.05, 0.12) * w.random.gamma(3, 0.5, w.days.size)).clip(
        0, 0.9
    ), 0


def slow_drift(w):
    return 0.35, w.own.uniform(0.02, 0.07) * w.ar1(w.between(0.2, 2))


def weekday_batch(w):
    clock = w.days + 7 * w.own.random()
    return 0, w.own.uniform(0.3, 0.8) * (clock % 1 < w.own.uniform(0.05, 0.4)) * (clock % 7 < 5)


AGING = [
    plain_leak, lumpy_leak, leak_with_load, leak_under_a_sawtooth, leak_under_spikes, leak_under_drift,
    leak_and_a_deploy, nightly_stairs, leak_after_a_cache, compounding, slowing_leak, change_of_pace,
]  # fmt: skip
HEALTHY = [
    idle, office_hours, collected_heap, spiky_jobs, slow_cache, cache_under_a_sawtooth,
    two_deploys, deploy_with_warm_up, rotated_log, high_water_mark, slow_drift, weekday_batch,
]  # fmt: skip


@dataclass(frozen=True)
class Life:
    """The samples that were taken, with their gaps and failures, and the truth behind them."""

    times: np.ndarray
    values: np.ndarray
    lost: np.ndarray
    limit: float
    crash: float
    """Infinite for a life that outlasts the simulation."""


def live(shape, seed, number=0, start=START):
    """Life `number` of the service that `seed` picks. The name of the shape is part of the seed."""
    own, random = (
        np.random.default_rng([seed, *shape.__name__.encode()]),
        np.random.default_rng([seed, number, 7]),
    )
    step = own.choice([300.0, 600.0, 900.0])
    limit, base, noise = 2.0 ** own.integers(28, 36), own.uniform(0.08, 0.35), 0.001 * 8 ** own.random()
    world = World(np.arange(0, HORIZON, step / DAY), own, random)
    lost, passing = (np.broadcast_to(part, world.days.shape) for part in shape(world))
    used = lost + passing + noise * world.ar1(0.01)
    times, values = start + DAY * world.days, limit * (base + (1 - base) * used)
    crash = times[np.argmax(used >= 1)] if used.max() >= 1 else np.inf
    outage = random.uniform(0, 20)
    taken = (times < crash) & (random.random(times.size) > 0.02) & (np.abs(world.days - outage) > 0.1)
    values[random.random(times.size) < 0.003] = 0
    return Life(times[taken], values[taken], lost[taken], limit, crash)
