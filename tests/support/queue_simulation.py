"""A seeded event-by-event simulation of the aging queue. It shares only `Server` with the solver.

Many cycles run side by side. Completions are drawn at the fastest service rate and thinned, and a
cycle fails when its accumulated hazard passes an exponential draw.
"""

import math
from dataclasses import dataclass

import numpy as np

MEASURES = ("availability", "loss_probability", "response_time")
_TALLIES = ("up", "waited", "served", "refused", "jobs", "failed")


@dataclass(frozen=True)
class Estimate:
    value: float
    error: float
    """Its standard error."""


def simulate(server, policy, threshold, *, cycles, seed=0, shared_every=None):
    """Each measure's estimate.

    Every cycle ages by its own clock, as a real server does. With `shared_every`, all age by one
    clock as in the papers, and its speed is their average, taken anew at that interval.
    """
    crowd = _Crowd(server, policy, threshold, cycles, np.random.default_rng(seed))
    horizon = 0.0
    while crowd.jobs.size:
        horizon += shared_every or math.inf
        speed = crowd.speeds().sum() / cycles if shared_every else None
        while crowd.jobs.size and crowd.up.min() < horizon:
            crowd.advance(horizon, speed)
    up, waited, served, refused, dropped, failed = np.concatenate(crowd.ended, axis=1)
    outage = np.where(failed, server.repair, server.restart)
    lost = refused + dropped + server.arrival_rate * outage
    ratios = (_ratio(up, up + outage), _ratio(lost, lost + served), _ratio(waited, served))
    return dict(zip(MEASURES, ratios, strict=True))


class _Crowd:
    """The cycles that still run, one in each place of every array."""

    def __init__(self, server, policy, threshold, cycles, random):
        self.server, self.random, self.threshold = server, random, threshold
        self.by_count = policy.startswith("count")
        self.floor = server.idle_below if policy.endswith("_idle") else math.inf
        lengths = np.arange(server.capacity + 1)
        self.service_factor = _table(server.service_by_length, lengths) * (lengths > 0)
        self.hazard_factor = _table(server.hazard_by_length, lengths) * (
            (lengths > 0) | server.fails_when_idle
        )
        self.weight = _table(server.clock_weights, lengths)
        self.event_rate = server.arrival_rate + max(rate for _, rate in server.service) * self.service_factor
        self.up, self.waited, self.served, self.refused, self.clock, self.worn = np.zeros((6, cycles))
        self.jobs, self.failed = np.zeros(cycles, dtype=int), np.zeros(cycles, dtype=bool)
        self.endurance = random.standard_exponential(cycles)
        self.ended = []

    def speeds(self):
        if self.server.clock == "time":
            return np.ones(self.jobs.size)
        return self.weight[self.jobs] * (self._service() if self.server.clock == "work" else 1)

    def advance(self, horizon, speed):
        """Take every cycle to its next event, its time to restart, its failure or the horizon."""
        server, rate = self.server, self.event_rate[self.jobs]
        gap = self.random.standard_exponential(rate.size) / rate
        stop = (
            horizon
            if self.by_count
            else np.where(self.up < self.threshold, min(self.threshold, horizon), horizon)
        )
        happens = gap < stop - self.up
        step = np.where(happens, gap, stop - self.up)
        self.clock += step * (self.speeds() if speed is None else speed)
        reached = np.where(happens, self.up + gap, stop)
        if server.failure:
            self._wear(step, reached)
        self.waited += (reached - self.up) * self.jobs
        self.up = reached
        happens &= ~self.failed
        draw = self.random.random(rate.size) * rate - server.arrival_rate
        arrives, completes = happens & (draw < 0), happens & (draw >= 0) & (draw < self._service())
        refused = arrives & (self.jobs == server.capacity)
        self.refused += refused
        self.served += completes
        self.jobs += arrives ^ refused
        self.jobs -= completes
        progress = self.served if self.by_count else self.up
        self._end(self.failed | ((progress >= self.threshold) & (self.jobs < self.floor)))

    def _wear(self, step, reached):
        """Spend the hazard of this step. A cycle that runs out fails part of the way through it."""
        law = self.server.failure
        if self.server.clock == "time":
            worn = -law.log_survival(self.clock)
            spent, self.worn = worn - self.worn, worn
        else:
            spent, self.worn = step * law.hazard((self.worn + self.clock) / 2), self.clock.copy()
        spent *= self.hazard_factor[self.jobs]
        self.endurance -= spent
        self.failed = failed = self.endurance < 0
        reached[failed] += step[failed] * self.endurance[failed] / spent[failed]

    def _service(self):
        return _table(self.server.service, self.clock) * self.service_factor[self.jobs]

    def _end(self, ending):
        if ending.any():
            self.ended.append(np.array([getattr(self, name)[ending] for name in _TALLIES], dtype=float))
            running = np.flatnonzero(~ending)
            for name in (*_TALLIES, "clock", "worn", "endurance"):
                setattr(self, name, getattr(self, name)[running])


def _table(points, at):
    return np.interp(at, *zip(*points, strict=True))


def _ratio(top, bottom):
    value = top.sum() / bottom.sum()
    return Estimate(value, (top - value * bottom).std() / bottom.mean() / math.sqrt(top.size))
