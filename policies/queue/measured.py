"""A plan for a live service, from its measured traffic and slowdown.

The server always ages by the `time` clock, at the rate that its usual traffic gives. The shared
`busy` and `work` clocks nearly stop during a wait for idle, which no real server's aging does.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from estimators.lifetime import Lifetime
from estimators.slowdown.decline import Decline
from estimators.slowdown.fit import Slowdown
from policies.queue.model import Cycle, Points, Server
from policies.queue.search import Goal, best_plan, curve_thresholds
from policies.queue.solver import Solver

_LEAST_SCATTER = 0.03
_CURVE_POINTS = 16
_LONGEST_WAIT = 0.25
"""For a quiet moment, as a share of the age at which the wait begins."""


@dataclass(frozen=True, kw_only=True)
class Service:
    """Several workers are taken for one that is so many times as fast."""

    slowdown: Slowdown
    arrival_rate: float
    workers: int
    capacity: int
    failure: Lifetime | None
    repair: float
    restart: float
    fails_when_idle: bool = True

    @property
    def fresh_utilisation(self) -> float:
        return self.arrival_rate * self.slowdown.decline.fresh / self.workers

    @property
    def saturation_age(self) -> float:
        """When requests begin to come faster than they are served."""
        decline = self.slowdown.decline
        age = float(decline.age_at(1 / self.fresh_utilisation))
        return age if age <= decline.end else math.inf

    def longest_wait(self, age: float) -> float:
        """How long a quiet moment is waited for from `age` on. None comes once the server is saturated."""
        return max(min(self.saturation_age - age, _LONGEST_WAIT * age), 0.0)

    def server(self, risk: float = 0.5) -> Server:
        """The server as slow, and aging as fast, as the measurements make it with the chance `risk`."""
        z, decline = max(NormalDist().inv_cdf(1 - risk), 0.0), self.slowdown.decline
        faster = 1 + z * self.slowdown.rate_error
        # The margin may use up at most half of the headroom that a fresh start has.
        slower = min(math.exp(z * max(self.slowdown.scatter, _LEAST_SCATTER)), self.fresh_utilisation**-0.5)
        end = decline.onset + (decline.end - decline.onset) / faster
        pessimistic = replace(decline, fresh=decline.fresh * slower, rate=decline.rate * faster, end=end)
        return Server(
            arrival_rate=self.arrival_rate,
            capacity=self.capacity,
            service=_rates(pessimistic, self.workers, self.arrival_rate),
            failure=self.failure,
            repair=self.repair,
            restart=self.restart,
            fails_when_idle=self.fails_when_idle,
        )


@dataclass(frozen=True)
class LivePlan:
    age: float | None
    """When the threshold is expected to be reached. None for never."""
    wait: float
    """How long after that a quiet moment may be waited for."""
    expected: Mapping[str, Cycle]
    """For the chosen policy, and for the others at the same age or count."""
    never: Cycle
    least_response_time: float | None
    ages: tuple[float, ...]
    cycles: tuple[Cycle, ...]
    """With `ages`, the curve on which the plan was chosen, without any wait for idle."""


def live_plan(
    service: Service, policy: str, goal: Goal, risk: float, earliest: float = 0.0, others: Sequence[str] = ()
) -> LivePlan:
    """Choose the threshold for the pessimistic server, and say what to expect of it on the likeliest one."""
    pessimistic, likeliest = (
        Solver(service.server(risk), service.longest_wait),
        Solver(service.server(), service.longest_wait),
    )
    plan = best_plan(pessimistic, policy, goal)
    age, wait = plan.restart_after, 0.0
    never = likeliest.evaluate("time", math.inf)
    expected = {policy: never}
    if age is not None:
        if policy.startswith("count"):
            age = min(pessimistic.time_of(age), pessimistic.longest())
        age = max(age, earliest)
        wait, count = service.longest_wait(age), max(round(likeliest.count_at(age)), 1)
        expected = {
            each: likeliest.evaluate(each, count if each.startswith("count") else age)
            for each in (policy, *others)
        }
    ages = curve_thresholds(pessimistic, "time", age, _CURVE_POINTS)
    cycles = tuple(pessimistic.evaluate("time", each) for each in ages)
    return LivePlan(age, wait, expected, never, plan.least_response_time, tuple(ages), cycles)


def _rates(decline: Decline, workers: int, arrival_rate: float) -> Points:
    """The service rate down to a hundredth of the arrival rate, in most detail where the two meet."""
    fresh = workers / decline.fresh
    saturated = fresh / arrival_rate
    last = min(100 * saturated, float(decline.slowdown(decline.end)))
    slowdowns = np.array([1, last])
    if decline.power != -1:
        around = saturated * np.array([0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 2, 5, 20])
        slowdowns = np.concatenate([slowdowns, np.geomspace(1, saturated, 12)[:-1], around])
    slowdowns = np.unique(slowdowns[(slowdowns >= 1) & (slowdowns <= last)].round(9))
    ages, first = np.unique(decline.age_at(slowdowns), return_index=True)
    return tuple(zip(ages.tolist(), (fresh / slowdowns[first]).tolist(), strict=True))
