"""Open, close and read the lives of a target."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate

from sqlalchemy import Connection, bindparam, delete, func, insert, select, update

from advisor.core.life import IMPORTED, Life
from advisor.core.wording import DAY
from advisor.store.labels import BY_THE_ADVISOR, GRACE, Label, SeenLife, labelled
from advisor.store.records import FROM_FILE, MAY_HAVE_RESTARTED
from advisor.store.schema import actions, labels, lives
from collectors.base import Ending, Run

_ONE = (lives.c.target == bindparam("of")) & (lives.c.key == bindparam("life"))
_SEEN = select(*(lives.c[name] for name in ("key", "started", "ended_after", "ended_by", "outcome", "cause")))
_NEWEST = (
    _SEEN.where(lives.c.target == bindparam("of"), lives.c.started >= bindparam("since"))
    .order_by(lives.c.started.desc())
    .limit(bindparam("last"))
)
_START_BEFORE = select(func.max(lives.c.started)).where(
    lives.c.target == bindparam("of"), lives.c.started <= bindparam("since")
)
_LABELS = (
    select(labels.c.time, labels.c.outcome, labels.c.cause, labels.c.source, labels.c.id)
    .where(labels.c.target == bindparam("of"), labels.c.time >= bindparam("since"))
    .order_by(labels.c.id)
)
_RESTARTS = select(actions.c.time, actions.c.finished, actions.c.helped, actions.c.result).where(
    actions.c.target == bindparam("of"),
    actions.c.time >= bindparam("since"),
    actions.c.result.in_(MAY_HAVE_RESTARTED),
)
MOST_KEPT = 10_000
WORKERS = "\tworkers"
"""Added to a target's name, it names the lives of its workers. No target's own name holds a tab."""
_ALL = 2**31 - 1


def workers_of(target: str) -> str:
    return target + WORKERS


def read(
    connection: Connection, target: str, *, last: int | None = None, since: float | None = None
) -> list[Life]:
    """The `last` lives, or all that reach `since` and perhaps a few more, with their labels applied."""
    start = None if since is None else connection.scalar(_START_BEFORE, {"of": target, "since": since - DAY})
    which = {"of": target, "since": -math.inf if start is None else start, "last": (last or _ALL - 1) + 1}
    seen = [SeenLife(*row) for row in reversed(connection.execute(_NEWEST, which).all())]
    if len(seen) == which["last"]:
        start = seen[0].started
    which = {"of": target, "since": -math.inf if start is None else start}
    said = [Label(time, time, *rest) for time, *rest in connection.execute(_LABELS, which).all()]
    said += [
        Label(
            time,
            ended or time + GRACE,
            "restart",
            BY_THE_ADVISOR,
            "action",
            proven=bool(ended and helped),
            timed_out=result == "timeout",
        )
        for time, ended, helped, result in connection.execute(_RESTARTS, which).all()
    ]
    found = labelled(seen, sorted(said, key=lambda label: label.time))
    return found[-last:] if last else found


def running(connection: Connection, target: str) -> Run | None:
    """The life that was open when the target was last seen."""
    row = connection.execute(_SEEN.where(lives.c.target == target, lives.c.ended_by.is_(None))).first()
    return Run(row.key, row.started) if row else None


def begin(connection: Connection, target: str, run: Run) -> None:
    """Open a life. One that only seemed to end, while its pidfile was rewritten say, goes on."""
    one = {"of": target, "life": run.key}
    known = connection.execute(_SEEN.where(_ONE), one).first()
    if known is None:
        connection.execute(
            insert(lives), {"target": target, "key": run.key, "started": run.started, "cause": ""}
        )
    elif known.outcome == "unknown":
        reopened = {"ended_after": None, "ended_by": None, "outcome": None, "cause": ""}
        connection.execute(update(lives).where(_ONE), one | reopened)


def vanish(connection: Connection, target: str, key: str, after: float, by: float) -> None:
    """Close a life that is gone, unless its end is already known."""
    ended = {"of": target, "life": key, "ended_after": after, "ended_by": by, "outcome": "unknown"}
    connection.execute(update(lives).where(_ONE, lives.c.ended_by.is_(None)), ended)


def end(connection: Connection, target: str, ending: Ending) -> None:
    """Say how a life ended. The first account that knows the outcome stands."""
    if ending.of_worker:
        target = workers_of(target)
        ending = replace(ending, started=ending.started or ending.ended)
    one = {"of": target, "life": ending.key}
    known = connection.execute(_SEEN.where(_ONE), one).first()
    started = known.started if known else ending.started
    if started is None or (known and known.outcome in ("crash", "restart")):
        return
    ended = max(ending.ended, started)
    account = _account(ended, ending.outcome, ending.cause)
    if known:
        if ending.outcome != "unknown" and known.ended_after is not None:
            account["ended_after"] = min(known.ended_after, ended)
        connection.execute(update(lives).where(_ONE), one | account)
    else:
        connection.execute(insert(lives), {"target": target, "key": ending.key, "started": started} | account)


def add_past(connection: Connection, target: str, past: Iterable[Life]) -> int:
    """Add finished lives, but none whose middle a known life covers. Returns how many were new."""
    known = connection.execute(_SEEN.where(lives.c.target == target).order_by(lives.c.started)).all()
    keys = {life.key for life in known}
    starts = [life.started for life in known]
    covered_until = [
        -math.inf,
        *accumulate((SeenLife(*life).earliest_end or math.inf for life in known), max),
    ]
    rows = []
    for life in past:
        if life.ended is None or life.key in keys:
            continue
        middle = (life.started + life.ended) / 2
        if middle > covered_until[bisect_right(starts, middle)]:
            keys.add(life.key)
            row = {"target": target, "key": life.key, "started": life.started}
            rows.append(row | _account(life.ended, life.outcome or "unknown", life.cause))
    if rows:
        connection.execute(insert(lives), rows)
    return len(rows)


def drop_imported(connection: Connection, target: str) -> int:
    """Remove all that files have said of the target. Returns how many lives went."""
    connection.execute(delete(labels).where(labels.c.target == target, labels.c.cause == FROM_FILE))
    imported = delete(lives).where(lives.c.target == target, lives.c.key.startswith(IMPORTED))
    return connection.execute(imported).rowcount


def _account(ended: float, outcome: str, cause: str) -> dict[str, object]:
    return {"ended_after": ended, "ended_by": ended, "outcome": outcome, "cause": storable(cause)}


def drop_surplus(connection: Connection) -> None:
    """Keep each target's newest `MOST_KEPT` lives and labels, so that a crash loop cannot fill the disk."""
    for table, time in ((lives, lives.c.started), (labels, labels.c.time)):
        crowded = select(table.c.target).group_by(table.c.target).having(func.count() > MOST_KEPT)
        for target in connection.scalars(crowded).all():
            own = table.c.target == target
            oldest = select(time).where(own).order_by(time.desc()).offset(MOST_KEPT - 1).limit(1)
            surplus = delete(table).where(own, time < connection.scalar(oldest))
            connection.execute(surplus.where(lives.c.ended_by.is_not(None)) if table is lives else surplus)


def storable(text: str) -> str:
    """Text from outside, without what a database cannot hold: NUL, and bytes that were not UTF-8."""
    return text.replace("\0", " ").encode(errors="replace").decode()
