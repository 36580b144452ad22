"""Puts the last samples, the last findings and the plans together into a snapshot."""

import threading
from collections.abc import Iterator
from dataclasses import replace

from advisor.config.schema import Config
from advisor.config.target import Target
from advisor.core.snapshot import Plan, TargetStatus
from advisor.daemon.advising import Adviser
from advisor.daemon.clock import Clock, uptime
from advisor.daemon.planning import Lead, Planner, demand_of, is_due
from advisor.daemon.registry import Registry
from advisor.daemon.target_status import MaxAges, status_of

_SLACK = 10.0
"""Seconds that a busy host may add to any wait."""


class Statuses:
    def __init__(self, registry: Registry, adviser: Adviser, clock: Clock) -> None:
        self._registry, self._adviser, self._clock = registry, adviser, clock
        self._planner = Planner()
        self._lock = threading.Lock()

    def targets(self, config: Config) -> list[TargetStatus]:
        """The status of each watched target, with its plan."""
        with self._lock:
            entries = list(self._watched(config))
            now = self._clock.now()
            demands = {
                status.name: demand
                for status, settings in entries
                if (demand := demand_of(status, settings, now, _lead(settings, config)))
            }
            plans = self._planner.plan(demands, now)
        for status, settings in entries:
            if plan := plans.get(status.name):
                status.plan = plan
                status.due = _is_due(status, plan, now, config.sample_every, _lead(settings, config))
        return [status for status, _ in entries]

    def clock_stepped(self) -> None:
        with self._lock:
            self._planner = Planner()

    def _watched(self, config: Config) -> Iterator[tuple[TargetStatus, Target]]:
        period = max(config.advise_every, config.sample_every, self._adviser.round_seconds)
        max_ages = MaxAges(
            collector=max(config.sample_every, _SLACK / 2),
            sample=3 * config.sample_every + _SLACK,
            advice=3 * period + _SLACK,
        )
        moment = uptime()
        for watch in self._registry.watches.values():
            if not (watch.seen and watch.seen.observation.finished):
                status = status_of(watch, self._adviser.result(watch), self._clock, moment, max_ages)
                yield status, watch.settings


def _lead(settings: Target, config: Config) -> Lead:
    preparation = settings.action.preparation(config.sample_every) if settings.action else 0.0
    return Lead(max(config.advise_every, config.sample_every), settings.lead, preparation)


def _is_due(status: TargetStatus, plan: Plan, now: float, interval: float, lead: Lead) -> bool:
    """A rule that counts requests, or waits for a quiet moment, goes by the latest counters."""
    cycle = status.lead.cycle if status.lead else None
    if cycle is None or not cycle.needs_counters:
        return is_due(plan, status.windows, now, interval)
    if status.windows or status.group:
        if not is_due(plan, status.windows, now, interval):
            return False
        wait = cycle.longest_wait and cycle.restart_at + cycle.longest_wait - plan.time
        cycle = replace(cycle, restart_at=plan.time, requests=None, longest_wait=wait)
    others = (lead.deadline(index) for index in status.indices if index.name != plan.index)
    other = min((deadline for deadline in others if deadline is not None), default=None)
    return cycle.is_due(now, status.counters, deadline=other, interval=interval)
