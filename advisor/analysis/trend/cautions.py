"""Troubles that a restart does not mend."""

from dataclasses import replace

import numpy as np

from advisor.analysis.trend import reasons
from advisor.analysis.trend.experience import Track
from advisor.analysis.trend.lives import Life, Lives
from advisor.core.advice import Advice, restart_withheld
from advisor.core.settings import Settings
from estimators.growth.trace import median

_NEAR = 0.1
"""The share of the limit within which a healthy service's peaks deserve a word."""


def undone_by_restart(before: Life, track: Track, after: Life) -> bool:
    """Whether a restart gave back a fair part of what the life before it had grown."""
    grown = track.pace * track.duration
    return float(after.trace.values.min()) < median(before.trace.values[-5:]) - 0.2 * grown


def _fresh_level(life: Life, settings: Settings) -> float:
    """The lowest level of a life once it is up."""
    up = life.trace.between(life.start + min(max(settings.warm_up, 0.05 * life.age), 0.5 * life.age))
    return float(up.values.min())


def cautioned(advice: Advice, lives: Lives, settings: Settings) -> Advice:
    """The advice, with the gravest caution that applies."""
    ceiling = settings.ceiling
    if ceiling is None:
        return advice
    present, latest = lives.present, [*lives.earlier[-1:], lives.present]
    alert = ceiling if advice.restart_level is None else min(settings.sign * advice.restart_level, ceiling)
    # The first samples of a history may be late in a life, so only a limit already passed counts there.
    known = [life for life in latest if life.born]
    if settings.sign * advice.level >= alert:
        fresh = min(_fresh_level(life, settings) for life in known or latest)
        if fresh >= ceiling or (len(known) > 1 and not lives.guessed and fresh >= alert):
            reason = reasons.starts_too_high(fresh, ceiling, settings)
            return restart_withheld(advice, reason)

    ended = next((life for life in reversed(latest) if life.crashed), None)
    scale = max(abs(ceiling), float(np.abs(present.trace.values).max()) if settings.lower_is_worse else 0)
    if ended and (last := float(ended.trace.highs[-3:].max())) < ceiling - 2.5 * _NEAR * scale:
        return replace(
            advice, caution="unforeseen_crash", reason=reasons.unforeseen(advice.reason, last, settings)
        )
    if advice.verdict == "stable":
        later = present.trace[len(present.trace) // 2 :]
        peak = float(later.lows.min() if settings.crash_on == "floor" else later.highs.max())
        if peak >= ceiling - _NEAR * scale:
            return replace(advice, caution="near_limit", reason=reasons.near_limit(peak, ceiling, settings))
    return advice
