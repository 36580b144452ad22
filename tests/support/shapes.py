"""Small made-up histories for the engine's tests."""

import numpy as np

from advisor.core.wording import DAY, HOUR, MINUTE
from tests.support.sizes import GIB, MIB

START = 20_600 * DAY

__all__ = ["DAY", "GIB", "HOUR", "MIB", "MINUTE", "START", "clock", "leak", "white_noise"]


def clock(seconds, step):
    """Ages from 0 to `seconds`."""
    return np.arange(0, seconds + step / 2, step)


def white_noise(ages, size, seed=0):
    return size * np.random.default_rng(seed).standard_normal(ages.size)


def leak(days, seed=0, step=10 * MINUTE):
    """200 MiB and 100 MiB more a day, as a gamma process with some noise: Unix times and bytes."""
    ages = clock(days * DAY, step)
    grown = np.random.default_rng([seed, 1]).gamma(200 * step / DAY, MIB / 2, ages.size).cumsum()
    return START + ages, 200 * MIB + grown + white_noise(ages, 2 * MIB, seed)
