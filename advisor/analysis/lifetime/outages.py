"""A target's past lives with their downtimes, and what a restart and a crash cost it."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from advisor.analysis.lifetime.terms import PastLife
from advisor.core.life import Life
from advisor.core.settings import RESTART_COST, Settings, costs_of
from advisor.core.wording import HOUR, number, span
from policies.age_rules import Stakes

_LONGEST_RESTART = 2 * HOUR
"""A service that was stopped for longer had been switched off."""


def past_lives(lives: Sequence[Life], sample_every: float, onsets: Sequence[float] = ()) -> list[PastLife]:
    return [
        PastLife(
            duration=life.ended - life.started,
            crashed=life.outcome == "crash",
            onset=onset_age(life, onsets),
            downtime=_downtime(life, later, sample_every),
        )
        for life, later in pairwise(lives)
        if life.ended is not None
    ]


def _downtime(life: Life, later: Life, sample_every: float) -> float | None:
    """The gap between two lives, if it is known to be what a restart or a crash took.

    After an unexplained end the service may have been switched off, or nobody was watching. After an
    imported life others may be missing. A gap shorter than that between two samples was not really seen.
    """
    if life.ended is None or life.outcome == "unknown" or (life.imported and not later.imported):
        return None
    gap = later.started - life.ended
    return gap if sample_every <= gap <= (math.inf if life.outcome == "crash" else _LONGEST_RESTART) else None


def onset_age(life: Life, onsets: Sequence[float]) -> float | None:
    """Its age at the first of these times that falls within it."""
    end = life.ended or math.inf
    return min((time - life.started for time in onsets if life.started <= time < end), default=None)


def stakes_of(past: Sequence[PastLife], settings: Settings) -> Stakes:
    """Without costs in the settings, they are the measured downtimes. Else a restart is one checkpoint."""
    downtimes = (
        [life.downtime for life in past if life.downtime and life.crashed == c] for c in (False, True)
    )
    down_restart, down_crash = (median(seconds) if seconds else None for seconds in downtimes)
    restart, crash = settings.restart_cost, settings.crash_cost
    basis = ""
    if restart is None and crash is None:
        restart, crash = down_restart, down_crash
        if restart and crash:
            basis = f"measured downtimes of {span(restart)} for a restart and {span(crash)} for a crash"
    costs = costs_of(restart, crash, settings.checkpoint.takes if settings.checkpoint else RESTART_COST)
    return Stakes(
        risk=settings.risk,
        costs=costs,
        basis=basis or f"that a crash costs {number(costs.crash / costs.restart)} times as much as a restart",
        restart_seconds=down_restart,
        crash_seconds=down_crash,
        discount_horizon=settings.discount_horizon,
        checkpoint=settings.checkpoint,
    )


outages_of = stakes_of
