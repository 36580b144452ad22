"""The shape of a slowdown: level, then steadily slower, then perhaps level again."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray, floats

POWERS = (-1, 0, 1)
"""The rate falls linearly, as in the papers; it falls exponentially; the time per request rises linearly."""
_BLOCKS = 48
_STEPS = 8
_BEND = 14.0
"""What an onset or an end must gain in twice the log-likelihood. Much, since neighbours are correlated."""
_MILDER = 5.0
"""The same for each step to a power that forecasts a later saturation."""
_SLOWEST = 1e6


@dataclass(frozen=True)
class Decline:
    """With s the seconds per request, (s / fresh)^power is linear in age between `onset` and `end`."""

    fresh: float
    power: int
    rate: float
    """The relative growth of s per second, at the onset."""
    onset: float = 0.0
    end: float = math.inf

    def slowdown(self, age: ArrayLike) -> FloatArray:
        """s / fresh."""
        grown = self.rate * (np.clip(floats(age), self.onset, self.end) - self.onset)
        if self.power == 0:
            return np.exp(np.minimum(grown, math.log(_SLOWEST)))
        return np.maximum(1 + self.power * grown, 1 / _SLOWEST) ** self.power

    def age_at(self, slowdown: ArrayLike) -> FloatArray:
        """The inverse of `slowdown`, as if there were no `end`."""
        return self.onset + _straighten(np.log(floats(slowdown)), self.power) / self.rate


def fit_decline(ages: FloatArray, logs: FloatArray, *, known: bool = False) -> Decline:
    """The best of a grid of shapes for the logarithms of the seconds per request.

    A decline that is already `known` has ended only if it has been level for half of the ages.
    """
    x, y = medians(ages, logs, _BLOCKS)
    y = _without_spikes(y)
    centre = float(np.median(y))
    bends = np.linspace(x[0], x[-1], 13).tolist()
    best, lowest = Decline(math.exp(centre), 0, 0.0), math.inf
    for power, onset, end in product(POWERS, [0.0, *bends[1:-2]], [math.inf, *bends[1 : 7 if known else -2]]):
        run = np.clip(x, onset, end) - onset
        if end <= onset or not np.ptp(run):
            continue
        # The weights make this least squares in the logarithms, to first order.
        slope, start = _line(run, _straighten(y - centre, power), np.exp(-2 * power * (y - centre)))
        scale = 1 + power * start
        if scale <= 0:
            continue
        fresh = math.exp(centre) * (scale**power if power else math.exp(start))
        decline = Decline(fresh, power, slope / scale, onset, end)
        misfit = float(np.mean((y - np.log(fresh * decline.slowdown(x))) ** 2))
        score = len(x) * math.log(misfit + 1e-6) + _MILDER * power + _BEND * ((onset > 0) + (end < math.inf))
        if score < lowest:
            best, lowest = decline, score
    return best


def steadiness(ages: FloatArray, logs: FloatArray, whole: float) -> float:
    """Student's t for the rises between successive eighths of the ages, on the scale that suits them best.

    One step gives about 1 whatever its size, a cycle about 0, and a random walk Student's distribution.
    It is 0 unless the rises, leaving out the largest, make up a third of the `whole` to be explained.
    """
    x, y = medians(ages, logs, _STEPS) if len(ages) >= 2 * _STEPS else (ages[:0], logs[:0])
    if len(x) < _STEPS - 2 or y[-1] - y[0] - np.diff(y).max() < whole / 3:
        return 0.0
    rises = np.diff([_straighten(y - y.mean(), power) for power in POWERS]) / np.diff(x) * np.ptp(x)
    variances = rises.var(axis=1, ddof=1)
    # Independent noise in each stretch makes the rises uneven, but does not add up over them.
    white_noise = (1.4826 * np.median(np.abs(np.diff(logs)))) ** 2 * (math.pi / 2) * len(x) / len(ages)
    noise_in_rises = white_noise * (len(x) - 1) ** 2 * np.exp(2 * np.outer(POWERS, y - y.mean())).mean(axis=1)
    persistent = np.maximum(variances - noise_in_rises, variances / 4) + noise_in_rises / (len(x) - 1)
    return float((rises.mean(axis=1) / np.sqrt(persistent + 1e-12)).max()) * math.sqrt(len(x) - 1)


def medians(ages: FloatArray, values: FloatArray, blocks: int) -> tuple[FloatArray, FloatArray]:
    """The median age and value in each of some equal ranges of age, less those that are empty."""
    places = np.searchsorted(np.linspace(ages.min(), ages.max(), blocks + 1)[1:-1], ages)
    members = [places == place for place in np.unique(places)]
    return floats([np.median(ages[one]) for one in members]), floats(
        [np.median(values[one]) for one in members]
    )


def _straighten(logs: FloatArray, power: int) -> FloatArray:
    """Box and Cox's transform."""
    return np.expm1(power * logs) / power if power else logs


def _line(x: FloatArray, y: FloatArray, weights: FloatArray) -> tuple[float, float]:
    shares = weights / weights.sum()
    offsets = x - shares @ x
    slope = float(shares @ (offsets * y) / (shares @ offsets**2 + 1e-300))
    return slope, float(shares @ (y - slope * x))


def _without_spikes(values: FloatArray) -> FloatArray:
    """Running medians of five, which leave a rise as it is, with Tukey's rule for the ends."""
    if len(values) < 8:
        return values
    smooth = values.copy()
    smooth[2:-2] = np.median(np.lib.stride_tricks.sliding_window_view(values, 5), axis=1)
    for end, inward in ((1, 1), (0, 1), (-2, -1), (-1, -1)):
        near, far = smooth[end + inward], smooth[end + 2 * inward]
        smooth[end] = np.median([values[end], near, 3 * near - 2 * far])
    return smooth
