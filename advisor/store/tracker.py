"""Turn successive scrapes of one target into samples and lives."""

import math
from dataclasses import dataclass, field

from sqlalchemy import Connection, bindparam, select, update

from advisor.store import lives, samples, schema
from advisor.store.records import Scrape
from advisor.store.schema import series
from collectors.base import Ending, Observation, Reading, Run

JITTER = 5.0
"""History that lies further in the future than this was written before the clock was set back."""
_INSTANT = 0.001
_DESCRIBE = update(series).where(series.c.id == bindparam("series_id"))
_TIMES = {
    series: ("time_offset",),
    schema.lives: ("started", "ended_after", "ended_by"),
    schema.labels: ("time",),
    schema.forecasts: ("time", "restart_at"),
    schema.actions: ("time", "finished"),
}


def shift_history(connection: Connection, seconds: float, target: str | None = None) -> None:
    """Move every time of one target, or of all, so that the history joins up with a clock that was set."""
    names = None if target is None else (target, lives.workers_of(target))
    for table, columns in _TIMES.items():
        moved = update(table).values({name: table.c[name] + seconds for name in columns})
        connection.execute(moved if names is None else moved.where(table.c.target.in_(names)))


def rename_history(connection: Connection, old: str, new: str) -> bool:
    """Move all that is stored of `old` to `new`, unless `new` has samples or lives. Says whether it did."""

    def is_stored(target: str) -> bool:
        rows = (select(table.c.target).where(table.c.target == target) for table in (series, schema.lives))
        return any(connection.execute(query.limit(1)).first() for query in rows)

    if not is_stored(old) or is_stored(new):
        return False
    for table in _TIMES:
        for before, after in ((old, new), (lives.workers_of(old), lives.workers_of(new))):
            connection.execute(update(table).where(table.c.target == before).values(target=after))
    return True


@dataclass(slots=True)
class Batch:
    """What a round writes in one statement for all targets. A limit that is found moves all the time."""

    rows: list[samples.Row] = field(default_factory=list)
    descriptions: list[dict[str, object]] = field(default_factory=list)

    def write(self, connection: Connection) -> None:
        samples.append(connection, self.rows)
        if self.descriptions:
            connection.execute(_DESCRIBE, self.descriptions)
        self.rows, self.descriptions = [], []


@dataclass(slots=True)
class _Series:
    id: int
    offset: float
    description: tuple[str, float | None, str]


class Tracker:
    """What the database holds of one target, so that an ordinary scrape needs no query.

    It has to be thrown away when a transaction that it took part in fails.
    """

    __slots__ = ("_endings", "_run", "_series", "_target", "last")

    def __init__(self, connection: Connection, target: str) -> None:
        self._target = target
        self._endings: frozenset[Ending] = frozenset()
        self.last = -math.inf
        """The time of the latest scrape."""
        self._load(connection)

    def add(self, connection: Connection, scrape: Scrape, batch: Batch, now: float) -> None:
        """Record the scrape's lives, and add its samples to `batch` for the caller to write.

        `now` is the time of the latest scrape of any target.
        """
        if scrape.time < self.last - JITTER:
            if self.last <= now + JITTER:
                # Its collector hung and has been replaced, or a commit that seemed to fail has stored it.
                return
            batch.write(connection)
            shift_history(connection, scrape.time - self.last - 1, self._target)
            self._load(connection)
        self._follow_lives(connection, scrape.observation, max(scrape.time, self.last))
        if scrape.time < self.last + _INSTANT / 10:
            return
        self.last, slot = scrape.time, samples.slot_of(scrape.time)
        for name, reading in scrape.observation.readings.items():
            if math.isfinite(reading.value):
                stored = self._describe(connection, name, False, reading, batch)
                batch.rows.append((slot, stored.id, scrape.time - stored.offset, float(reading.value)))
        for name, value in scrape.observation.counters.items():
            if math.isfinite(value):
                stored = self._describe(connection, name, True, Reading(value), batch)
                batch.rows.append((slot, stored.id, scrape.time - stored.offset, float(value)))

    def _load(self, connection: Connection) -> None:
        self._run = lives.running(connection, self._target)
        self.last = self._run.started - _INSTANT if self._run else -math.inf
        self._series: dict[tuple[str, bool], _Series] = {}
        for row in connection.execute(select(series).where(series.c.target == self._target)).all():
            description = (row.unit, row.limit_value, row.limit_source)
            self._series[row.name, row.counter] = _Series(row.id, row.time_offset, description)
            if (newest := samples.newest_time(connection, row.id)) is not None:
                self.last = max(self.last, newest + row.time_offset)

    def _describe(
        self, connection: Connection, name: str, counter: bool, reading: Reading, batch: Batch
    ) -> _Series:
        """The reading's series, made or brought up to date."""
        description = (reading.unit, reading.limit, reading.limit_source)
        stored = self._series.get((name, counter))
        if stored is not None and stored.description == description:
            return stored
        values = {
            "unit": reading.unit,
            "limit_value": None if reading.limit is None else float(reading.limit),
            "limit_source": lives.storable(reading.limit_source),
        }
        if stored is None:
            new = values | {"target": self._target, "name": name, "counter": counter, "time_offset": 0.0}
            series_id = schema.insert_one(connection, series, new)
            stored = self._series[name, counter] = _Series(series_id, 0.0, description)
        else:
            batch.descriptions.append({**values, "series_id": stored.id})
            stored.description = description
        return stored

    def _follow_lives(self, connection: Connection, seen: Observation, now: float) -> None:
        if seen.down or (seen.run and (self._run is None or seen.run.key != self._run.key)):
            self._change_life(connection, None if seen.down else seen.run, now)
        if seen.endings:
            for ending in seen.endings:
                if ending not in self._endings:
                    lives.end(connection, self._target, ending)
            self._endings = frozenset(seen.endings)

    def _change_life(self, connection: Connection, run: Run | None, now: float) -> None:
        started = min(run.started, now) if run else now
        if self._run:
            # A successor may start before its predecessor ends. The samples until now were not its own.
            last_seen = max(self.last, self._run.started)
            started = max(started, min(last_seen + _INSTANT, now), last_seen)
            lives.vanish(connection, self._target, self._run.key, last_seen, started)
        self._run = Run(run.key, started) if run else None
        if self._run:
            lives.begin(connection, self._target, self._run)
