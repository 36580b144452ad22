"""What one life of an index shows: the stretch that describes its present, and the evidence of growth."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth.blocks import FEWEST_BLOCKS, FEWEST_SAMPLES, Blocks, calmest, reduce, troughs
from estimators.growth.passing import without_cycle, without_steps
from estimators.growth.posterior import Posterior, weigh
from estimators.growth.staircase import staircase_evidence
from estimators.growth.stories import Story, catalogue
from estimators.growth.trace import Trace

_START_UP = 0.025
"""The share of a life that is left out, since start-up follows no story."""
_CLOSER_LOOKS = 3
_HANDICAP = 2.0
"""Log odds that each closer look costs, for the freedom of choosing where to look."""
_CONVINCING = 6.0


@dataclass(frozen=True)
class Growth:
    """The fit of one stretch. Sizes are in the index's unit, times in seconds."""

    stretch: Trace
    blocks: Blocks
    calm: FloatArray
    """The value that stands for each block."""
    ahead: float
    """By how many blocks `calm` runs ahead of a rising level."""
    floor: bool
    """Whether only the troughs count."""
    posterior: Posterior
    stepped: FloatArray
    """What the lone steps had added at each block."""
    steps: list[tuple[float, float]]
    cycle: float | None
    evidence: float
    """Log odds of lasting growth."""

    @cached_property
    def _entries(self) -> tuple[int, int]:
        return self.posterior.best(grows=False), self.posterior.best(grows=True)

    def story(self, grows: bool) -> Story:
        """The likeliest story with or without growth."""
        return catalogue().stories[self.posterior.story[self._entries[grows]]]

    def sizes(self, grows: bool) -> tuple[float, float]:
        """What that story's passing part and its growth add over the stretch."""
        passing, growth = self.posterior.coefficients(self._entries[grows])
        return passing * self.posterior.unit, growth * self.posterior.unit

    def path(self, grows: bool) -> FloatArray:
        """The lasting level by that story, at each block and at the end. A pulse is not lasting."""
        stepped = np.minimum(self.stepped, max(self.stepped[-1], 0))
        return self.posterior.path(self._entries[grows]) + np.append(stepped, stepped[-1])

    def level_at(self, times: FloatArray, grows: bool) -> FloatArray:
        """The lasting level at given times."""
        clock = (times - self.stretch.times[0]) / self.stretch.span
        return np.interp(clock, np.append(self.blocks.centres, 1), self.path(grows))

    def time_at(self, clock: float) -> float:
        return float(self.stretch.times[0] + clock * self.stretch.span)

    @property
    def began(self) -> float:
        return self.time_at(max(self.story(grows=True).onset, 0))


def fit_stretch(stretch: Trace, floor: bool = False) -> Growth | None:
    """None if there are too few samples."""
    if len(stretch) < FEWEST_SAMPLES:
        return None
    blocks = troughs(stretch) if floor else reduce(stretch)
    if blocks.places.size < FEWEST_BLOCKS:
        return None
    calm, ahead = (blocks.lows, -0.5) if floor else calmest(blocks)
    stairs = staircase_evidence(blocks, calm)
    level, steps = (calm, []) if stairs > 0 else without_steps(blocks, calm)
    steady, cycle = without_cycle(blocks, level)
    posterior = weigh(blocks, steady)
    evidence = max(posterior.log_odds, stairs)
    return Growth(stretch, blocks, calm, ahead, floor, posterior, calm - level, steps, cycle, evidence)


def fit_growth(life: Trace, floor: bool = False) -> tuple[Growth, Growth] | None:
    """The fit of the whole life, and of the stretch that best describes its present."""
    started = life.between(life.times[0] + _START_UP * life.span) if len(life) > 40 else life
    whole = fit_stretch(started, floor)
    if whole is None:
        return None
    best = latest = whole
    for looks in range(1, _CLOSER_LOOKS + 1):
        start = _closer_look(latest)
        closer = None if start is None else fit_stretch(life.between(latest.time_at(start)), floor)
        if closer is None:
            break
        latest = replace(closer, evidence=closer.evidence - _HANDICAP * looks)
        if latest.evidence > min(best.evidence, _CONVINCING):
            best = latest
    return whole, best


def _closer_look(growth: Growth) -> float | None:
    """Where on the clock a stretch starts that deserves a fit of its own, if one does.

    It does when one pace fails to tell the whole, and the index has lately risen past its old highs
    by more than it ever fell back.
    """
    story = growth.story(grows=True)
    if growth.evidence > _CONVINCING and story.passing is None and story.onset < 0.6 and not growth.steps:
        return None
    calm, centres = growth.calm, growth.blocks.centres
    if story.onset >= 0.6 or (growth.steps and growth.steps[-1][0] > 0.85):
        start = min(2 * max(story.onset, *(at for at, _ in growth.steps), 0) - 1, 0.8)
    else:
        start = min(max(story.settled, 0.4), 0.6)
    highest = np.maximum.accumulate(calm)
    before = max(int(np.searchsorted(centres, start)), 1)
    return start if calm[-1] - highest[before] > 2 * (highest - calm).max() else None
