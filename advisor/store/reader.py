"""Read the store, whether or not the daemon is running."""

import json
import math
from typing import Any, Self

from sqlalchemy import func, select, union

from advisor.core.life import Life
from advisor.store import forecasts, lives, samples, schema
from advisor.store.database import Database
from advisor.store.location import locate
from advisor.store.records import Action, ForecastRecord, Samples, SeriesInfo
from advisor.store.schema import actions, series, state

ACTION_COLUMNS = {column.name.removesuffix("_name"): column for column in actions.columns}
"""The column of each field of `Action`."""
_ACTIONS = select(*(column.label(field) for field, column in ACTION_COLUMNS.items()))
_LAST_IDS = (
    select(func.max(actions.c.id))
    .where(actions.c.result != "dry_run", actions.c.result != "shared")
    .group_by(actions.c.target)
)


class Reader:
    """Every method is safe to call from any thread, and raises `StoreError` when the database fails."""

    def __init__(self, database: Database) -> None:
        self._database = database

    @classmethod
    def open(cls, database: str, *, shard: str = "") -> Self:
        """Open a path or URL read-only."""
        reader = cls(locate(database, "reader", shard))
        try:
            reader._database.prepare()
        except BaseException:
            reader.close()
            raise
        return reader

    def close(self) -> None:
        self._database.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def targets(self) -> list[str]:
        """Every target of which anything is stored."""
        query = union(*(select(table.c.target) for table in (series, schema.lives, schema.labels)))
        with self._database.reading() as connection:
            return sorted(name for name in connection.scalars(query) if not name.endswith(lives.WORKERS))

    def series(self, target: str | None = None) -> list[SeriesInfo]:
        query = select(series) if target is None else select(series).where(series.c.target == target)
        with self._database.reading() as connection:
            rows = connection.execute(query.order_by(series.c.target, series.c.id)).all()
        return [SeriesInfo(r.target, r.name, r.counter, r.unit, r.limit_value, r.limit_source) for r in rows]

    def samples(
        self, target: str, name: str, *, since: float | None = None, counter: bool = False
    ) -> Samples:
        """The history of an index or a counter. It is empty for one that was never stored."""
        with self._database.reading() as connection:
            return samples.read(connection, target, name, counter, -math.inf if since is None else since)

    def lives(self, target: str, *, last: int | None = None) -> list[Life]:
        """All of a target's lives or the `last` few, oldest first."""
        with self._database.reading() as connection:
            return lives.read(connection, target, last=last)

    def forecast_record(self, target: str) -> ForecastRecord:
        with self._database.reading() as connection:
            if not (made := forecasts.kept(connection, target)):
                return ForecastRecord(judged=0, late=0)
            last_seen = made[-1].time
            for row in connection.execute(select(series).where(series.c.target == target)).all():
                if (newest := samples.newest_time(connection, row.id)) is not None:
                    last_seen = max(last_seen, newest + row.time_offset)
            return forecasts.score(made, lives.read(connection, target, since=made[0].time), last_seen)

    def worker_crashes(self, target: str, *, last: int | None = None) -> list[Life]:
        """The workers of a pool that crashed while the target's own life went on, oldest first."""
        return self.lives(lives.workers_of(target), last=last)

    def actions(self, target: str | None = None, *, since: float | None = None) -> list[Action]:
        """What was run, oldest first."""
        query = _ACTIONS
        if target is not None:
            query = query.where(actions.c.target == target)
        if since is not None:
            query = query.where(actions.c.time >= since)
        with self._database.reading() as connection:
            return [Action(**row._asdict()) for row in connection.execute(query.order_by(actions.c.id))]

    def last_actions(self, since: float = -math.inf) -> dict[str, Action]:
        """For each target, the last command that was really run, unless it helped and came before `since`."""
        matters = actions.c.helped.is_not(True) | (actions.c.time >= since)
        with self._database.reading() as connection:
            rows = connection.execute(_ACTIONS.where(actions.c.id.in_(_LAST_IDS), matters)).all()
        return {row.target: Action(**row._asdict()) for row in rows}

    def action_counts(self) -> dict[tuple[str, str], int]:
        """How many actions there have been, by target and result."""
        keys = actions.c.target, actions.c.result
        with self._database.reading() as connection:
            rows = connection.execute(select(*keys, func.count()).group_by(*keys)).all()
        return {(target, result): count for target, result, count in rows}

    def state(self, kind: str) -> dict[str, Any]:
        """Every key of one kind, with its value."""
        query = select(state.c.key, state.c.value).where(state.c.kind == kind)
        with self._database.reading() as connection:
            return {key: json.loads(value) for key, value in connection.execute(query)}
