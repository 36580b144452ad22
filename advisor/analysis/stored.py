"""What the store holds of a target, as a subject of analysis."""

from collections.abc import Mapping, Sequence

from advisor.analysis.history import History, stored_history
from advisor.analysis.method import COUNTER_HISTORY, Index, Subject
from advisor.config.target import Target
from advisor.store import Life, Reader
from collectors.base import Reading
from collectors.endpoint import COUNTERS

MOST_LIVES = 1000
_LIVES_WITH_SAMPLES = 100


def stored_subject(
    reader: Reader,
    name: str,
    target: Target,
    readings: Mapping[str, Reading],
    lives: Sequence[Life],
    now: float,
) -> Subject:
    """The indices in `readings` that have samples in the last of `lives`, and the target's counters."""
    indices, counters = {}, {}
    for index, reading in readings.items():
        history = index_history(reader, name, index, () if target.path else lives)
        if history and not (lives and history.end < lives[-1].started):
            indices[index] = Index(history, reading, target.falls(index))
    # The clocks need the totals of past lives, which may be older than a slowdown's history.
    since = min([now - COUNTER_HISTORY, *(life.started for life in lives[-_LIVES_WITH_SAMPLES:])])
    for counter in COUNTERS if target.counters else ():
        samples = reader.samples(name, counter, counter=True, since=since)
        counters[counter] = History(samples.times, samples.values)
    return Subject(now=now, indices=indices, lives=lives, counters=counters, watched=True)


def index_history(reader: Reader, name: str, index: str, lives: Sequence[Life]) -> History | None:
    """The stored samples, with the starts and crashes among them. None if there are none.

    Give no lives for files, which are also emptied without a restart: the analysis finds where.
    """
    lives = lives[-_LIVES_WITH_SAMPLES:]
    since = lives[0].started if len(lives) == _LIVES_WITH_SAMPLES else None
    samples = reader.samples(name, index, since=since)
    return stored_history(samples, lives) if len(samples) else None
