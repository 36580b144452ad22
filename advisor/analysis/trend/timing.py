"""When to restart an aging index, under each policy."""

from dataclasses import dataclass

import numpy as np

from advisor.core.advice import Advice, Curve
from advisor.core.settings import Settings
from estimators.arrays import FloatArray
from estimators.growth.forecast import Forecast
from estimators.growth.trace import median
from estimators.sampled import Sampled
from policies.costs import Costs
from policies.interval import cheapest_interval, cost_rate
from policies.outlook import cheapest_headroom, headroom_at_risk, headroom_costs

_RESERVE = 0.015
"""The share of a life that is never used, however even its growth: stopping takes time and memory."""


@dataclass(frozen=True)
class Timing:
    """The policies applied to one forecast."""

    outlook: Forecast
    settings: Settings
    ceiling: float
    age: float
    interval: float
    """Between chances to restart: the question's, or else that of the samples."""
    times: FloatArray
    """When each future reaches the limit."""

    @property
    def _costs(self) -> Costs:
        return self.settings.costs

    @property
    def _full_life(self) -> float:
        return max(self.age + median(self.times), self.interval)

    @property
    def _overshoots(self) -> FloatArray:
        reserve = _RESERVE * self.outlook.pace * min(self._full_life, self.outlook.span + median(self.times))
        return np.maximum(self.outlook.overshoots(self.interval), reserve)

    def _time_to(self, headroom: float) -> float:
        """Until the lasting level leaves only this much room; negative if that is past."""
        outlook = self.outlook
        straight = (self.ceiling - headroom - outlook.level) / outlook.pace
        return min(straight, median(self.times))

    def plan(self, time_left: Sampled) -> tuple[float | None, float | None, bool]:
        """Seconds until the restart, the lasting level by then, and whether this chance is the last."""
        outlook, settings = self.outlook, self.settings
        if settings.policy == "interval":
            after = cheapest_interval(Sampled(self.age + self.times), self._costs).restart_after
            if after is None:
                return None, None, False
            wait = max(after - self.age, 0)
            return wait, outlook.level + outlook.pace * wait, wait < self.interval
        overshoots = self._overshoots
        if settings.policy == "threshold":
            headroom = cheapest_headroom(overshoots, self._full_life, outlook.pace, self._costs)
            if headroom is None:
                return None, None, False
            wait = max(self._time_to(headroom), 0)
            return wait, self.ceiling - headroom, wait == 0
        # The quantile alone would recede with every new forecast, and the small risks would add up.
        headroom = headroom_at_risk(overshoots, settings.risk)
        wait = min(float(time_left.quantile(settings.risk)), max(self._time_to(headroom) + self.interval, 0))
        return wait, self.ceiling - headroom, wait < self.interval

    def curve(self, chosen: float | None) -> Curve:
        time_left = Sampled(self.times)
        waits = np.linspace(0, max(float(time_left.quantile(0.98)), self.interval), 200)
        if self.settings.policy == "risk":
            return Curve(
                waits.tolist(),
                (1 - time_left.survival(waits)).tolist(),
                "Risk of a crash before the restart",
                chosen,
            )
        if self.settings.policy == "interval":
            rates = cost_rate(Sampled(self.age + self.times), self.age + waits, self._costs)
        else:
            overshoots, pace = self._overshoots, self.outlook.pace
            headrooms, known = headroom_costs(overshoots, self._full_life, pace, self._costs)
            asked = self.ceiling - self.outlook.level - pace * waits
            shorter = np.maximum(self._full_life - (asked - overshoots.mean()) / pace, self.interval)
            rates = np.where(
                asked > headrooms[-1], self._costs.restart / shorter, np.interp(asked, headrooms, known)
            )
        return Curve(waits.tolist(), (rates * 86_400).tolist(), "Cost per day", chosen)


def steadied(wait: float, age: float, previous: Advice | None) -> float:
    """The time advised before, while it is about as safe as the new one and not much earlier."""
    if previous is None or previous.restart_in_seconds is None or age < previous.age_seconds:
        return wait
    kept = previous.restart_in_seconds - (age - previous.age_seconds)
    return kept if 0.8 * wait <= kept <= 1.03 * wait else wait
