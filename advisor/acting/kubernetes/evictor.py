"""Asks the cluster about due pods, without asking again at every step about one that is held."""

import functools
import time
from collections.abc import Callable

from advisor.acting.guards import Hold
from advisor.acting.kubernetes.api import Api, ApiError, Unreachable
from advisor.acting.kubernetes.clearance import clearance
from advisor.acting.kubernetes.eviction import Eviction
from advisor.config.action import Rules
from advisor.core.snapshot import TargetStatus
from collectors.prometheus.access import Access

_EVERY_POD = ""
_LASTING_GUARDS = ("opt_in", "pod")
_LONGER = 5
"""A hold that only a person can lift is kept this many times as long. A fleet may have thousands of those."""


class Evictor:
    def __init__(self, access: Access, ask_again_after: float) -> None:
        self._api, self._ask_again_after = Api(access), ask_again_after
        self._holds: dict[str, tuple[Hold, float]] = {}

    def prepare(
        self, target: TargetStatus, life_began: float, rules: Rules, now: float
    ) -> Callable[[], Eviction] | Hold:
        """What starts the eviction of the very pod that was examined, or else why it is held."""
        moment = time.monotonic()
        for name in (_EVERY_POD, target.name):
            if name in self._holds and moment < self._holds[name][1]:
                return self._holds[name][0]
        try:
            found = clearance(self._api, target.labels, life_began, rules.min_uptime, now)
        except ApiError as error:
            name = _EVERY_POD if isinstance(error, Unreachable) else target.name
            return self._keep(name, Hold("kubernetes", str(error)))
        if isinstance(found, Hold):
            return self._keep(target.name, found)
        return functools.partial(Eviction, self._api, found, rules.timeout)

    def _keep(self, name: str, hold: Hold) -> Hold:
        moment = time.monotonic()
        self._holds = {name: kept for name, kept in self._holds.items() if moment < kept[1]}
        seconds = self._ask_again_after * (_LONGER if hold.guard in _LASTING_GUARDS else 1)
        self._holds[name] = hold, moment + seconds
        return hold
