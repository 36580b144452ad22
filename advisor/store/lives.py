"""Open, close and read the lives of a target."""

import math
from collections.abc import Iterable

from sqlalchemy import Connection, bindparam, func, insert, select, update

from advisor.store.labels import GRACE, Label, SeenLife, labelled
from advisor.store.records import Life
from advisor.store.schema import actions, labels, lives
from advisor.wording import DAY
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
    select(labels.c.time, labels.c.outcome, labels.c.cause, labels.c.source)
    .where(labels.c.target == bindparam("of"), labels.c.time >= bindparam("since"))
    .order_by(labels.c.id)
)
_RESTARTS = select(actions.c.time, actions.c.finished).where(
    actions.c.target == bindparam("of"),
    actions.c.time >= bindparam("since"),
    actions.c.result != "dry_run",
    actions.c.result != "failed",
)
_ALL = 2**31 - 1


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
        Label(time, finished or time + GRACE, "restart", "restarted by the advisor", "action")
        for time, finished in connection.execute(_RESTARTS, which).all()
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
    one = {"of": target, "life": ending.key}
    known = connection.execute(_SEEN.where(_ONE), one).first()
    started = known.started if known else ending.started
    if started is None or (known and known.outcome in ("crash", "restart")):
        return
    ended = max(ending.ended, started)
    account = {
        "ended_after": ended,
        "ended_by": ended,
        "outcome": ending.outcome,
        "cause": storable(ending.cause),
    }
    if known:
        connection.execute(update(lives).where(_ONE), one | account)
    else:
        connection.execute(insert(lives), {"target": target, "key": ending.key, "started": started} | account)


def add_past(connection: Connection, target: str, past: Iterable[Life]) -> int:
    """Add finished lives, but none whose middle a known life covers. Returns how many were new."""
    known = connection.execute(_SEEN.where(lives.c.target == target)).all()
    keys = {life.key for life in known}
    spans = [(life.started, life.ended_after or math.inf) for life in known]
    added = 0
    for life in past:
        if life.ended is None or life.key in keys:
            continue
        middle = (life.started + life.ended) / 2
        if not any(start <= middle <= stop for start, stop in spans):
            end(
                connection,
                target,
                Ending(life.key, life.ended, life.outcome or "unknown", life.cause, life.started),
            )
            keys.add(life.key)
            added += 1
    return added


def storable(text: str) -> str:
    """Text from outside, without what a database cannot hold: NUL, and bytes that were not UTF-8."""
    return text.replace("\0", " ").encode(errors="replace").decode()
