"""Growth that comes in a few jumps, which a Gaussian random walk is slow to tell from chance."""

import math
from dataclasses import dataclass

import numpy as np

from estimators.arrays import FloatArray
from estimators.growth import parameters
from estimators.growth.blocks import Blocks
from estimators.growth.screen import largest_fall
from estimators.growth.trace import diff, median

FEWEST_JUMPS = 3


@dataclass(frozen=True)
class Jumps:
    """Separate rises that were never given back."""

    places: FloatArray
    """On the clock of the blocks."""
    sizes: FloatArray

    @property
    def log_odds(self) -> float:
        """Of Poisson shocks that keep coming, whose places are uniform, against three healthy causes.

        Deploys are as uniform, but each further one is less likely. The records of a high-water mark come
        at a rate of 1 / u. The rises of one warm-up fill only a part of the window. Large jumps say more
        about where the growth lies, so places are weighted by size.
        """
        count, weights = self.sizes.size, self.sizes / self.sizes.sum()
        deploys = -parameters.DEPLOY_ODDS * (count - 1)
        records = -count * (float(weights @ np.log(self.places)) + math.log(math.log(parameters.BLOCKS)))
        spread = math.sqrt(12 * float(weights @ (self.places - weights @ self.places) ** 2))
        warm_up = -(count - 1) * math.log(min(max(spread, 1e-3), 1))
        rivals = (deploys, records + parameters.RECORD_ODDS, warm_up + parameters.WARM_UP_ODDS)
        return -float(np.logaddexp.reduce(rivals))


def find_jumps(blocks: Blocks) -> Jumps | None:
    """None unless the level stands still in most blocks, and rises in several."""
    levels = blocks.levels
    moves, rise = diff(levels), float(levels[-1] - levels[0])
    if rise <= 0 or median(moves) > 0.5 * rise / moves.size:
        return None
    up = moves > max(parameters.RISE_OVER_FALL * largest_fall(levels), 4 * parameters.FINEST * rise)
    # A jump inside a block shows as two moves, so a run of moves is one jump for every two.
    places: list[int] = []
    sizes: list[float] = []
    for at in up.nonzero()[0].tolist():
        if places and at == places[-1] + 1:
            sizes[-1] += moves[at]
        else:
            places.append(at)
            sizes.append(moves[at])
    if len(places) < FEWEST_JUMPS:
        return None
    return Jumps(blocks.centres[np.array(places) + 1], np.array(sizes))
