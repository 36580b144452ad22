"""A stretch of history that was recorded elsewhere: in a file, or by Prometheus."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from collectors.base import Unit


@dataclass(frozen=True)
class Series:
    """Finite values at rising Unix times. Sizes are bytes."""

    name: str
    times: NDArray[np.float64]
    values: NDArray[np.float64]
    unit: Unit = ""
    lows: NDArray[np.float64] | None = None
    highs: NDArray[np.float64] | None = None
    """With `lows`, the extremes of the interval that each value stands for, if it was thinned."""
    limit: float | None = None
    limit_source: str = ""
    lower_is_worse: bool = False
    restarts: Sequence[float] | None = None
    """When later lives began; None if the source does not tell."""
    crashes: Sequence[float] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    dated: bool = True
    """False when the times count from the start of the recording."""
    counter: bool = False
    """It counts events or time, as requests served do, so its growth is not aging."""
    collected: bool = False
    """It is a heap that still holds garbage, and fails only when its floor reaches the limit."""
