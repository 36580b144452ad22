"""What to ask the server for: each index of a fleet, with the queries that go beside it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self

from collectors.base import Unit
from collectors.prometheus.promql import names_in, narrowed
from collectors.selector import UNITS, Matcher

Labels = tuple[tuple[str, str], ...]
"""Sorted by name, without the metric's name, which most functions drop."""

HOST = "__host__"
"""A label to join on that no series has: `instance` without its port."""
NODE = "__node__"
"""Another: `node`, or else the host."""
WORKLOAD = "__workload__"
"""Another: `pod` without the suffix that Kubernetes gave it."""
LIMIT_QUERY = "from the limit query"

_BYTES_UNSAID = re.compile(r"container_memory_(rss|cache|swap)|jvm\.memory\.\w+|.*\.memory\.usage")


@dataclass(frozen=True)
class Side:
    """A query whose series are joined to the services on labels."""

    query: str
    on: tuple[str, ...] = ()
    """By default, the labels that both have."""
    text: str = ""
    """What to tell of a service that it matches."""

    def narrowed(self, matchers: Sequence[Matcher]) -> Self:
        """Its series may come from another exporter, so only the labels that it is joined on are narrowed."""
        return replace(self, query=narrowed(self.query, [each for each in matchers if each.label in self.on]))


@dataclass(frozen=True)
class Limit(Side):
    """A query for a capacity. Its `text` follows "the limit is"."""

    used: tuple[str, ...] = ()
    """Queries for how much of it is in use, if others share it. The largest answer counts."""
    doubt: str = ""
    """For the capacity of a whole machine: what to say if no limit of the service's own can be seen."""
    in_pods_only: bool = False


@dataclass(frozen=True)
class Crashes:
    counter: Side
    """A counter, or a gauge of 0 or 1, that rises with each crash."""
    filter: Side | None = None
    """With this, a rise is a crash only if this gauge is above 0 after it."""
    ends_life: bool = False
    """Whether every rise begins a new life."""


@dataclass(frozen=True, kw_only=True)
class Measure:
    """One way to read one index. Of several for the same index, each service takes the first that has it."""

    index: str
    query: str
    unit: Unit = ""
    by: tuple[str, ...] = ()
    """The labels that identify a service. By default, all that outlast a restart."""
    replicas_by: tuple[str, ...] = ()
    """The labels that replicas share. By default, only the pods of one workload are replicas."""
    note: str = ""
    """What to know about the values, to follow "the level is"."""

    shared_memory: str = ""
    """A query with the same labels, whose values are added."""
    swapped: str = ""
    """Likewise, but what it adds takes up none of the limit."""
    cache_or_shared: str = ""
    """Where there is no `shared_memory`: what is held besides, and may or may not be reclaimable."""
    busy_seconds: str = ""
    """With this query, `query` counts requests, and the service is judged by how it slows down."""
    in_flight: str = ""

    limits: tuple[Limit, ...] = ()
    """The tightest counts."""
    doubts: tuple[Side, ...] = ()
    """A service that one of these matches has a further limit, which cannot be seen."""
    no_limit: str = ""
    """What to say of a service for which no limit is found."""
    takes_limit: bool = False
    """Whether a limit that the user gives is meant for this index."""
    container: Literal["", "own", "sidecar"] = ""
    """For a process's memory in a pod: whose container a `container` label names."""

    start: Side | None = None
    crashes: tuple[Crashes, ...] = ()
    excluded: tuple[Side, ...] = ()
    """The services that one of these matches are left out."""
    left_out: Side | None = None
    """The series that `query` is written to leave out, which are counted in a remark."""
    zero_means: str = ""
    """If 0 stands for "unknown", why."""

    counts_free: bool = False
    """The query gives what is left of the first limit. The index is what is used."""
    is_share: bool = False
    """The query gives the share of the limit that is used. The index is that in percent."""
    crash_on: Literal["peak", "floor"] = "peak"
    restart_frees: bool = True
    lower_is_worse: bool = False
    follows: bool = False
    """Only for the services that an earlier measure has found."""
    is_own: bool = False
    """A user's query, of which every series is listed. A preset's that have ended are only learned from."""

    def narrowed(self, matchers: Sequence[Matcher]) -> Self:
        """For only the series that match."""

        def side(given: Side | None) -> Side | None:
            return given and given.narrowed(matchers)

        return replace(
            self,
            query=narrowed(self.query, matchers),
            shared_memory=narrowed(self.shared_memory, matchers),
            swapped=narrowed(self.swapped, matchers),
            cache_or_shared=narrowed(self.cache_or_shared, matchers),
            limits=tuple(limit.narrowed(matchers) for limit in self.limits),
            start=side(self.start),
            crashes=tuple(
                replace(each, counter=each.counter.narrowed(matchers), filter=side(each.filter))
                for each in self.crashes
            ),
            left_out=self.left_out and replace(self.left_out, query=narrowed(self.left_out.query, matchers)),
        )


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

    def side(text: str | None) -> Side | None:
        return Side(text.strip(), join_on) if text else None

    names, operators = names_in(query)
    names = [f"{name}_bytes" if _BYTES_UNSAID.fullmatch(name) else name for name in names]
    words = " ".join(names)
    units = {UNITS[word] for word in re.split("[ _:.]", words) if word in UNITS}
    rescaled = re.search(r"[*/%^]", operators) or re.search(r"rate|deriv|count|\bbool\b", words)
    free = re.search(r"(?i)(^|[ _:.]|mem|swap)(free|avail(able)?)($|[ _:.])", words)
    limit, counter = side(limit_query), side(crash_query)
    return Measure(
        index="memory" if re.search(r"(?i)mem|heap", words) and units == {"bytes"} else "value",
        query=query.strip(),
        unit=units.pop() if len(units) == 1 and not rescaled else "",
        by=by,
        limits=(Limit(limit.query, join_on, LIMIT_QUERY),) if limit else (),
        start=side(start_query),
        crashes=(Crashes(counter, side(crash_filter)),) if counter else (),
        lower_is_worse=bool(free) and not re.search(r"[-/]", operators),
        takes_limit=True,
        is_own=True,
    )
