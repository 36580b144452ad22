"""The resident side of `[[fleets]]`: it holds the last advice, and each fleet has a child to work."""

import contextlib
import logging
import re
import threading
import time
from collections.abc import Collection, Mapping, Sequence

from advisor.config.fleets import Fleet
from advisor.config.schema import Config
from advisor.core.chart import Chart
from advisor.core.snapshot import FleetStatus, TargetStatus
from advisor.daemon import tasks
from advisor.daemon.child import Worker, WorkerError
from advisor.daemon.fleet_targets import restored, stored, targets_of
from advisor.daemon.planning import Lead, Planner, demand_of, is_due
from advisor.store import Store, StoreError

_LONGEST_REFRESH = 1800.0
_WAIT_TO_DRAW, _LONGEST_DRAWING = 3.0, 10.0
_ROWS_IN_A_VALUE = 500
_LEAST_FRESH = 60.0
_WAITING = "Its history is still being read."
_PARTICULARS = re.compile(r"^[\d,]+|\b(is|are)\b|\(.*\)")
"""A remark is not logged again when only its count and its examples have changed."""
log = logging.getLogger(__name__)


class Fleets:
    """All of the daemon's fleets. `refresh` runs in one thread at a time, and the rest in any."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._kept: Mapping[str, _Kept] = {}

    def configure(self, config: Config) -> None:
        old = self._kept
        self._kept = {
            fleet.name: old[fleet.name].with_settings(fleet, config)
            if fleet.name in old
            else _Kept(fleet, config, self._store)
            for fleet in config.fleets
        }
        for name in old.keys() - self._kept.keys():
            old[name].close()
            old[name].forget()

    def refresh(self, now: float) -> None:
        """Begin one for each fleet that has finished its last, so that a slow server delays no other."""
        for kept in self._kept.values():
            kept.begin_refresh(now)

    def targets(self, now: float) -> list[TargetStatus]:
        return [target for kept in self._kept.values() for target in kept.targets(now)]

    def statuses(self) -> list[FleetStatus]:
        return [kept.status() for kept in self._kept.values()]

    def charts(self, target: str) -> Mapping[str, Sequence[Chart]]:
        """For each index of a target. Empty if it is no fleet's, or during a long refresh."""
        name, _, service = target.partition("/")
        return self._kept[name].charts(service) if name in self._kept else {}

    def close(self) -> None:
        for kept in self._kept.values():
            kept.close()


class _Kept:
    """One fleet. Its advice is stale from the daemon's start until its first refresh succeeds."""

    def __init__(self, fleet: Fleet, config: Config, store: Store) -> None:
        self._fleet, self._config, self._store = fleet, config, store
        self._kind = f"fleet/{fleet.name}"
        self._worker, self._planner = Worker(), Planner()
        self._thread: threading.Thread | None = None
        self._targets: Mapping[str, TargetStatus] = {}
        self._fresh_until = 0.0
        self._error = _WAITING
        self._remarked: Collection[str] = ()
        self._closed = False
        self._restore()

    def with_settings(self, fleet: Fleet, config: Config) -> "_Kept":
        self._fleet, self._config = fleet, config
        return self

    def begin_refresh(self, now: float) -> None:
        if not self._closed and not (self._thread and self._thread.is_alive()):
            thread = threading.Thread(target=self._refresh, args=(now,), name=self._kind, daemon=True)
            thread.start()
            self._thread = thread

    def targets(self, now: float) -> list[TargetStatus]:
        targets, stale = list(self._targets.values()), time.monotonic() > self._fresh_until
        for target in targets:
            target.stale, target.due = stale, is_due(target.plan, target.windows, now)
        return targets

    def status(self) -> FleetStatus:
        return FleetStatus(
            self._fleet.name, sum(len(each.indices) for each in self._targets.values()), self._error
        )

    def charts(self, service: str) -> Mapping[str, Sequence[Chart]]:
        if f"{self._fleet.name}/{service}" not in self._targets or not (thread := self._thread):
            return {}
        thread.join(_WAIT_TO_DRAW)
        if not thread.is_alive():
            with contextlib.suppress(WorkerError):
                return self._worker.call(
                    _LONGEST_DRAWING, tasks.draw_fleet_service, self._fleet.name, service
                ).charts
        return {}

    def close(self) -> None:
        self._closed = True
        self._worker.close()
        if self._thread:
            self._thread.join()

    def forget(self) -> None:
        with contextlib.suppress(StoreError):
            self._store.put_state(self._kind, {}, replace=True)

    def _refresh(self, now: float) -> None:
        fleet, config, began = self._fleet, self._config, time.monotonic()
        previous = {name.partition("/")[2]: target.indices for name, target in self._targets.items()}
        shard = config.shard, config.shards
        try:
            rows, remarks = self._worker.call(
                _LONGEST_REFRESH, tasks.advise_fleet, fleet, shard, now, config.advise_every, previous
            )
        except WorkerError as error:
            if str(error) != self._error and not self._closed:
                log.warning("Fleet %s: %s", fleet.name, error)
            self._error, self._fresh_until = str(error), 0.0
            return
        kinds = {_PARTICULARS.sub("", remark): remark for remark in remarks}
        for kind, remark in kinds.items():
            if kind not in self._remarked:
                log.warning("Fleet %s: %s", fleet.name, remark)
        if self._error not in ("", _WAITING):
            log.info("Fleet %s: The advice is fresh again.", fleet.name)
        self._publish(rows, now)
        took = time.monotonic() - began
        self._fresh_until = time.monotonic() + max(3 * (config.advise_every + took), _LEAST_FRESH)
        self._error, self._remarked = "", kinds.keys()
        self._save(rows, now)

    def _publish(self, rows: Sequence[TargetStatus], advised: float) -> None:
        targets = targets_of(self._fleet, rows, advised)
        fleet, config = self._fleet, self._config
        preparation = fleet.action.preparation(config.sample_every) if fleet.action else 0.0
        lead = Lead(config.advise_every, fleet.lead, preparation)
        demands = {
            name: demand
            for name, target in targets.items()
            if (demand := demand_of(target, fleet, advised, lead))
        }
        for name, plan in self._planner.plan(demands, advised).items():
            targets[name].plan = plan
        self._targets = targets

    def _save(self, rows: Sequence[TargetStatus], advised: float) -> None:
        values = {
            str(start): {
                "time": advised,
                "rows": [stored(row) for row in rows[start : start + _ROWS_IN_A_VALUE]],
            }
            for start in range(0, len(rows), _ROWS_IN_A_VALUE)
        }
        with contextlib.suppress(StoreError):  # The store shows its own error.
            self._store.put_state(self._kind, values, replace=True)

    def _restore(self) -> None:
        # Advice in a form that this release does not know is only missed until the first refresh.
        with contextlib.suppress(StoreError, TypeError, KeyError, ValueError):
            if values := list(self._store.state(self._kind).values()):
                self._publish([restored(row) for value in values for row in value["rows"]], values[0]["time"])
