"""Which clock a service ages by: the time since its start, its busy time, or the work that it has done.

The clocks can be told apart only as far as the load has varied. Under a steady load none is favoured.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from estimators.arrays import FloatArray, floats
from estimators.errors import ModelError
from estimators.lives import Lives
from estimators.weibull import fit_weibull

Clock = Literal["time", "busy", "work"]
Counter = tuple[ArrayLike, ArrayLike]
"""Times, and a counter's readings at them. It may reset."""

_FEWEST_CRASHES = 4
_DECISIVE = math.log(30)
"""The log-likelihood ratio by which a clock must beat the other side."""
_BLOCKS = 96
_FEWEST_BLOCKS = 16
_DISTINCT = 4.0
"""Standard errors by which the rejected clock must be excluded."""
_NEAR = 0.35
"""How far the share of growth that follows a clock may be from all or none."""
_WALK_SHARES = (0.0, 0.01, 0.05, 0.2, 0.5, 1.0)
"""The mixtures of random walk and white noise that are tried for the residuals."""


def lives_clock(lives: Lives, readings: Mapping[Clock, FloatArray]) -> Clock | None:
    """The clock on which the crashes are likeliest; None if the lives cannot tell.

    `readings` has each life's total on the busy or the work clock, NaN where it is unknown. A Weibull
    is fitted on each clock. Its density in time is f(total) * total / duration, which makes the
    likelihoods comparable.
    """
    usable = {clock: totals for clock, totals in readings.items() if (totals > 0).any()}
    known = np.all([totals > 0 for totals in usable.values()], axis=0)
    if not usable or np.count_nonzero(known & lives.failed) < _FEWEST_CRASHES:
        return None
    failed, durations = lives.failed[known], lives.durations[known]
    in_time = _log_likelihood(Lives(durations, failed))
    gains = {
        clock: _log_likelihood(Lives(totals[known], failed)) - in_time for clock, totals in usable.items()
    }
    # Few crashes exaggerate a ratio of maximised likelihoods, since two parameters were fitted to them.
    needed = _DECISIVE * failed.sum() / (failed.sum() - 2)
    if max(gains.values()) > needed:
        return _best(gains)
    return "time" if max(gains.values()) < -needed else None


def _log_likelihood(lives: Lives) -> float:
    """That of the logarithms of the durations, which is the same in any unit."""
    if lives.all_fail_at_one_age:
        return 20.0 * lives.failures
    try:
        return lives.log_likelihood(fit_weibull(lives)) + float(np.log(lives.durations[lives.failed]).sum())
    except ModelError:
        return -20.0 * lives.failures


def _best(log_likelihoods: Mapping[Clock, float]) -> Clock:
    """Busy time and work mostly go together. Work is then preferred, as a request limit can be set."""
    return max(log_likelihoods, key=lambda clock: log_likelihoods[clock] + _DECISIVE * (clock == "work"))


@dataclass(frozen=True)
class LeakClock:
    favoured: Clock | None
    """None if the load has varied too little to tell, or if the growth follows no clock alone."""
    growth: Mapping[Clock, float]
    """The mean growth for each second, busy second and request."""


def leak_clock(
    times: ArrayLike, values: ArrayLike, starts: ArrayLike, counters: Mapping[Clock, Counter]
) -> LeakClock:
    """Whether a growing index follows time, or one of the `counters`. `starts` are those of its lives.

    The rises between blocks are regressed on the time and on the counter's advance together, which
    splits the growth between the two. The change in load is a third regressor: memory that comes
    and goes with the load is no leak.
    """
    times, values = _finite(times, values)
    totals = {clock: _without_resets(*_finite(*counter)) for clock, counter in counters.items()}
    totals = {clock: total for clock, total in totals.items() if total[1].size > 1 and total[1][-1] > 0}
    if not totals:
        return LeakClock(None, {})
    first, last = max(at[0] for at, _ in totals.values()), min(at[-1] for at, _ in totals.values())
    covered = (times >= first) & (times <= last)
    times, values = times[covered], values[covered]
    lives = np.searchsorted(np.sort(floats(starts)), times, side="right")
    blocks = _blocks(times, lives)
    joined = np.diff([lives[block.start] for block in blocks]) == 0
    if np.count_nonzero(joined) < _FEWEST_BLOCKS:
        return LeakClock(None, {})

    def rises(series: FloatArray) -> FloatArray:
        return floats(np.diff([series[block].mean() for block in blocks])[joined])

    gained, elapsed = rises(values), rises(times)
    follows = np.diff(np.flatnonzero(joined)) == 1
    growth: dict[Clock, float] = {"time": float(gained.sum() / elapsed.sum())}
    splits: dict[Clock, _Split] = {}
    for clock, (at, total) in totals.items():
        advance = rises(np.interp(times, at, total))
        if advance.sum() > 0 and gained.sum() != 0:
            load = rises(np.interp(times, at, np.gradient(total, at)))
            growth[clock] = float(gained.sum() / advance.sum())
            splits[clock] = _split(gained, elapsed, advance, load, follows)
    by_counter = {clock: split.log_likelihood for clock, split in splits.items() if split.shows(1)}
    if by_counter:
        return LeakClock(_best(by_counter), growth)
    return LeakClock("time" if splits and all(split.shows(0) for split in splits.values()) else None, growth)


@dataclass(frozen=True)
class _Split:
    share: float
    """The share of the growth that follows the counter rather than time."""
    error: float
    log_likelihood: float

    def shows(self, share: int) -> bool:
        """Whether it is near that share, 0 or 1, and excludes the other."""
        return abs(self.share - share) < _NEAR and abs(self.share - (1 - share)) > _DISTINCT * self.error


def _split(
    gained: FloatArray, elapsed: FloatArray, advance: FloatArray, load: FloatArray, follows: ArrayLike
) -> _Split:
    """Generalised least squares. White noise in the levels correlates neighbouring rises by -1/2."""
    count, even = len(gained), elapsed / elapsed.sum()
    excess = advance / advance.sum() - even
    if np.abs(excess).sum() < 1e-6:
        return _Split(0.5, math.inf, -math.inf)
    table = np.column_stack([excess, even, load / (np.abs(load).sum() or 1), gained / gained.sum()])
    white = 2 * np.eye(count) - np.diag(floats(follows), 1) - np.diag(floats(follows), -1)
    found = []
    for walk in _WALK_SHARES:
        root = np.linalg.cholesky(walk * np.eye(count) + (1 - walk) * white)
        whitened = np.linalg.solve(root, table)
        inverse = np.linalg.pinv(whitened[:, :-1])
        weights = inverse @ whitened[:, -1]
        variance = float(np.sum((whitened[:, -1] - whitened[:, :-1] @ weights) ** 2)) / (count - 3) + 1e-30
        log_likelihood = -count / 2 * math.log(variance) - float(np.log(np.diag(root)).sum())
        found.append(_Split(float(weights[0]), math.sqrt(variance * inverse[0] @ inverse[0]), log_likelihood))
    return max(found, key=lambda split: split.log_likelihood)


def _blocks(times: FloatArray, lives: ArrayLike) -> list[slice]:
    """Runs of samples, each within one life and one equal part of the whole span."""
    if not times.size:
        return []
    parts = np.searchsorted(np.linspace(times[0], times[-1], _BLOCKS + 1)[1:-1], times)
    cuts = 1 + np.flatnonzero((np.diff(parts) != 0) | (np.diff(lives) != 0))
    return [slice(start, stop) for start, stop in pairwise([0, *cuts.tolist(), len(times)])]


def _finite(times: ArrayLike, values: ArrayLike) -> tuple[FloatArray, FloatArray]:
    """In order of time, and one for each time."""
    at, read = floats(times), floats(values)
    kept = np.isfinite(at) & np.isfinite(read)
    at, first = np.unique(at[kept], return_index=True)
    return at, read[kept][first]


def _without_resets(times: FloatArray, readings: FloatArray) -> tuple[FloatArray, FloatArray]:
    return times, np.cumsum(np.maximum(np.diff(readings, prepend=readings[:1]), 0))
