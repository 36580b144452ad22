"""Alert levels for an index that is checked at intervals, from draws of how far it overshoots one.

A life that is restarted at the first chance after its headroom has fallen to h crashes if it overshoots
by more than h. That risk is per life, however often the advice is made again.
"""

import numpy as np

from estimators.arrays import FloatArray
from policies.costs import Costs


def headroom_at_risk(overshoots: FloatArray, risk: float) -> float:
    """The headroom at which to restart so that a share `risk` of lives crash."""
    ordered = np.sort(overshoots)
    return float(ordered[min(int((1 - risk) * ordered.size), ordered.size - 1)])


def headroom_costs(
    overshoots: FloatArray, full_life: float, pace: float, costs: Costs
) -> tuple[FloatArray, FloatArray]:
    """Rising headrooms h, and the long-run cost per second of restarting at each.

    Renewal-reward: (restart + (crash - restart) * P(overshoot > h)) over the mean length of a life,
    which is `full_life`, the time to run into the limit, less E[max(h - overshoot, 0)] / pace.
    """
    headrooms = np.sort(overshoots)
    safe = np.arange(1, headrooms.size + 1)
    unused = (safe * headrooms - np.cumsum(headrooms)) / headrooms.size
    lives = np.maximum(full_life - unused / pace, 1e-3 * full_life)
    return headrooms, costs.expected(1 - safe / (headrooms.size + 1)) / lives


def cheapest_headroom(overshoots: FloatArray, full_life: float, pace: float, costs: Costs) -> float | None:
    """The headroom with the lowest cost; None if it is cheaper to let every life crash."""
    headrooms, rates = headroom_costs(overshoots, full_life, pace, costs)
    best = int(np.argmin(rates))
    return float(headrooms[best]) if rates[best] < costs.crash / full_life * (1 - 1e-3) else None
