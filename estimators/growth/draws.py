"""The fixed, evenly spread random numbers behind every forecast, so that equal data gives equal advice."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gdtrib, ndtr, ndtri, stdtrit

from estimators.arrays import FloatArray

COUNT = 1024
_LOG_ROOMS = np.arange(-8, 14.1, 0.5)


@dataclass(frozen=True)
class Draws:
    """One value per sample path in each field."""

    entry: FloatArray  # uniform
    moment: FloatArray  # uniform
    growth: FloatArray  # normal
    level: FloatArray  # normal
    process: FloatArray  # normal
    unevenness: FloatArray  # normal
    drift: FloatArray  # Student's t
    peak: FloatArray  # exponential
    step_wait: FloatArray  # exponential
    step_size: FloatArray  # exponential


@cache
def draws() -> Draws:
    """A Kronecker sequence, with each coordinate moved to the centres of `COUNT` equal strata."""
    strides = np.sqrt([2.0, 3, 5, 7, 11, 13, 17, 19, 23, 29])
    points = np.outer(strides, np.arange(1, COUNT + 1)) % 1
    uniform = (points.argsort().argsort() + 0.5) / COUNT
    growth, level, process = ndtri(uniform[2:5])
    peak, wait, size = -np.log(uniform[6:9])
    unevenness, drift = ndtri(uniform[9]), stdtrit(4, uniform[5])
    return Draws(uniform[0], uniform[1], growth, level, process, unevenness, drift, peak, wait, size)


@cache
def _passage_table() -> FloatArray:
    """log(a / x) for each draw and room x, where a is the shape at which P(Gamma(a) < x) is the draw's."""
    scores = np.linspace(-3.4, 3.4, 35)
    rooms = np.exp(_LOG_ROOMS)[:, None]
    coarse = np.log(gdtrib(1.0, ndtr(scores), rooms) / rooms)
    return np.array([np.interp(draws().process, scores, row) for row in coarse])


def passage_stretch(rooms: FloatArray) -> FloatArray:
    """When a gamma process first passes `rooms` times its scale, over when its mean does."""
    place = (np.log(np.clip(rooms, *np.exp(_LOG_ROOMS[[0, -2]]))) - _LOG_ROOMS[0]) / 0.5
    row = place.astype(np.intp)
    table, at = _passage_table().ravel(), row * COUNT + np.arange(COUNT)
    below = table[at]
    stretch: FloatArray = np.exp(below + (place - row) * (table[at + COUNT] - below))
    return stretch
