"""Which of a fleet's queries are worth fetching, and which series its presets leave out."""

import functools
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

from collectors.prometheus.client import Client
from collectors.prometheus.feeds import Feed
from collectors.prometheus.fetching import EVERY_FUNCTION, Keep, Query
from collectors.prometheus.identity import identity, name_of, shard_of
from collectors.prometheus.measures import Labels, Measure
from collectors.prometheus.promql import metric_of

_NAMES_SHOWN = 3


@dataclass
class Survey:
    """A new feed for each query that has had series in the last hour."""

    feeds: dict[Measure, Feed] = field(default_factory=dict)
    sides: dict[str, Feed] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)


def survey(
    client: Client, measures: Sequence[Measure], now: float, since: float, shard: tuple[int, int]
) -> Survey:
    """A measure is skipped if earlier ones for its index have all of its services."""
    found, covered = Survey(), defaultdict[str, set[Labels]](set)
    unreadable: dict[tuple[str, Labels], Measure] = {}

    @functools.cache
    def count(text: str) -> int:
        return Query.unmeasured(text, 1, since).count(client, now)

    for measure in measures:
        if not (probed := Query.probe(client, measure.query, now, since)):
            continue
        query, series = probed
        services = {identity(labels, measure) for labels in series} if not measure.is_own else {()}
        if measure.follows:
            services &= set().union(*covered.values())
        if measure.zero_means:
            readable = {identity(labels, measure) for labels in query.above_zero(client, now)}
            unreadable |= {(measure.index, service): measure for service in services - readable}
            services &= readable
        if services - covered[measure.index]:
            covered[measure.index] |= services
            functions = ("avg",) if measure.busy_seconds else EVERY_FUNCTION
            found.feeds[measure] = Feed(query, keep := _keep(measure, shard), functions)
            found.sides |= _sides(measure, query, keep, since, count)
            if measure.left_out and (number := count(measure.left_out.query)):
                found.remarks.append(f"{number:,} series {_are(number)} left out: {measure.left_out.text}.")
    names = defaultdict(list)
    for (index, service), measure in unreadable.items():
        if service not in covered[index]:
            names[index, measure.zero_means].append(name_of(service, measure))
    found.remarks += [left_out(index, its, why) for (index, why), its in names.items()]
    return found


def left_out(index: str, names: Collection[str], why: str) -> str:
    """A remark on the services whose `index` gets no advice."""
    shown = ", ".join(sorted(names)[:_NAMES_SHOWN]) + ", ..." * (len(names) > _NAMES_SHOWN)
    return f"{len(names):,} series of {index} {_are(len(names))} left out ({shown}): {why}."


def _are(number: int) -> str:
    return "is" if number == 1 else "are"


def _keep(measure: Measure, shard: tuple[int, int]) -> Keep:
    number, shards = shard
    own = functools.lru_cache(2**16)(lambda labels: shard_of(labels, measure, shards) == number)
    return own if shards > 1 else None


def _sides(
    measure: Measure, main: Query, keep: Keep, since: float, count: Callable[[str], int]
) -> dict[str, Feed]:
    """The feeds of the further queries. A user's are fetched even if they are empty now."""

    def query(text: str, series: int) -> Query:
        beside = Query.unmeasured(text, max(series, main.series), since)
        if metric_of(text) and metric_of(main.text):
            return replace(beside, spacing=min(main.spacing, 60))
        return replace(beside, spacing=max(beside.spacing, min(main.spacing, 300)))

    def feeds() -> Iterator[tuple[str, Feed]]:
        # Evaluated at the same moments as the requests, so that their differences can be compared.
        for text, function in ((measure.busy_seconds, "avg"), (measure.in_flight, "last")):
            if text:
                yield text, Feed(replace(main, text=text), keep, (function,))
        for text in (measure.shared_memory, measure.swapped, measure.cache_or_shared):
            if text and (series := count(f"({text}) > 0")):
                yield text, Feed(query(text, series), keep, ("avg",), is_stepwise=True)
        for side, gauge in [
            (measure.start, None),
            *((each.counter, each.filter) for each in measure.crashes),
        ]:
            if side and (series := measure.is_own or count(side.query)):
                yield side.query, Feed(query(side.query, series), None, ("max",), is_stepwise=True)
                if gauge:
                    yield gauge.query, Feed(query(gauge.query, series), None, ("max",))

    return dict(feeds())
