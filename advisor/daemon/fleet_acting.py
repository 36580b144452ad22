"""An actor for each fleet that has an action. They step in a job of their own, since API calls block."""

import contextlib
import threading
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from advisor.acting.actor import Actor
from advisor.acting.fleet.guards import halt_words
from advisor.acting.fleet.method import FleetMethod
from advisor.acting.pauses import unanswered
from advisor.config.fleet_action import FleetAction
from advisor.config.fleets import Fleet
from advisor.config.schema import Config
from advisor.core.acting import ActingStatus
from advisor.core.events import Announce
from advisor.core.snapshot import FleetStatus, TargetStatus
from advisor.core.wording import MINUTE
from advisor.daemon.fleets import Fleets
from advisor.store import Store, StoreError

_RESULTS = ("done", "failed", "timeout", "interrupted", "refused", "cancelled", "dry_run")
_STEPS_BETWEEN_QUESTIONS = 4
"""The cluster is asked about a held pod again after this many steps, or after a minute if that is sooner."""


class FleetActing:
    def __init__(
        self,
        store: Store,
        fleets: Fleets,
        now: Callable[[], float],
        announce: Announce,
        refresh: Callable[[], None],
    ) -> None:
        self._refresh = refresh
        self._store, self._fleets, self._now, self._announce = store, fleets, now, announce
        self._lock = threading.Lock()
        self._config: Config | None = None
        self._applied: Config | None = None
        self._acting: Mapping[str, tuple[Fleet, FleetMethod, Actor]] = {}
        self._totals: Mapping[str, ActingStatus] = {}

    def configure(self, config: Config) -> None:
        """Takes effect at the next step, so that a reload waits for no API call."""
        self._config = config

    def step(self) -> None:
        with self._lock:
            if (config := self._config) and config is not self._applied:
                self._apply(config)
            if not config or not self._acting:
                return
            targets = self._fleets.targets(self._now())
            for name, (fleet, method, actor) in self._acting.items():
                own = [target for target in targets if _fleet_of(target.name) == name]
                actor.step(method.subjects(own, fleet.spacing))
            with contextlib.suppress(StoreError):  # The store reports its own errors.
                self._totals = self._read_totals()

    def targets(self, now: float) -> list[TargetStatus]:
        """The fleets' targets, with the state of acting on each."""
        targets, acting = self._fleets.targets(now), self._acting
        for target in targets:
            fleet = acting.get(_fleet_of(target.name))
            target.acting = fleet[2].status(target.name) if fleet else None
        return targets

    def statuses(self) -> Sequence[FleetStatus]:
        """With each fleet's totals, which outlast the pods that they count."""
        return [replace(status, acting=self._totals.get(status.name)) for status in self._fleets.statuses()]

    def close(self) -> None:
        self._config = None
        for _, method, _ in self._acting.values():
            method.closing = True
        with self._lock:
            for _, _, actor in self._acting.values():
                actor.close()

    def _apply(self, config: Config) -> None:
        old, acting = self._acting, {}
        for fleet in config.fleets:
            if fleet.action:
                method, actor = (
                    old[fleet.name][1:] if fleet.name in old else self._new(fleet.name, fleet.action)
                )
                pause = min(_STEPS_BETWEEN_QUESTIONS * config.sample_every, MINUTE)
                method.configure(fleet.action, config.shards, pause)
                acting[fleet.name] = fleet, method, actor
        self._acting, self._applied = acting, config
        self._totals = {name: totals for name, totals in self._totals.items() if name in acting}
        for name in old.keys() - acting.keys():
            old[name][2].close()

    def _new(self, name: str, rules: FleetAction) -> tuple[FleetMethod, Actor]:
        def owns(target: str) -> bool:
            return target.startswith(f"{name}/")

        method = FleetMethod(name, rules, self._refresh, self._now())
        return method, Actor(self._store, self._now, method, owns=owns, announce=self._announce)

    def _read_totals(self) -> dict[str, ActingStatus]:
        counts = Counter[tuple[str, str]]()
        for (target, result), count in self._store.action_counts().items():
            counts[_fleet_of(target), result] += count
        halted = [action for action in unanswered(self._store).values() if action.helped is False]
        totals = {}
        for name in self._acting:
            why = " ".join(halt_words(action) for action in halted if _fleet_of(action.target) == name)
            own = {result: counts[name, result] for result in _RESULTS}
            totals[name] = ActingStatus(why=why, halted=bool(why), counts=own)
        return totals


def _fleet_of(target: str) -> str:
    name, slash, _ = target.partition("/")
    return name if slash else ""
