"""How long a service's restarts and crashes keep it down, and what they cost it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

from advisor.core.life import Life
from advisor.core.settings import RESTART_COST, Settings, costs_of
from advisor.core.wording import HOUR, number, span
from policies.age_rules import Stakes

_LONGEST_RESTART = 2 * HOUR
"""A service that was stopped for longer had been switched off."""


@dataclass(frozen=True)
class Downtimes:
    """The median seconds from the end of a life to the next start, where any were measured."""

    restart: float | None = None
    crash: float | None = None


def downtimes_of(lives: Sequence[Life], sample_every: float) -> Downtimes:
    gaps = [(life.outcome == "crash", _gap(life, later, sample_every)) for life, later in pairwise(lives)]
    by_end = ([gap for crashed, gap in gaps if gap and crashed == wanted] for wanted in (False, True))
    return Downtimes(*(median(seconds) if seconds else None for seconds in by_end))


def _gap(life: Life, later: Life, sample_every: float) -> float | None:
    """The gap between two lives, if it is known to be what a restart or a crash took.

    After an unexplained end the service may have been switched off, or nobody was watching. After an
    imported life others may be missing. A gap shorter than that between two samples was not really seen.
    """
    if life.ended is None or life.outcome == "unknown" or (life.imported and not later.imported):
        return None
    gap = later.started - life.ended
    return gap if sample_every <= gap <= (math.inf if life.outcome == "crash" else _LONGEST_RESTART) else None


def stakes_of(down: Downtimes, settings: Settings) -> Stakes:
    """Without costs in the settings, they are the measured downtimes. Else a restart is one checkpoint."""
    restart, crash = settings.restart_cost, settings.crash_cost
    basis = ""
    if restart is None and crash is None:
        restart, crash = down.restart, down.crash
        if restart and crash:
            basis = f"measured downtimes of {span(restart)} for a restart and {span(crash)} for a crash"
    costs = costs_of(restart, crash, settings.checkpoint.takes if settings.checkpoint else RESTART_COST)
    return Stakes(
        risk=settings.risk,
        costs=costs,
        basis=basis or f"that a crash costs {number(costs.crash / costs.restart)} times as much as a restart",
        restart_seconds=down.restart,
        crash_seconds=down.crash,
        discount_horizon=settings.discount_horizon,
        checkpoint=settings.checkpoint,
    )
