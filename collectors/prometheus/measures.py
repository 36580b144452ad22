"""What to ask the server for: each index of a fleet, with the queries that go beside it."""

import re
from dataclasses import dataclass

from collectors.base import Unit
from collectors.selector import STRING, UNITS

HOST = "__host__"
"""A label to join on that no series has: `instance` without its port."""
WORKLOAD = "__workload__"
"""Another: `pod` without the suffix that Kubernetes gave it."""
LIMIT_QUERY = "from the limit query"

_SELECTOR = re.compile(rf"""([a-zA-Z_:][\w:]*)?\s*(\{{(?:{STRING}|[^{{}}"'`#])*\}})?""", re.ASCII)
_BYTES_UNSAID = r"\bcontainer_memory_(rss|cache|swap)\b"


@dataclass(frozen=True)
class Side:
    """A query whose series are joined to the services on labels."""

    query: str
    on: tuple[str, ...] = ()
    """By default, the labels that both have."""
    source: str = ""
    """For a limit, where it comes from, to follow "the limit is"."""


@dataclass(frozen=True, kw_only=True)
class Measure:
    """One index of every service in a fleet."""

    index: str
    queries: tuple[str, ...]
    """The first that returns anything is used."""
    unit: Unit = ""
    by: tuple[str, ...] = ()
    """The labels that identify a service. By default, all that outlast a restart."""
    replicas_by: tuple[str, ...] = ()
    """The labels that replicas share. By default, only the pods of one workload are replicas."""
    limits: tuple[Side, ...] = ()
    """Each service takes the first that has a limit for it."""
    start: Side | None = None
    crashes: Side | None = None
    """A counter, or a gauge of 0 or 1, that rises with each crash."""
    crash_filter: Side | None = None
    """With this, a rise counts only if this gauge is above 0 after it."""
    counts_free: bool = False
    """The query gives what is left of the limit. The index is what is used."""
    is_share: bool = False
    """The query gives the share of the limit that is used. The index is that in percent."""
    restart_frees: bool = True
    lower_is_worse: bool = False
    is_own: bool = False
    """A user's query, of which every series is listed. A preset's that have ended are only learned from."""


def metric_of(query: str) -> str | None:
    """The metric's name if the query is a plain selector, "" if that names none, or else None."""
    match = _SELECTOR.fullmatch(query.strip())
    return (match[1] or "") if match and any(match.groups()) else None


def from_query(
    query: str,
    *,
    limit_query: str | None = None,
    start_query: str | None = None,
    crash_query: str | None = None,
    crash_filter: str | None = None,
    by: tuple[str, ...] = (),
    join_on: tuple[str, ...] = (),
) -> Measure:
    """A user's own query. Its unit and direction are read from the names of its metrics."""

    def side(text: str | None, source: str = "") -> Side | None:
        return Side(text.strip(), join_on, source) if text else None

    bare = re.sub(rf"\{{[^}}]*\}}|\[[^]]*\]|{STRING}", " ", re.sub(STRING, " ", query))
    bare = re.sub(r"\b(by|without|on|ignoring)\s*\([^)]*\)", " ", bare)
    names = re.findall(r"[a-zA-Z_:][\w:]*", re.sub(_BYTES_UNSAID, r"\g<0>_bytes", bare))
    units = {UNITS[word] for name in names for word in re.split("[_:]", name) if word in UNITS}
    keeps_unit = len(units) == 1 and not re.search(r"[*/%^]|rate|deriv|count|\bbool\b", bare)
    free = [name for name in names if re.search(r"(?i)(^|[_:]|mem|swap)(free|avail(able)?)($|[_:])", name)]
    limit = side(limit_query, LIMIT_QUERY)
    return Measure(
        index="memory" if re.search(r"(?i)mem|heap", bare) and units == {"bytes"} else "value",
        queries=(query.strip(),),
        unit=units.pop() if keeps_unit else "",
        by=by,
        limits=(limit,) if limit else (),
        start=side(start_query),
        crashes=side(crash_query),
        crash_filter=side(crash_filter),
        lower_is_worse=bool(free) and not re.search(r"[-/]", bare),
        is_own=True,
    )
