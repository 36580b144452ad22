"""The Python call."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from advisor.analysis.history import History
from advisor.analysis.trend.assess import assess
from advisor.core.advice import Advice
from advisor.core.settings import Settings


def advise(
    times: ArrayLike,
    values: ArrayLike,
    *,
    limit: float | None,
    policy: str = "risk",
    risk: float = 0.05,
    interval: float | None = None,
    restart_cost: float = 1.0,
    crash_cost: float = 10.0,
    restarts: Sequence[float] | None = None,
    warm_up: float = 0.0,
    crash_on: str = "peak",
    lower_is_worse: bool = False,
    unit: str = "",
) -> Advice:
    """Tell whether an index is aging and, if so, when to restart its service.

    Args:
        times: Unix seconds, in any order and at any spacing.
        values: The index at those times. NaN, and a 0 far from its neighbours, is a failed sample.
        limit: The level at which the service crashes. With None there is a verdict but no time.
        policy: "risk", "interval" (the cheapest fixed age) or "threshold" (the cheapest alert level).
        risk: The accepted probability of a crash before the restart, for the policy "risk".
        interval: Seconds between chances to restart. The last sample is such a chance.
        restart_cost: The cost of a planned restart, in any unit.
        crash_cost: The whole cost of a crash, restart included, in the same unit.
        restarts: When later lives began. With None they are found in the data.
        warm_up: Seconds at the start of each life that are left out, and that get no verdict.
        crash_on: "peak", or "floor" for a heap that dies when what survives collection fills it.
        lower_is_worse: The index falls towards its limit, as free memory does.
        unit: "bytes", "percent" or "seconds", for the wording of the reason.

    Raises:
        ValueError: An argument has no meaning, or no sample is usable.
    """
    settings = Settings(
        limit=limit,
        policy=policy,
        risk=risk,
        interval=interval,
        restart_cost=restart_cost,
        crash_cost=crash_cost,
        warm_up=warm_up,
        crash_on=crash_on,
        lower_is_worse=lower_is_worse,
        unit=unit,
    )
    return assess(History(times, values, restarts=restarts), settings).advice
