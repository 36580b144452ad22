"""Write the newest samples, and read a series whole."""

from array import array
from bisect import bisect_left
from collections.abc import Sequence
from itertools import chain, groupby
from operator import itemgetter

from sqlalchemy import Connection, bindparam, func, literal_column, select

from advisor.store.points import Points, decode, pack
from advisor.store.records import Samples
from advisor.store.schema import chunks, recent, series

SLOTS, SLOT_SECONDS = 32, 15
Row = tuple[int, int, float, float]
"""A row of `recent`."""

_ANY_SLOT = recent.c.slot.in_([literal_column(str(slot)) for slot in range(SLOTS)])
_SERIES = select(series.c.id, series.c.time_offset).where(
    series.c.target == bindparam("target"),
    series.c.name == bindparam("name"),
    series.c.counter == bindparam("counter"),
)
_RECENT = (
    select(recent.c.time, recent.c.value)
    .where(_ANY_SLOT, recent.c.series_id == bindparam("id"))
    .order_by(recent.c.time)
)
_CHUNKS = (
    select(chunks.c.width, chunks.c.points)
    .where(chunks.c.series_id == bindparam("id"), chunks.c.last_time >= bindparam("since"))
    .order_by(chunks.c.first_time)
)
_NEWEST = select(
    func.coalesce(
        select(func.max(recent.c.time))
        .where(_ANY_SLOT, recent.c.series_id == bindparam("id"))
        .scalar_subquery(),
        select(chunks.c.last_time)
        .where(chunks.c.series_id == bindparam("id"))
        .order_by(chunks.c.first_time.desc())
        .limit(1)
        .scalar_subquery(),
    )
)


def slot_of(time: float) -> int:
    return int(time // SLOT_SECONDS) % SLOTS


def append(connection: Connection, rows: Sequence[Row]) -> None:
    """Insert through the driver: binding each row by name would cost more than storing it."""
    if rows:
        mark = "?" if connection.dialect.paramstyle == "qmark" else "%s"
        connection.exec_driver_sql(f"INSERT INTO recent VALUES ({mark}, {mark}, {mark}, {mark})", list(rows))


def newest_time(connection: Connection, series_id: int) -> float | None:
    """The stored time of a series' last sample."""
    time: float | None = connection.scalar(_NEWEST, {"id": series_id})
    return time


def read(connection: Connection, target: str, name: str, counter: bool, since: float) -> Samples:
    points = Points.empty()
    found = connection.execute(_SERIES, {"target": target, "name": name, "counter": counter}).first()
    if found is None:
        return Samples(*points[:4])
    series_id, offset = found
    stored = connection.execute(_CHUNKS, {"id": series_id, "since": since - offset}).all()
    newest = pack(chain.from_iterable(connection.execute(_RECENT, {"id": series_id}).all()))
    for width, run in groupby([*stored, (0, newest)], key=itemgetter(0)):
        for column, more in zip(points, decode(b"".join(map(itemgetter(1), run)), width), strict=True):
            column.extend(more)
    if offset:
        points = points._replace(times=array("d", [time + offset for time in points.times]))
    return Samples(*points.part(bisect_left(points.times, since))[:4])
