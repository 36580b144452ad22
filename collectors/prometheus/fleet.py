"""A fleet's history, kept in memory, and the services in it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from collectors.prometheus.client import Client
from collectors.prometheus.feeds import Feed, Show, update
from collectors.prometheus.fetching import Query
from collectors.prometheus.identity import Join, identity
from collectors.prometheus.limits import Present, find_limits
from collectors.prometheus.lives import LINGER
from collectors.prometheus.measures import LIMIT_QUERY, Labels, Measure, Side
from collectors.prometheus.services import Counted, Service, gather
from collectors.prometheus.sums import summed
from collectors.prometheus.survey import left_out, survey
from collectors.prometheus.tracks import Layout, Track

_SMALL_FLEET, _MOST_DETAIL = 2000, 14.0
_SURVEY_EVERY = 600.0


class FleetHistory:
    """The services of some measures. `shard` is this reader's number and the count of all."""

    def __init__(self, measures: Sequence[Measure], since: float, shard: tuple[int, int] = (0, 1)) -> None:
        self._measures, self._since, self._shard = measures, since, shard
        self._feeds: dict[Measure, Feed] = {}
        self._sides: dict[str, Feed] = {}
        self._detail = _MOST_DETAIL
        self._now = self._surveyed = -math.inf
        self._replicas_differ = False
        self._left_out: list[str] = []
        self._excluded: dict[tuple[str, str], list[str]] = {}

    @property
    def size(self) -> int:
        """About how many series are running in this shard."""
        return sum(feed.query.series for feed in self._feeds.values()) // self._shard[1]

    @property
    def remarks(self) -> list[str]:
        """Which series the presets leave out, and why."""
        excluded = [left_out(index, names, why) for (index, why), names in self._excluded.items()]
        return [*dict.fromkeys(self._left_out), *excluded]

    def has_series(self, client: Client, now: float) -> bool:
        """Whether any query, in any shard, has had a series shortly before `now`."""
        if now < self._now:
            self._feeds, self._sides = {}, {}  # The clock was set back.
        self._now = now
        kept = {each: feed for each, feed in self._feeds.items() if feed.tracks or self._shard[1] > 1}
        stale = now - self._surveyed >= _SURVEY_EVERY and not all(
            each.is_own and each in kept for each in self._measures
        )
        if stale or not kept:
            found = survey(client, self._measures, now, self._since, self._shard)
            feeds = found.feeds | kept
            self._feeds = {measure: feeds[measure] for measure in self._measures if measure in feeds}
            self._sides, self._left_out, self._surveyed = found.sides | self._sides, found.remarks, now
        return bool(self._feeds)

    def newest(self, client: Client, now: float) -> float | None:
        """About when the last sample of any query was taken. This reads all their history."""
        queries = (Query.unmeasured(measure.query, 1000, self._since) for measure in self._measures)
        return max(
            filter(None, (query.newest(client, now - self._since, now) for query in queries)), default=None
        )

    def services(self, client: Client, show: Show = lambda done, total: None) -> list[Service]:
        """Fetch what is new, up to the time given to `has_series`. If that fails, nothing is lost."""
        self._detail = min(self._detail, max(_SMALL_FLEET / max(self.size * self._shard[1], 1), 1.0))
        layout = Layout(self._now, self._since, self._detail)
        self._fetch(client, layout, show)
        present, self._excluded = Present(client, self._now), defaultdict(list)
        found: list[Service] = []
        for measure, services in self._shared_out(layout).items():
            find_limits(present, services, measure)
            self._follow_lives(services, measure)
            if measure.is_own and services:
                client.warnings |= dict.fromkeys(self._unjoined(measure, services))
            self._count_work(services, measure)
            found += (service for service in services if self._is_wanted(service, present))
        if working := [(service.labels, service.counters) for service in found if service.counters]:
            # With its requests, a leak can also be told by the request.
            counters = Join(working, ())
            for service in found:
                if not service.counters and len(own := service.matches(counters)) == 1:
                    service.counters = own[0]
        return found

    def silence(self, services: Sequence[Service]) -> float:
        """For how long all of these have had no sample, or 0 if that is not long enough to matter."""
        last = max(services, key=lambda service: service.last_seen)
        silent = self._now - last.last_seen
        return silent if silent > self._longest_silence(last.measure) else 0.0

    def _longest_silence(self, measure: Measure) -> float:
        """How long a series may be silent before it counts as ended."""
        return max(LINGER, 2.5 * self._feeds[measure].query.spacing)

    def _fetch(self, client: Client, layout: Layout, show: Show) -> None:
        feeds = [*self._feeds.values(), *self._sides.values()]
        client.replicas_differ = self._replicas_differ
        update(feeds, client, layout, show)
        if client.replicas_differ and not self._replicas_differ:
            # The gaps of the earlier replies were accepted after too few attempts.
            self._replicas_differ = True
            for feed in feeds:
                feed.tracks, feed.layout = {}, None
            update(feeds, client, layout, show)
        if self._replicas_differ:
            client.warnings[
                f"{client.origin} answers from replicas with different histories. Gaps are filled by asking "
                "again. To spare those requests, give the URL of one replica."
            ] = None

    def _shared_out(self, layout: Layout) -> dict[Measure, list[Service]]:
        """Each service goes to the first measure of an index in which it runs, or else in which it ran."""
        gathered = {measure: self._gather(measure, layout) for measure in self._feeds}
        every = [service for services in gathered.values() for service in services]
        newest = min(max((service.last_seen for service in every), default=0.0), layout.now)
        for measure, services in gathered.items():
            self._mark_ends(services, measure, layout, newest)
        if len(gathered) == 1:
            return gathered
        owners = defaultdict[Labels, dict[str, Measure]](dict)
        for service in sorted(every, key=lambda each: each.ended):
            measure = service.measure
            if not measure.follows or identity(service.labels, measure) in owners:
                owners[identity(service.labels, measure)].setdefault(measure.index, measure)
        return {
            measure: [
                each
                for each in services
                if owners[identity(each.labels, measure)].get(measure.index) is measure
            ]
            for measure, services in gathered.items()
        }

    def _gather(self, measure: Measure, layout: Layout) -> list[Service]:
        sums = summed(
            self._feeds[measure].tracks, measure, {text: side.tracks for text, side in self._sides.items()}
        )
        return gather(sums.tracks, measure, layout, sums.parts)

    def _mark_ends(
        self, services: Sequence[Service], measure: Measure, layout: Layout, newest: float
    ) -> None:
        """Mark those that ended before the fleet's `newest` sample, and those seen from their start."""
        feed, silence = self._feeds[measure], self._longest_silence(measure)
        began = min((service.first_seen for service in services), default=0.0)
        began += float(layout.widths(began)) + silence
        for service in services:
            service.ended = service.last_seen < newest - silence
            # Pods are scraped from their start. Anything else may only have been added to the monitoring.
            service.born = "pod" in service.joins_by and service.first_seen > began
        running = sum(not service.ended for service in services) * self._shard[1]
        feed.query = replace(feed.query, series=max(feed.query.series, running))

    def _follow_lives(self, services: Sequence[Service], measure: Measure) -> None:
        """Give each service the tracks of its start times and its crashes."""
        starts = self._join(measure.start)
        crashes = [(each, self._join(each.counter), self._join(each.filter)) for each in measure.crashes]
        for service in services:
            service.starts = service.matches(starts)
            service.crashes = [
                Counted(counters, service.matches(filters) if each.filter else None, each.ends_life)
                for each, join, filters in crashes
                if (counters := service.matches(join))
            ]

    def _count_work(self, services: Sequence[Service], measure: Measure) -> None:
        """Give each service of a measure of requests its counters, if its busy time is counted too."""
        if not measure.busy_seconds:
            return
        busy, in_flight = (
            self._join(Side(text, measure.by)) for text in (measure.busy_seconds, measure.in_flight)
        )
        for service in services:
            found = {"busy_seconds": service.matches(busy), "in_flight": service.matches(in_flight)}
            if found["busy_seconds"]:
                service.counters = {"requests": service.tracks} | {
                    name: its for name, its in found.items() if its
                }
            elif not service.ended:
                self._excluded[measure.index, "no busy time has the same labels"].append(service.name)

    def _is_wanted(self, service: Service, present: Present) -> bool:
        measure = service.measure
        for side in measure.excluded:
            if service.matches(present.of(side.query, side.on)):
                if not service.ended:
                    self._excluded[measure.index, side.text].append(service.name)
                return False
        if measure.busy_seconds:
            return bool(service.counters)
        return bool(service.capacity) or not measure.counts_free

    def _unjoined(self, measure: Measure, services: Sequence[Service]) -> Iterator[str]:
        """A warning for each of a user's further queries that was of no use. There may have been no crash."""
        crashed = any(self._sides[each.counter.query].tracks for each in measure.crashes)
        for name, expected, found in (
            ("limit", measure.limits, (each.limit_source == LIMIT_QUERY for each in services)),
            ("start", measure.start and not measure.busy_seconds, (each.starts for each in services)),
            ("crash", crashed, (each.crashes for each in services)),
        ):
            if expected and not any(found):
                yield f"The {name} query gives nothing for any series. Check it, and the labels to join on."

    def _join(self, side: Side | None) -> Join[Track]:
        feed = self._sides.get(side.query) if side else None
        return Join(feed.tracks.items() if feed else (), side.on if side else ())
