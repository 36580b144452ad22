"""Filling the gaps in a reply by asking again.

One name often stands for two replicas of a server, and either may answer. If one was rebuilt or was down,
its replies lack a stretch that the other has.
"""

from collections.abc import Callable

import numpy as np

from collectors.prometheus.client import Client, Result

_ATTEMPTS_ONCE_SEEN = 14
_MOST_GAPS = 20


def without_gaps(
    client: Client,
    ask: Callable[[float, float], Result],
    span: tuple[float, float],
    step: float,
    attempts: int,
) -> Result:
    """What `ask(after, until)` gives for `span`, with each stretch that has no sample asked for again.

    Samples are expected at most `step` apart. The longest gap is tried first, and the first that stays
    empty `attempts` times ends the search.
    """
    found = ask(*span)
    for _ in range(_MOST_GAPS):
        if not (gap := _longest_gap(found, span, step)):
            break
        tries = range(_ATTEMPTS_ONCE_SEEN if client.replicas_differ else attempts)
        if not (more := next(filter(None, (_inside(ask(*gap), gap, found) for _ in tries)), None)):
            break
        # A few samples may only have been late.
        client.replicas_differ |= any(np.ptp(samples[0]) > step for samples in more.values())
        for labels, samples in more.items():
            both = np.concatenate((found.get(labels, samples[:, :0]), samples), axis=1)
            found[labels] = both[:, both[0].argsort()]
    return found


def _longest_gap(found: Result, span: tuple[float, float], step: float) -> tuple[float, float] | None:
    """The times of the samples on either side of it."""
    fullest = max(found.values(), key=lambda samples: samples.size, default=np.empty((2, 0)))
    edges = np.concatenate((span[:1], fullest[0], span[1:]))
    if np.diff(edges).max() > step:
        edges = np.unique(np.concatenate([span, *(samples[0] for samples in found.values())]))
    place = int(np.diff(edges).argmax())
    return (float(edges[place]), float(edges[place + 1])) if edges[place + 1] - edges[place] > step else None


def _inside(answer: Result, gap: tuple[float, float], known: Result) -> Result:
    """Without the samples that border on the gap. One at its end is new only if no series has one there."""
    bordered = any(gap[1] in samples[0] for samples in known.values()) if answer else False
    end = gap[1] - 0.0005 if bordered else gap[1] + 0.0005
    inside = {
        labels: samples[:, (samples[0] > gap[0] + 0.0005) & (samples[0] < end)]
        for labels, samples in answer.items()
    }
    return {labels: samples for labels, samples in inside.items() if samples.size}
