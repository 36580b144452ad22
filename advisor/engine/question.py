"""What is asked of the engine: a history of one index, and the terms of the advice."""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike


@dataclass(frozen=True)
class History:
    """Samples of one index at Unix times, in any order. Values that are not finite are skipped."""

    times: ArrayLike
    values: ArrayLike
    lows: ArrayLike | None = None
    highs: ArrayLike | None = None
    """With `lows`, the extremes of the interval that a thinned value is the mean of."""
    restarts: Sequence[float] | None = None
    """When later lives began. None means "find them in the data"."""
    crashes: Sequence[float] = ()
    """When lives are known to have ended in a crash."""
    started: float | None = None
    """When the first life shown began, if that is known to be before the first sample."""


@dataclass(frozen=True, kw_only=True)
class Question:
    """The arguments of `advisor.advise`, which documents them."""

    limit: float | None
    policy: str = "risk"
    risk: float = 0.05
    interval: float | None = None
    restart_cost: float = 1.0
    crash_cost: float = 10.0
    warm_up: float = 0.0
    crash_on: str = "peak"
    lower_is_worse: bool = False
    unit: str = ""
