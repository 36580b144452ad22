"""Problems that a restart does not mend."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.analysis.trend import reasons
from advisor.analysis.trend.experience import Track
from advisor.analysis.trend.lives import Life, Lives
from advisor.analysis.trend.timing import Timing
from advisor.core.advice import Advice, restart_withheld
from advisor.core.settings import Settings
from estimators.growth.parameters import HELD_SAMPLES, LEAST_LOST, NEAR, START_UP, UNFORESEEN
from estimators.growth.trace import median


def outlasts_restarts(lives: Lives, tracks: Sequence[Track | None]) -> bool:
    """Whether the last known restart gave back little of what the life before it had gained."""
    track = tracks[-1] if tracks and not lives.guessed else None
    if track is None or track.rate == 0:
        return False
    ended_at = median(lives.earlier[-1].trace.values[-5:])
    undone = ended_at - float(lives.present.trace.values.min())
    return undone <= LEAST_LOST * track.rate * track.duration


def cautioned(advice: Advice, lives: Lives, settings: Settings, timing: Timing | None) -> Advice:
    """The advice, with the gravest caution that applies."""
    ceiling = settings.ceiling
    if ceiling is None:
        return advice
    present, latest = lives.present, [*lives.earlier[-1:], lives.present]
    at_limit = settings.sign * advice.level >= ceiling
    footprints = [_footprint(life, settings) for life in latest if at_limit and _start_was_seen(life)]
    if footprints and min(footprints) >= ceiling:
        return restart_withheld(advice, reasons.starts_too_high(min(footprints), ceiling, settings))

    ended = next((life for life in reversed(latest) if life.crashed), None)
    size = max(abs(ceiling), float(np.abs(present.trace.values).max()) if settings.lower_is_worse else 0)
    if ended and (last := float(ended.trace.highs[-HELD_SAMPLES:].max())) < ceiling - UNFORESEEN * size:
        reason = reasons.unforeseen(advice.reason, last, settings)
        return replace(advice, caution="unforeseen_crash", reason=reason)
    if timing and timing.forecast.peaks.too_tall:
        return replace(advice, caution="near_limit", reason=reasons.tall_peaks(advice.reason, settings))
    if advice.verdict != "aging" and at_limit and settings.crash_on != "floor":
        return replace(advice, caution="near_limit", reason=reasons.at_limit(ceiling, settings))
    if advice.verdict == "stable":
        later = present.trace[len(present.trace) // 2 :]
        peak = float(later.lows.min() if settings.crash_on == "floor" else later.highs.max())
        if peak >= ceiling - NEAR * size:
            return replace(advice, caution="near_limit", reason=reasons.near_limit(peak, ceiling, settings))
    return advice


def _start_was_seen(life: Life) -> bool:
    """Where nothing is known of any start, the first sample stands for it."""
    return float(life.trace.times[0]) - life.start <= NEAR * life.trace.span + 2 * life.trace.spacing


def _footprint(life: Life, settings: Settings) -> float:
    """The lowest level of a life once it is up."""
    up = life.trace.between(life.start + min(max(settings.warm_up, 2 * START_UP * life.age), life.age / 2))
    return float(up.values.min())
