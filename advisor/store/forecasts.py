"""Keep the advice that stood at the end of each life, and score the lives by it."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, bindparam, func, insert, select, union_all, update

from advisor.core.life import Life
from advisor.core.limits import is_exhaustion
from advisor.store.labels import BY_THE_ADVISOR
from advisor.store.records import MAY_HAVE_RESTARTED, Forecast, ForecastRecord
from advisor.store.schema import actions, forecasts, labels, lives

_OWN = forecasts.c.target == bindparam("target")
_LATEST = (
    select(forecasts.c.id, forecasts.c.time, forecasts.c.restart_at)
    .where(_OWN, forecasts.c.index_name == bindparam("index_name"))
    .order_by(forecasts.c.time.desc())
    .limit(1)
)
# A target without a process has no rows in `lives`. Its lives begin at labels and restarts.
_BEGINNINGS = union_all(
    select(func.max(lives.c.started)).where(lives.c.target == bindparam("target")),
    select(func.max(labels.c.time)).where(labels.c.target == bindparam("target")),
    select(func.max(actions.c.time)).where(
        actions.c.target == bindparam("target"), actions.c.result.in_(MAY_HAVE_RESTARTED)
    ),
)


def keep(connection: Connection, forecast: Forecast) -> None:
    """Replace this life's last forecast. A new row begins where a restart is first advised or withdrawn."""
    which = {"target": forecast.target, "index_name": forecast.index}
    values = {"time": forecast.time, "restart_at": forecast.restart_at, "risk": forecast.risk}
    last = connection.execute(_LATEST, which).first()
    if last and forecast.time < last.time:
        return
    if (
        last is None
        or math.isinf(last.restart_at) != math.isinf(forecast.restart_at)
        or any(
            began and last.time < began <= forecast.time for began in connection.scalars(_BEGINNINGS, which)
        )
    ):
        connection.execute(insert(forecasts), which | values)
    elif math.isfinite(forecast.restart_at):
        connection.execute(update(forecasts).where(forecasts.c.id == last.id), values)


def kept(connection: Connection, target: str) -> list[Forecast]:
    """Oldest first."""
    rows = connection.execute(select(forecasts).where(_OWN).order_by(forecasts.c.time), {"target": target})
    return [Forecast(target, row.index_name, row.time, row.restart_at, row.risk) for row in rows]


def score(made: Sequence[Forecast], history: Sequence[Life], last_seen: float) -> ForecastRecord:
    """Count each life once, by the restart time that stood at its end, or stands now.

    It was in time if the life reached that time or the advisor restarted it. It was late if a crash
    came first, also where the advice had been withdrawn, or had missed an index that ran out.
    A life that was cut short in another way proves nothing.
    """
    starts = [life.started for life in history]
    by_life = defaultdict[int, list[Forecast]](list)
    for forecast in made:
        by_life[bisect_right(starts, forecast.time) - 1].append(forecast)
    in_time = late = 0
    for place, life in enumerate(history):
        if place not in by_life:
            continue
        restart_at = min({each.index: each.restart_at for each in by_life[place]}.values())
        advised = any(math.isfinite(each.restart_at) for each in by_life[place])
        reached = last_seen if life.ended is None else life.ended
        if restart_at <= reached or (advised and life.cause == BY_THE_ADVISOR):
            in_time += 1
        elif life.outcome == "crash" and (advised or is_exhaustion(life.cause)):
            late += 1
    return ForecastRecord(judged=in_time + late, late=late)
