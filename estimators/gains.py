"""The gains of a real index that last, as the gamma process and the shock model need them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth.fit import fit_growth
from estimators.growth.trace import Trace

_EVIDENT = 2.0
"""Log odds of growth below which an index that also falls has nothing to fit."""
_NOISE = 6.0
"""A step is this many times the usual move: four standard deviations of Gaussian noise."""
_FINE = 20.0
"""Rounding does no harm to gains that are this many times the index's resolution."""
_FEWEST_POOLS = 20


@dataclass(frozen=True)
class Gains:
    """What the index gained between each pair of ages, in any number of lives."""

    starts: FloatArray
    ends: FloatArray
    sizes: FloatArray
    as_read: bool
    """Whether these are the samples' own differences, because the index never fell within a life."""

    @property
    def spans(self) -> FloatArray:
        return self.ends - self.starts

    @property
    def rate(self) -> float:
        return float(self.sizes.sum() / self.spans.sum()) if self.sizes.size else 0.0

    @property
    def level_off(self) -> bool:
        """Whether next to nothing was gained in the later half of the ages."""
        later = self.sizes[self.ends > self.ends.max(initial=0) / 2]
        return bool(later.sum() <= 0.02 * self.sizes.sum())

    def resolved(self) -> "Gains":
        """Neighbours pooled, where the index moves by a few whole units such as pages, or not at all."""
        seen = self.sizes[self.sizes > 0]
        if not self.as_read or len(seen) in (0, len(self.sizes)) or seen.mean() >= _FINE * seen.min():
            return self
        length = min(math.ceil(_FINE * seen.min() / self.sizes.mean()), len(self.sizes) // _FEWEST_POOLS)
        if length < 2:
            return self
        new_lives = np.flatnonzero(self.starts[1:] != self.ends[:-1]) + 1
        firsts = np.union1d(np.arange(0, len(self.sizes), length), new_lives)
        ends = self.ends[np.append(firsts[1:], 0) - 1]
        return replace(self, starts=self.starts[firsts], ends=ends, sizes=np.add.reduceat(self.sizes, firsts))


def trend_gains(lives: Sequence[Trace]) -> Gains:
    """Where the index also falls: the rises that are never given back, block by block, after warm-up."""
    return _joined([_gains(life) for life in lives], lives)


def trend_steps(lives: Sequence[Trace]) -> Gains:
    """Sample by sample, the rises that stand out from the noise and are never given back; otherwise 0."""
    return _joined([_steps(life) for life in lives], lives)


def _rises(life: Trace) -> bool:
    return bool((np.diff(life.values) >= 0).all())


def _never_undercut(values: FloatArray) -> FloatArray:
    return np.minimum.accumulate(values[::-1])[::-1]


def _gains(life: Trace) -> tuple[FloatArray, FloatArray]:
    if _rises(life):
        return life.times - life.times[0], np.diff(life.values)
    fit = fit_growth(life)
    if fit is None or fit.growth is None or fit.log_odds < _EVIDENT:
        return np.zeros(1), np.zeros(0)
    times, levels = fit.growth.trend_levels()
    return times - life.times[0], np.diff(_never_undercut(levels))


def _steps(life: Trace) -> tuple[FloatArray, FloatArray]:
    moves = np.diff(life.values)
    if not _rises(life):
        kept = np.diff(_never_undercut(life.values))
        moves = np.where((moves > _NOISE * np.median(np.abs(moves))) & (kept > moves / 3), moves, 0)
    return life.times - life.times[0], moves


def _joined(paths: Sequence[tuple[FloatArray, FloatArray]], lives: Sequence[Trace]) -> Gains:
    parts = zip(*((ages[:-1], ages[1:], sizes) for ages, sizes in paths), strict=True)
    starts, ends, sizes = map(np.concatenate, parts)
    return Gains(starts, ends, sizes, all(map(_rises, lives)))
