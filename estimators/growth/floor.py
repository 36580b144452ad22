"""A whole history, restarts and all, as a floor and what comes and goes on top of it.

Peaks come from load, so those of every life bear on the present one. The floor follows a restart by
itself, so they are measured without knowing where the lives begin.
"""

from dataclasses import dataclass

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth.blocks import Blocks
from estimators.growth.peaks import Peaks
from estimators.growth.trace import Trace, diff, median, running_min

_CELLS = 16
"""In the time for which a level must hold."""
_MOST_CELLS = 1024


@dataclass(frozen=True)
class Floor:
    """Arrays hold one value for each of the cells that the history is cut into."""

    times: FloatArray
    levels: FloatArray
    """The floor in hindsight."""
    known: FloatArray
    """The floor as it was known at the time."""
    excess: FloatArray
    """How far the highest reading stood above the floor."""
    load: float
    """The highest excess that filled a whole cell and was given back."""
    latest: float
    reading: float
    """The floor as it is known now, and the last sample."""
    seconds: float

    @property
    def error(self) -> float:
        """By how much hindsight has lately corrected the floor."""
        return float((self.levels - self.known)[-3 * _CELLS :].std())

    @property
    def scale(self) -> float:
        """The variance over the mean of the floor's gains, which bounds the scale of a gamma process."""
        gains = self.levels[_CELLS // 4 :] - self.levels[: -_CELLS // 4]
        gains = gains[gains > 0]
        return float(gains.var() / gains.mean()) if gains.size > _CELLS // 2 else np.inf

    def distance_to(self, blocks: Blocks, path: FloatArray) -> tuple[float, float]:
        """How far a fitted path runs above the floor, and how far the known floor lags behind that."""
        first = min(int(self.times.searchsorted(blocks.time_at(0))), self.times.size - 1)
        at = np.interp(self.times[first:], blocks.time_at(0) + blocks.window.span * blocks.centres, path)
        above = median(at - self.levels[first:])
        return above, median(at - self.known[first:]) - above

    def peaks(self, above: float = 0.0) -> Peaks:
        """Measured from a level that runs `above` the floor."""
        highest = np.maximum.reduceat(self.excess, np.arange(0, self.excess.size, 2))
        return Peaks(np.sort(highest) - above, self.seconds)


def find_floor(history: Trace, rate: float, hold: float) -> Floor:
    """The floor is the level that the index does not fall below for `hold` seconds to come.

    Before a restart, and at the end, it is the lowest of the past `hold` seconds, carried forward at `rate`.
    """
    history = history.between(history.times[-1] - hold * _MOST_CELLS / _CELLS)
    edges = history.times[0] + hold / _CELLS * np.arange(int(history.span / hold * _CELLS) + 1)
    firsts = history.times.searchsorted(edges)
    firsts = firsts[np.append(True, diff(firsts) > 0) & (firsts < len(history))]
    reach = max(round(_CELLS * firsts.size / edges.size), 1)
    trend = rate * (history.times - history.times[0])
    lows = np.minimum.reduceat(history.lows, firsts)
    ahead = running_min(lows[::-1], reach)[::-1] - trend[firsts]
    behind = running_min(np.minimum.reduceat(history.lows - trend, firsts), reach)
    # A cell that holds a restart has the floor of the cell before it.
    detrended = np.maximum(ahead, np.append(behind[0], behind[:-1]))
    # What the index gained within a cell and then kept, as in a warm-up or a jump, was no peak.
    kept = np.append(ahead[1:], history.values[-1] - trend[-1])
    excess = np.maximum.reduceat(history.highs - trend, firsts) - np.maximum(detrended, kept)
    excess[0] = excess[1:2].sum()  # The first cell has none before it.
    levels = detrended + trend[firsts]
    return Floor(
        times=history.times[firsts],
        levels=levels,
        known=behind + trend[firsts],
        excess=excess,
        load=float((lows - levels)[:-reach].max(initial=0)),
        latest=float(behind[-1] + trend[-1]),
        reading=float(history.values[-1]),
        seconds=max(history.span, hold / _CELLS),
    )
