"""What the store holds of a target, in the forms that the advice is worked out from."""

import functools
import math
from collections.abc import Sequence
from itertools import pairwise

from advisor.analysis.history import History, stored_history
from advisor.analysis.lifetime.terms import PastLife
from advisor.core.load import LoadHistory
from advisor.core.wording import DAY, HOUR
from advisor.daemon.findings import Request
from advisor.store import Life, Reader
from collectors.endpoint import COUNTERS

_LIVES_WITH_SAMPLES = 100
_LOAD_HISTORY = 28 * DAY
_LONGEST_RESTART = 2 * HOUR
"""A service that was stopped for longer had been switched off."""


def reader_for(request: Request) -> Reader:
    return _reader(request.database, request.shard)


@functools.cache
def _reader(database: str, shard: str) -> Reader:
    return Reader.open(database, shard=shard)


def history_of(request: Request, index: str, lives: Sequence[Life]) -> History | None:
    """The stored samples, with the starts and crashes among them. None if there are none."""
    lives = lives[-_LIVES_WITH_SAMPLES:]
    since = lives[0].started if len(lives) == _LIVES_WITH_SAMPLES else None
    samples = reader_for(request).samples(request.target, index, since=since)
    if not len(samples):
        return None
    # Files are also emptied without anyone telling us, so the engine finds where that happened.
    return stored_history(samples, () if request.settings.path else lives)


def past_lives(request: Request, lives: Sequence[Life], onsets: Sequence[float] = ()) -> list[PastLife]:
    return [
        PastLife(
            duration=life.ended - life.started,
            crashed=life.outcome == "crash",
            onset=onset_age(life, onsets),
            downtime=_downtime(life, later, request.sample_every),
        )
        for life, later in pairwise(lives)
        if life.ended is not None
    ]


def _downtime(life: Life, later: Life, sample_every: float) -> float | None:
    """The gap between two lives, if it is known to be what a restart or a crash took.

    After an unexplained end the service may have been switched off, or nobody was watching. After an
    imported life others may be missing. A gap shorter than that between two looks was not really seen.
    """
    if life.ended is None or life.outcome == "unknown" or (life.imported and not later.imported):
        return None
    gap = later.started - life.ended
    return gap if sample_every <= gap <= (math.inf if life.outcome == "crash" else _LONGEST_RESTART) else None


def onset_age(life: Life, onsets: Sequence[float]) -> float | None:
    """Its age at the first of these times that falls within it."""
    end = life.ended or math.inf
    return min((time - life.started for time in onsets if life.started <= time < end), default=None)


def load_history(request: Request, lives: Sequence[Life]) -> LoadHistory:
    counters, since = {}, request.now - _LOAD_HISTORY
    for name in COUNTERS:
        samples = reader_for(request).samples(request.target, name, counter=True, since=since)
        counters[name] = samples.times, samples.values
    return LoadHistory(**counters, lives=[(life.started, life.ended, life.outcome or "") for life in lives])
