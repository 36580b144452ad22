"""Keep a few of the daemon's forecasts, and judge them by how the lives went."""

from bisect import bisect_right
from collections.abc import Sequence

from sqlalchemy import Connection, bindparam, func, insert, select

from advisor.core.wording import HOUR
from advisor.store.records import Forecast, ForecastRecord, Life
from advisor.store.schema import forecasts, lives

_LATEST = (
    select(forecasts.c.time, forecasts.c.restart_at)
    .where(forecasts.c.target == bindparam("target"), forecasts.c.index_name == bindparam("index_name"))
    .order_by(forecasts.c.time.desc())
    .limit(1)
)
_LIFE_BEGAN = select(func.max(lives.c.started)).where(lives.c.target == bindparam("target"))


def keep(connection: Connection, forecast: Forecast) -> None:
    """Keep a life's first forecast, then one whenever the last is half spent and an hour old."""
    if forecast.restart_at <= forecast.time:
        return
    row: dict[str, object] = {"target": forecast.target, "index_name": forecast.index}
    last = connection.execute(_LATEST, row).first()
    if last and forecast.time < max((last.time + last.restart_at) / 2, last.time + HOUR):
        began = connection.scalar(_LIFE_BEGAN, row)
        if began is None or not last.time < began <= forecast.time:
            return
    row |= {"time": forecast.time, "restart_at": forecast.restart_at, "risk": forecast.risk}
    connection.execute(insert(forecasts), row)


def kept(connection: Connection, target: str) -> list[tuple[float, float]]:
    """When each forecast was made and its restart time, oldest first."""
    query = select(forecasts.c.time, forecasts.c.restart_at).where(forecasts.c.target == target)
    return [(time, restart_at) for time, restart_at in connection.execute(query.order_by(forecasts.c.time))]


def judge(made: Sequence[tuple[float, float]], history: Sequence[Life], last_seen: float) -> ForecastRecord:
    """A forecast held if its life reached the restart time, and was late if a crash came first.

    One whose life was cut short in another way, or has yet to get there, proves nothing.
    """
    starts = [life.started for life in history]
    held = late = 0
    for time, restart_at in made:
        if place := bisect_right(starts, time):
            life = history[place - 1]
            reached = last_seen if life.ended is None else life.ended
            held += reached >= restart_at
            late += life.outcome == "crash" and time <= reached < restart_at
    return ForecastRecord(judged=held + late, late=late)
