"""What the store holds of an index, as the engine takes it."""

from collections.abc import Sequence
from dataclasses import replace

from advisor.engine.question import History
from advisor.store import Life, Samples


def stored_history(samples: Samples, lives: Sequence[Life]) -> History:
    """The samples, with the starts and crashes among them. Without lives, the engine looks for restarts."""
    history = History(samples.times, samples.values, samples.lows, samples.highs)
    if not lives:
        return history
    first = samples.times[0]
    return replace(
        history,
        restarts=[life.started for life in lives if life.started > first],
        crashes=[
            life.ended for life in lives if life.outcome == "crash" and life.ended and life.ended > first
        ],
        started=max((life.started for life in lives if life.started <= first), default=None),
    )
