"""A restart rule that holds for every life of a service: at an age, or after a number of requests."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True, slots=True, kw_only=True)
class Cycle:
    started: float
    """When the life began that `restart_at` is about."""
    age: float
    """The age at which a life is restarted, or is expected to have served `requests`."""
    restart_at: float
    requests: int | None = None
    """Given if the count of requests decides, and not the age."""
    longest_wait: float | None = None
    """Given if the restart then waits for a quiet moment: for how long."""
    idle_level: float = 0.0
    """What is in flight at a quiet moment. Some services count the scrape, or connections that stay open."""
    risk_from: float = 0.0
    """The age on the service's clock from which the risk up to `restart_at` is counted."""

    @property
    def needs_counters(self) -> bool:
        return self.requests is not None or self.longest_wait is not None

    def for_life(self, started: float) -> "Cycle":
        """The same rule for a life that began at `started`."""
        if started == self.started:
            return self
        return replace(self, started=started, restart_at=started + self.age, risk_from=0.0)

    def is_due(
        self,
        now: float,
        counters: Mapping[str, float],
        *,
        deadline: float | None = None,
        interval: float = 0.0,
    ) -> bool:
        """Whether to restart at this chance, given the latest counters and the `interval` to the next.

        The wait for a quiet moment ends at the `deadline` that another index has set, if that is sooner.
        """
        next_chance = now + interval
        if deadline is not None and next_chance >= deadline:
            return True
        if not self._is_reached(now, next_chance, counters.get("requests")):
            return False
        if self.longest_wait is None or counters.get("in_flight", math.inf) < self.idle_level + 1:
            return True
        return next_chance >= self.restart_at + self.longest_wait

    def _is_reached(self, now: float, next_chance: float, served: float | None) -> bool:
        if self.requests and served is not None:
            return served >= self.requests or now < self.restart_at <= next_chance
        return next_chance >= self.restart_at
