"""Write to the store."""

import contextlib
import json
import math
import threading
import time
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from typing import Any, Self

from sqlalchemy import Connection, bindparam, delete, insert, update

from advisor.core.life import Life
from advisor.core.wording import HOUR
from advisor.store import downsampling, forecasts, lives
from advisor.store.database import Database, StoreError, StoreRefused
from advisor.store.location import locate
from advisor.store.reader import ACTION_COLUMNS, Reader
from advisor.store.records import Action, Forecast, Scrape, Source
from advisor.store.schema import actions, insert_one, labels, state
from advisor.store.tracker import Batch, Tracker, rename_history, shift_history
from collectors.base import Outcome

BACKLOG = 4000
"""How many scrapes wait in memory while the database cannot be written. The oldest give way."""
_YIELD_SECONDS = 0.003
"""The pause between two transactions of downsampling, in which other writers get their turn."""
_DELETE_STATE = delete(state).where(state.c.kind == bindparam("of"), state.c.key == bindparam("name"))


class Store(Reader):
    """A `Reader` that also writes. `error` says why the last write failed, and is empty if it worked."""

    def __init__(self, database: Database) -> None:
        super().__init__(database)
        self.error = ""
        self._lock = threading.RLock()
        self._trackers: dict[str, Tracker] = {}
        self._backlog: deque[Scrape] = deque(maxlen=BACKLOG)
        self._unapplied_step = 0.0
        self._latest_scrape = -math.inf

    @classmethod
    def open(cls, database: str, *, shard: str = "", daemon: bool = True) -> Self:
        """Open a path or URL, creating or upgrading it.

        The daemon claims the database, and opens it even after an error that may pass. A command
        (`daemon=False`) takes turns with the daemon, and must not add samples or downsample them.
        """
        store = cls(locate(database, "daemon" if daemon else "command", shard))
        try:
            store._database.prepare()
        except BaseException as error:
            if not daemon or not isinstance(error, StoreError) or isinstance(error, StoreRefused):
                store.close()
                raise
            store.error = str(error)
        return store

    def add(self, scrapes: Iterable[Scrape]) -> None:
        """Store one round in one transaction. What cannot be stored now goes in with the next round."""
        new = list(scrapes)
        with self._lock:
            try:
                with self._writing() as connection:
                    self._add(connection, [*self._backlog, *new])
            except StoreError:
                self._backlog.extend(new)
                raise
            self._backlog.clear()

    def downsample(self, now: float) -> None:
        """Pack, downsample and drop samples, in short transactions. Call it every few minutes."""
        with self._writing() as connection:
            lives.drop_surplus(connection)
            if downsampling.drop_oldest(connection, now):
                self._trackers.clear()
            # Discovered targets come and go, each under a name of its own.
            self._trackers = {name: one for name, one in self._trackers.items() if one.last > now - HOUR}
            ids = downsampling.unpacked(connection)
        for start in range(0, len(ids), downsampling.SERIES_AT_ONCE):
            some = ids[start : start + downsampling.SERIES_AT_ONCE]
            with self._writing(then_pause=True) as connection:
                downsampling.pack_recent(connection, some[0], some[-1])
        for tier in downsampling.TIERS:
            with self._database.reading() as connection:
                ripe = downsampling.ripe(connection, tier, now)
            for start in range(0, len(ripe), 10):
                with self._writing(then_pause=True) as connection:
                    for series_id in ripe[start : start + 10]:
                        downsampling.downsample_series(connection, series_id, tier, now)
        self._database.tidy()

    thin = downsample
    """With `trouble`, an earlier name."""

    @property
    def trouble(self) -> str:
        return self.error

    def clock_stepped(self, seconds: float) -> None:
        """Move all history along with a clock that was set, so that its durations stay true."""
        with self._lock:
            waiting = (replace(scrape, time=scrape.time + seconds) for scrape in self._backlog)
            self._backlog = deque(waiting, maxlen=BACKLOG)
            self._unapplied_step += seconds
            self._latest_scrape += seconds
            with contextlib.suppress(StoreError), self._writing():
                pass  # Every write begins by applying the step, so a failure here only puts it off.

    def keep_forecasts(self, made: Iterable[Forecast]) -> None:
        """Keep forecasts for scoring. Each replaces the last of its life and index."""
        with self._writing() as connection:
            for forecast in made:
                forecasts.keep(connection, forecast)

    def label(
        self, target: str, time: float, outcome: Outcome, cause: str = "", source: Source = "operator"
    ) -> None:
        """Say how the life that ends near `time` ended, whether or not that has been seen yet."""
        row = {"target": target, "time": time, "outcome": outcome, "source": source}
        with self._writing() as connection:
            connection.execute(insert(labels), row | {"cause": lives.storable(cause)})

    def import_lives(self, target: str, past: Iterable[Life]) -> int:
        """Add finished lives that are not known yet, and return how many those were."""
        with self._writing() as connection:
            return lives.add_past(connection, target, past)

    def rename(self, old: str, new: str) -> bool:
        """Carry a target's history over to a name that has none yet. Says whether there was any to carry."""
        with self._writing() as connection:
            self._trackers.pop(old, None)
            self._trackers.pop(new, None)
            return rename_history(connection, old, new)

    def drop_imported(self, target: str) -> int:
        with self._writing() as connection:
            return lives.drop_imported(connection, target)

    def save_action(self, action: Action) -> Action:
        """Add an action, or update the one with its `id`. Unless it failed, it labels a planned restart."""
        fields = asdict(replace(action, detail=lives.storable(action.detail)))
        row = {column.name: fields[field] for field, column in ACTION_COLUMNS.items() if field != "id"}
        with self._writing() as connection:
            if action.id is not None:
                connection.execute(update(actions).where(actions.c.id == action.id), row)
                return action
            return replace(action, id=insert_one(connection, actions, row))

    def put_state(self, kind: str, values: Mapping[str, Any], *, replace: bool = False) -> None:
        """Store JSON values by key. With `replace`, the kind's other keys are dropped."""
        rows = [{"kind": kind, "key": key, "value": json.dumps(value)} for key, value in values.items()]
        with self._writing() as connection:
            if replace:
                connection.execute(delete(state).where(state.c.kind == kind))
            elif rows:
                connection.execute(_DELETE_STATE, [{"of": kind, "name": key} for key in values])
            if rows:
                connection.execute(insert(state), rows)

    def delete_state(self, kind: str, keys: Iterable[str]) -> None:
        if rows := [{"of": kind, "name": key} for key in keys]:
            with self._writing() as connection:
                connection.execute(_DELETE_STATE, rows)

    def _add(self, connection: Connection, scrapes: list[Scrape]) -> None:
        batch = Batch()
        for scrape in scrapes:
            if scrape.target not in self._trackers:
                self._trackers[scrape.target] = Tracker(connection, scrape.target)
            self._latest_scrape = max(self._latest_scrape, scrape.time)
            self._trackers[scrape.target].add(connection, scrape, batch, self._latest_scrape)
        batch.write(connection)

    @contextlib.contextmanager
    def _writing(self, *, then_pause: bool = False) -> Iterator[Connection]:
        with self._lock:
            try:
                with self._database.writing() as connection:
                    if self._unapplied_step:
                        shift_history(connection, self._unapplied_step)
                        self._trackers.clear()
                    yield connection
            except BaseException as error:
                self._trackers.clear()
                if isinstance(error, StoreError):
                    self.error = str(error)
                raise
            self.error, self._unapplied_step = "", 0.0
        if then_pause:
            time.sleep(_YIELD_SECONDS)
