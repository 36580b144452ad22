"""The samples of one index, as the analysis takes them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from advisor.store import Life, Samples
    from collectors.series import Series


@dataclass(frozen=True)
class History:
    """Samples of one index at Unix times, in any order. Values that are not finite are skipped."""

    times: ArrayLike
    values: ArrayLike
    lows: ArrayLike | None = None
    highs: ArrayLike | None = None
    """With `lows`, the extremes of the interval that a thinned value is the mean of."""
    restarts: Sequence[float] | None = None
    """The starts of all lives but the first. Left out, they are looked for in the samples."""
    crashes: Sequence[float] = ()
    """When lives are known to have ended in a crash."""
    started: float | None = None
    """When the first life shown began, if that is known to be before the first sample."""

    @property
    def end(self) -> float:
        return float(np.max(self.times))


def history_of(series: "Series") -> History:
    return History(series.times, series.values, series.lows, series.highs, series.restarts, series.crashes)


def stored_history(samples: "Samples", lives: Sequence["Life"]) -> History:
    """The samples, with the starts and crashes among them. Without lives, restarts are looked for."""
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
