"""The gains of a real index that last, as the gamma process and the shock model need them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth.fit import fit_growth
from estimators.growth.trace import Trace

_EVIDENT = 2.0
"""Log odds of growth below which an index that also falls has nothing to fit."""
_NOISE = 6.0
"""A step is this many times the usual move: four standard deviations of Gaussian noise."""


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
    def pace(self) -> float:
        return float(self.sizes.sum() / self.spans.sum()) if self.sizes.size else 0.0


def lasting_gains(lives: Sequence[Trace]) -> Gains:
    """Where the index also falls: the rises that are never given back, block by block, after warm-up."""
    return _joined([_lasting(life) for life in lives], lives)


def lasting_steps(lives: Sequence[Trace]) -> Gains:
    """Sample by sample, the rises that stand out from the noise and are never given back; otherwise 0."""
    return _joined([_steps(life) for life in lives], lives)


def _rises(life: Trace) -> bool:
    return bool((np.diff(life.values) >= 0).all())


def _never_undercut(values: FloatArray) -> FloatArray:
    return np.minimum.accumulate(values[::-1])[::-1]


def _lasting(life: Trace) -> tuple[FloatArray, FloatArray]:
    if _rises(life):
        return life.times - life.times[0], np.diff(life.values)
    fits = fit_growth(life)
    if fits is None or fits[1].evidence < _EVIDENT:
        return np.zeros(1), np.zeros(0)
    growth = fits[1]
    story, blocks = growth.story(grows=True), growth.blocks
    # Means of blocks hide a third of the increments' variance, so lows are better if they rise cleanly.
    levels = blocks.lows if (np.diff(blocks.lows) >= 0).all() else growth.calm
    kept = blocks.centres >= min(max(story.settled, story.onset), 0.6)
    ages = growth.time_at(0) - life.times[0] + blocks.centres[kept] * growth.stretch.span
    return ages, np.diff(_never_undercut(levels[kept]))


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
