"""A simulated fleet on which advice is left switched on, and obeyed.

Every machine has a daily load, noise and spikes with a Pareto tail. Some also have busy spells of hours or
days, a lasting change of level, dips, or a baseline several times their headroom. No machine reaches its
limit without a leak.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

import advisor
from tests.support.simulated import DAY, START

STEP = 600.0
PER_DAY = int(DAY / STEP)
BETWEEN_ROUNDS = 4 * 3600.0
CRASH_COST = 10
_ROUND = int(BETWEEN_ROUNDS / STEP)


@dataclass(frozen=True)
class Machine:
    load: np.ndarray
    leaked: np.ndarray
    """The running total, of which a life holds what was added since its start."""
    limit: float
    knows_restarts: bool
    """If not, it is asked as a fleet query does: about the past week, with nothing marked."""


@dataclass(frozen=True)
class Outcome:
    restarts: int = 0
    crashes: int = 0
    warned: bool = False
    """A restart was at some time advised within two days."""
    called_aging: bool = False


def machine(seed, leaks, days=30):
    random = np.random.default_rng([seed, 2024])
    clock = np.arange(days * PER_DAY) / PER_DAY + random.uniform(0, 7)

    def between(low, high):
        return low * (high / low) ** random.random()

    def spells(per_day, length):
        """1 during spells of about `length` days, else 0."""
        busy = np.zeros(clock.size)
        for first in np.flatnonzero(random.random(clock.size) < per_day / PER_DAY):
            busy[first : first + 1 + int(random.exponential(length) * PER_DAY)] = 1
        return busy

    daily = np.sin(np.pi * clock) ** 2 * np.where(clock % 7 < 5, 1, random.uniform(0.4, 1))
    noise = lfilter([1], [1, -random.uniform(0, 0.9)], random.standard_normal(clock.size))
    spikes = spells(between(0.2, 10), 0.01) * random.pareto(random.uniform(1.5, 4), clock.size).clip(0, 20)
    load = 1 + between(0.02, 0.6) * daily + between(0.005, 0.1) * noise + between(0.05, 0.8) * spikes
    load += (random.random() < 0.25) * between(0.2, 1.5) * spells(between(0.1, 1), between(0.1, 1.5))
    load += (random.random() < 0.25) * random.uniform(-0.3, 0.5) * (clock > random.choice(clock))
    load *= 1 - (random.random() < 0.25) * 0.6 * spells(0.2, 0.02)
    load = np.maximum(load, 0.05)
    limit = load.max() * between(1.2, 3)
    headroom, shape = limit - np.median(load), between(30, 3000)
    leaked = np.cumsum(random.gamma(shape / (between(3, 20) * PER_DAY), headroom / shape, clock.size))
    baseline = (random.random() < 0.3) * between(2, 20) * headroom
    return Machine(load + baseline, leaks * leaked, limit + baseline, knows_restarts=seed % 2 == 0)


def follow(machine, rule):
    """Ask `rule` at every round, and restart when it says so. With None, every crash is foreseen."""
    times, values = START + STEP * np.arange(machine.load.size), machine.load + machine.leaked
    starts, restarts, crashes, warned, called = [], 0, 0, False, False
    for now in range(len(times) - 1):
        due = False
        if values[now] >= machine.limit:
            crashes += 1
        elif now % _ROUND or not now:
            continue
        elif rule is None:
            due = values[now : now + _ROUND + 1].max() >= machine.limit
        else:
            due, wait, aging = rule(machine, times[: now + 1], values[: now + 1], starts)
            warned, called = warned or wait < 2 * DAY, called or aging
        restarts += due
        if due or values[now] >= machine.limit:
            values[now + 1 :] = machine.load[now + 1 :] + machine.leaked[now + 1 :] - machine.leaked[now]
            starts.append(times[now + 1])
    return Outcome(int(restarts), crashes, warned, called)


def advised(machine, times, values, starts):
    """A rule gives whether a restart is due, the seconds until one is, and whether it sees aging."""
    seen = slice(None if machine.knows_restarts else -7 * PER_DAY, None)
    restarts = starts if machine.knows_restarts else None
    advice = advisor.advise(
        times[seen], values[seen], limit=machine.limit, restarts=restarts, interval=BETWEEN_ROUNDS
    )
    wait = np.inf if advice.restart_in_seconds is None else advice.restart_in_seconds
    return advice.due, wait, advice.verdict == "aging"


def _this_life(times, values, starts, seconds):
    first = times.searchsorted(max([times[-1] - seconds, *starts[-1:]]))
    return times[first:] - times[-1], values[first:]


def threshold(share):
    """Restart once a reading of the last round is above this share of the limit."""

    def rule(machine, times, values, starts):
        due = _this_life(times, values, starts, BETWEEN_ROUNDS)[1].max() >= share * machine.limit
        return due, 0 if due else np.inf, due

    return rule


def line(hours, days_ahead, share):
    """Restart when above a share of the limit, and a line through the last hours meets it soon."""

    def rule(machine, times, values, starts):
        ages, seen = _this_life(times, values, starts, hours * 3600)
        if seen.size < 3 or seen[-1] < share * machine.limit:
            return False, np.inf, False
        centred = ages - ages.mean()
        slope = centred @ seen / (centred @ centred)
        wait = (machine.limit - seen.mean()) / slope + ages.mean() - days_ahead * DAY if slope > 0 else np.inf
        return wait <= 0, wait, wait <= 0

    return rule


def cost(outcomes):
    return sum(outcome.restarts + CRASH_COST * outcome.crashes for outcome in outcomes)
