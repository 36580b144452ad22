"""The forecast of the present life, from its own fit or an earlier life's, under the peaks of them all."""

import math

import numpy as np

from advisor.analysis.trend.experience import Precedents, Track
from advisor.analysis.trend.lives import Life, Lives
from advisor.analysis.trend.verdict import Judgement
from advisor.core.settings import Settings
from estimators.growth import parameters
from estimators.growth.fit import Growth
from estimators.growth.floor import find_floor
from estimators.growth.forecast import Forecast, borrowed_paths, sample_paths, with_peaks
from estimators.growth.trace import median


def fresh_level(lives: Lives, judged: Judgement, precedents: Precedents, track: Track) -> float:
    """The level that a restart leads back to. A fall that was only taken for one may not have got there."""
    own = float(judged.fit.whole.levels[1:].min()) if judged.fit else track.base
    return min([own, *(earlier.base for earlier in precedents.own if earlier.rate > 0 and lives.guessed)])


def forecast_life(
    lives: Lives,
    growth: Growth | None,
    track: Track,
    precedents: Precedents,
    fresh: float,
    settings: Settings,
) -> Forecast:
    """By the life's own `growth`, whose `track` this is, or without it by the `track` of another life."""
    if growth:
        paths = sample_paths(growth, precedents.scale)
    else:
        level = _level_like(track, lives.present)
        paths = borrowed_paths(level, track.rate, max(track.scale, precedents.scale), track.duration)
    if settings.crash_on == "floor":
        return paths
    aged, trace = [track, *(earlier for earlier in precedents.own if earlier.rate > 0)], lives.trace
    floor = find_floor(
        trace.between(trace.times[0] + 2 * parameters.START_UP * min(trace.span, track.duration)),
        rate=median(np.array([each.rate for each in aged])),
        hold=parameters.FLOOR_HOLD * max(each.duration for each in aged),
        starts=lives.starts,
    )
    return with_peaks(
        paths, floor, growth, math.inf if settings.ceiling is None else settings.ceiling - fresh
    )


def _level_like(track: Track, life: Life) -> float:
    """The latest low of a life, or where `track` stood at that age while a warm-up is still to come."""
    low = float(life.trace.between(life.trace.times[-1] - track.duration / parameters.BLOCKS).values.min())
    return max(low, track.level(life.age)) if life.age < 1.5 * track.settled else low
