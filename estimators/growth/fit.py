"""What one life of an index shows: the stretch that describes its present, and the evidence of growth."""

from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import FloatArray, floats
from estimators.growth.blocks import (
    FEWEST_BLOCKS,
    FEWEST_SAMPLES,
    Blocks,
    calmest,
    longer_if_calmer,
    reduce,
    troughs,
)
from estimators.growth.passing import without_cycle, without_steps
from estimators.growth.posterior import Posterior, weigh
from estimators.growth.staircase import staircase_evidence
from estimators.growth.stories import START_UP, Story, catalogue
from estimators.growth.trace import Trace

_CYCLE_COST = 6.0
"""Log evidence that a cycle must add, for its length, size and phase."""
_FALLS = 6.0
"""Log odds lost by a growth that was at some time all given back."""
_REGAINED = 4.0
"""Log odds lost by a growth that has only won back a sudden fall."""
_EARLY = 0.25
_CLOSER_LOOKS = 3
_HANDICAP = 2.0
"""Log odds that each closer look costs, as do longer blocks, for the freedom of choosing how to look."""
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

    def story(self, grows: bool) -> Story:
        """The likeliest story with or without growth."""
        return catalogue().stories[self.posterior.best(grows)[0]]

    def sizes(self, grows: bool) -> tuple[float, float]:
        """What that story's passing part and its growth add over the stretch."""
        passing, growth = self.posterior.coefficients(self.posterior.best(grows))
        return passing * self.posterior.unit, growth * self.posterior.unit

    def warmed_up(self, grows: bool) -> float:
        """Where on the clock a warm-up ends; 0 without one. A steep one looks like early steps."""
        story, passing = self.story(grows), self.sizes(grows)[0]
        rises = passing > 0 and (story.kind != "step" or story.settled < _EARLY)
        early = [at + 1 / self.blocks.count for at, size in self.steps if size > 0 and at < _EARLY]
        return max([story.settled * rises, *early])

    def path(self, grows: bool) -> FloatArray:
        """The lasting level by that story, at each block and at the end. A pulse is not lasting."""
        path = self.posterior.path(self.posterior.best(grows))
        if not self.steps:
            return path
        stepped = np.minimum(self.stepped, max(self.stepped[-1], 0))
        return floats(path + np.append(stepped, stepped[-1]))

    def level_at(self, times: FloatArray, grows: bool) -> FloatArray:
        """The lasting level at given times."""
        clock = (times - self.stretch.times[0]) / self.stretch.span
        return floats(np.interp(clock, np.append(self.blocks.centres, 1), self.path(grows)))

    def time_at(self, clock: float) -> float:
        return float(self.stretch.times[0] + clock * self.stretch.span)

    @property
    def bend(self) -> float:
        """How far the lasting level strays from a straight line once started, as a share of its rise."""
        first = int(self.blocks.places.size * min(max(self.warmed_up(grows=True), 1 / 6), 0.5))
        path, clock = (
            self.posterior.path(self.posterior.best(grows=True))[first:-1],
            self.blocks.centres[first:],
        )
        strays = path - np.interp(clock, clock[[0, -1]], path[[0, -1]])
        return float(strays.std()) / max(float(np.ptp(path)), 1e-9 * self.posterior.unit)

    @property
    def changes(self) -> bool:
        """Whether the pace of growth had a warm-up, a knee or a late start."""
        story = self.story(grows=True)
        return story.passing is not None or story.onset > 0 or any(at > 0.85 for at, _ in self.steps)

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
    if longer := None if floor else longer_if_calmer(stretch, blocks, calm):
        blocks, calm, ahead = longer, longer.lows, -0.5
    stairs = staircase_evidence(blocks, calm)
    level, steps = (calm, []) if stairs > 0 else without_steps(blocks, calm)
    posterior = weigh(blocks, level)
    steady, cycle = without_cycle(blocks, level)
    if cycle and (cyclic := weigh(blocks, steady)).beats(posterior, _CYCLE_COST):
        posterior = cyclic
    else:
        cycle = None
    evidence = max(posterior.log_odds - _doubts(posterior, calm, steps), stairs) - (
        _HANDICAP if longer else 0
    )
    if _is_tail_of_a_step(posterior, steps):
        evidence = min(evidence, 0.0)
    return Growth(stretch, blocks, calm, ahead, floor, posterior, calm - level, steps, cycle, evidence)


def _doubts(posterior: Posterior, calm: FloatArray, steps: list[tuple[float, float]]) -> float:
    """Log odds against growth from falls, which the Gaussian model allows and a gamma process does not."""
    entry = posterior.best(grows=True)
    doubts = _FALLS * max(min(posterior.given_back(entry), 1) - 0.25, 0)
    stepped = posterior.coefficients(entry)[0] * catalogue().steps[entry[0]]
    fall = -min(stepped * posterior.unit, *(size for _, size in steps), 0)
    regains = fall > 0 and calm[-3:].max() < calm[:-3].max() + 0.1 * fall
    return doubts + (_REGAINED if regains else 0)


def _is_tail_of_a_step(posterior: Posterior, steps: list[tuple[float, float]]) -> bool:
    """Whether the growth began at a step and is smaller than it, as the warm-up after a deploy is."""
    entry = posterior.best(grows=True)
    onset, rise = (
        catalogue().onsets[entry[0]],
        posterior.coefficients(entry)[1] * posterior.unit,
    )
    return any(onset > 0 and abs(at - onset) < 0.15 and rise < size for at, size in steps)


def fit_growth(life: Trace, floor: bool = False) -> tuple[Growth, Growth] | None:
    """The fit of the whole life, and of the stretch that best describes its present."""
    started = life.between(life.times[0] + START_UP * life.span) if len(life) > 40 else life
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
        if latest.evidence > min(max(best.evidence, _CONVINCING / 2), _CONVINCING):
            # Where one pace tells the whole, the closer look adds evidence but would forget the jumps.
            best = latest if best.changes else replace(best, evidence=max(best.evidence, latest.evidence))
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
    before = max(int(centres.searchsorted(start)), 1)
    return start if calm[-1] - highest[before] > 2 * (highest - calm).max() else None
