"""What one life of an index shows: the window that describes its present, and the odds of growth."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.arrays import FloatArray, floats
from estimators.errors import ModelError
from estimators.growth import parameters
from estimators.growth.blocks import Blocks, summarise
from estimators.growth.cycles import without_cycle
from estimators.growth.heap import surviving
from estimators.growth.jumps import Jumps, find_jumps
from estimators.growth.models import Model, catalogue
from estimators.growth.noise import noises
from estimators.growth.posterior import Posterior, weigh
from estimators.growth.restarts import Sawtooth
from estimators.growth.screen import largest_fall, rising_windows, sustained_rise
from estimators.growth.steps import Step, without_steps
from estimators.growth.trace import Trace, diff
from estimators.increments import fit_increments

_LATE = 0.6
"""Growth that begins later on a window's clock than this is seen in too few blocks."""


@dataclass(frozen=True)
class Growth:
    """The fit of one window, given that there is growth. Sizes are in the index's unit."""

    blocks: Blocks
    posterior: Posterior
    stepped: FloatArray
    """What the lone steps had added at each block."""
    steps: list[Step]
    jumps: Jumps | None
    """Set where growth by shocks is the better explanation."""
    log_odds: float
    recent: bool
    """Whether the window is only the later part of the life."""

    @property
    def model(self) -> Model:
        """The likeliest one."""
        return catalogue().models[self.posterior.best(grows=True)[0]]

    @cached_property
    def rise(self) -> float:
        """What that model's trend adds over the window."""
        return self.posterior.coefficients(self.posterior.best(grows=True))[1] * self.posterior.unit

    @cached_property
    def rate(self) -> float:
        """That model's growth per second at the end of the window."""
        return (
            self.rise
            * float(catalogue().end_slopes[self.posterior.best(grows=True)[0]])
            / self.blocks.window.span
        )

    @property
    def scale(self) -> float:
        """The variance over the mean of the growth: the scale of a gamma process."""
        posterior, entry = self.posterior, self.posterior.best(grows=True)
        variance = posterior.residual[entry] / posterior.design.freedom[entry] * posterior.unit**2
        walk = float(noises(self.blocks.count).walks[entry[1]] * variance)
        return parameters.HIDDEN_VARIANCE * walk / self.rise if self.rise > 0 else 0.0

    @property
    def exact_scale(self) -> float:
        """The scale by maximum likelihood, as `advisor fit` finds it; 0 unless the index never falls.

        Under noise the small gains that this rests on are lost, and it comes out far too low.
        """
        window, firsts = self.blocks.window, self.blocks.firsts
        if self.steps or self.model.transient or self.model.power != 1 or (diff(window.values) < 0).any():
            return 0.0
        firsts = firsts[window.times[firsts] >= self.began]
        try:
            return 1 / fit_increments(diff(window.values[firsts]), diff(window.times[firsts])).rate
        except ModelError:
            return 0.0

    @cached_property
    def sustained(self) -> float:
        return sustained_rise(self.blocks)

    @cached_property
    def gain(self) -> float:
        """What has surely accumulated: the sustained rise, less half of the largest fall on the way."""
        rise = min(self.sustained, self.rise)
        return max(rise - largest_fall(self.blocks.levels) / 2, rise / 4)

    @property
    def support(self) -> float:
        """The log odds, less the gain's part in those needed. It ranks windows at any limit."""
        return self.log_odds + parameters.ODDS_PER_REACH * math.log(self.gain)

    @property
    def began(self) -> float:
        return self.blocks.time_at(max(self.model.onset, 0))

    @property
    def settled(self) -> float:
        """Where on the clock a warm-up ends; 0 without one."""
        rises = self.posterior.coefficients(self.posterior.best(grows=True))[0] > 0
        return min(self.model.settled, 1) if rises and self.model.kind != "step" else 0.0

    @property
    def lag(self) -> float:
        """How far the blocks' levels trail the index."""
        return self.blocks.lag * self.rate * self.blocks.window.span / self.blocks.count

    @cached_property
    def path(self) -> FloatArray:
        """The level at each block and at the end, without noise or cycle."""
        path = self.posterior.path(self.posterior.best(grows=True)) + self.lag
        return floats(path + np.append(self.stepped, self.stepped[-1])) if self.steps else path

    @cached_property
    def path_times(self) -> FloatArray:
        return self.blocks.time_at(0) + self.blocks.window.span * np.concatenate((self.blocks.centres, [1.0]))

    def trend_levels(self) -> tuple[FloatArray, FloatArray]:
        """The times and levels of the blocks since the growth began and any warm-up ended."""
        blocks = self.blocks
        # Means of blocks hide a third of the increments' variance, so lows are better if they rise cleanly.
        levels = blocks.lows if (np.diff(blocks.lows) >= 0).all() else blocks.levels
        kept = blocks.centres >= min(max(self.model.settled, self.model.onset), _LATE)
        return blocks.time_at(0) + blocks.centres[kept] * blocks.window.span, levels[kept]


@dataclass(frozen=True)
class Fit:
    whole: Blocks
    """The life after its start-up."""
    growth: Growth | None
    """None if no window passed the screen."""

    @property
    def log_odds(self) -> float:
        """Of a lasting trend against none."""
        return self.growth.log_odds if self.growth else -math.inf


def fit_growth(
    life: Trace, floor: bool = False, sawtooth: Sawtooth | None = None, suspected: bool = False
) -> Fit | None:
    """The longest window that shows growth convincingly, or else the best. None with too few samples.

    With `floor` only the troughs count. No window is cut from a single rise of a `sawtooth`. A life that
    is `suspected` already is fitted whole even if it has given back much of its rise.
    """
    shortest = 0.0
    if floor:
        if (collected := surviving(life)) is None:
            return None
        life, shortest = collected
    elif sawtooth and sawtooth.stopped:
        life = life.between(sawtooth.last_fall)
    elif sawtooth:
        shortest = 2 * sawtooth.period
    started = life.between(life.times[0] + parameters.START_UP * life.span) if len(life) > 40 else life
    whole = summarise(started, floor)
    if whole is None:
        return None
    best = None
    for number, blocks in rising_windows(whole, floor, shortest, suspected):
        growth = fit_window(blocks, number)
        if not 0 < parameters.LEAST_SUSTAINED * growth.rise < growth.sustained:
            continue
        if best is None or growth.support > best.support:
            best = growth
        if best.log_odds > parameters.CONVINCING and best.model.onset < 1 / 3:
            break
    return Fit(whole, best)


def fit_window(blocks: Blocks, number: int = 0) -> Growth:
    """`number` counts the longer windows: each lowers the prior odds, for the freedom of choosing one."""
    jumps = find_jumps(blocks)
    if jumps and jumps.log_odds <= 0:
        jumps = None
    levels, steps = (blocks.levels, []) if jumps else without_steps(blocks)
    posterior = weigh(blocks, levels)
    steady, cycle = without_cycle(blocks, levels)
    if cycle and (cyclic := weigh(blocks, steady)).beats(posterior, parameters.CYCLE_COST):
        posterior = cyclic
    log_odds = max(posterior.log_odds, jumps.log_odds if jumps else -math.inf)
    log_odds -= parameters.WINDOW_COST * number
    return Growth(blocks, posterior, blocks.levels - levels, steps, jumps, log_odds, recent=number > 0)
