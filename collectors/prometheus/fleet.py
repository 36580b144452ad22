"""A fleet's history, kept in memory and brought up to date by fetching only what is new."""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np

from collectors.prometheus.client import Client
from collectors.prometheus.fetching import Keep, Query
from collectors.prometheus.identity import Join, shard_of
from collectors.prometheus.limits import find_limits
from collectors.prometheus.lives import LINGER
from collectors.prometheus.measures import LIMIT_QUERY, Measure, Side, metric_of
from collectors.prometheus.replies import Labels
from collectors.prometheus.services import Service, gather
from collectors.prometheus.tracks import TIME, Layout, Stretch, Track, changes_only

_AT_ONCE = 2
_LATE_SAMPLES = 120.0
"""This much is fetched again, for the samples that were still on their way to the server."""
_SMALL_FLEET, _MOST_DETAIL = 2000, 14.0
_EMPTY: Track = np.empty((4, 0))

Show = Callable[[float, float], None]


@dataclass
class _Feed:
    """The tracks of one query."""

    query: Query
    keep: Keep = None
    is_side: bool = False
    is_stepwise: bool = False
    tracks: dict[Labels, Track] = field(default_factory=dict)
    layout: Layout | None = None
    """That of the last fetch."""

    def plan(self, layout: Layout) -> list[Stretch]:
        """What to request to bring the tracks up to date."""
        after = self.layout.now - _LATE_SAMPLES if self.layout else -math.inf
        return list(self.query.pieces(layout, after, 1 if self.is_side else 3))

    def extend(self, fetched: dict[Labels, Track], later: dict[Labels, Track]) -> None:
        """Move `later` to the end of `fetched`. Done piece by piece, no history is ever held twice."""
        while later:
            labels, track = later.popitem()
            track = np.concatenate((fetched.get(labels, _EMPTY), track), axis=1)
            fetched[labels] = changes_only(track) if self.is_stepwise else track

    def take_in(self, fetched: dict[Labels, Track], after: float, layout: Layout) -> None:
        """Put `fetched` in the place of all that followed `after`."""
        if self.layout:
            kept = self.tracks
            for labels, track in kept.items():
                kept[labels] = track[:, : track[TIME].searchsorted(after, "right")]
            self.extend(kept, fetched)
            for labels, track in kept.items():
                kept[labels] = layout.thin(track, self.layout, self.query.spacing)
            fetched = kept
        self.tracks = {labels: track for labels, track in fetched.items() if track.size}
        self.layout = layout


class FleetHistory:
    """The services of some measures. `shard` is this reader's number and the count of all."""

    def __init__(self, measures: Sequence[Measure], since: float, shard: tuple[int, int] = (0, 1)) -> None:
        self._measures, self._since, self._shard = measures, since, shard
        self._feeds: dict[Measure, _Feed] = {}
        self._sides: dict[str, _Feed] = {}
        self._detail = _MOST_DETAIL
        self._now = -math.inf

    @property
    def size(self) -> int:
        """About how many series are running in this shard."""
        return sum(feed.query.series for feed in self._feeds.values()) // self._shard[1]

    def has_series(self, client: Client, now: float) -> bool:
        """Whether any query, in any shard, has had a series shortly before `now`."""
        if now < self._now:
            self._feeds, self._sides = {}, {}  # The clock was set back.
        self._now = now
        for measure in self._measures:
            if measure not in self._feeds or not (self._feeds[measure].tracks or self._shard[1] > 1):
                self._find(client, measure, now)
        return bool(self._feeds)

    def newest(self, client: Client, now: float) -> float | None:
        """About when the last sample of any query was taken. This reads all their history."""
        queries = [
            Query.unmeasured(text, 1000, self._since) for each in self._measures for text in each.queries
        ]
        return max(
            filter(None, (query.newest(client, now - self._since, now) for query in queries)), default=None
        )

    def services(self, client: Client, show: Show = lambda done, total: None) -> list[Service]:
        """Fetch what is new, up to the time given to `has_series`. If that fails, nothing is lost."""
        self._detail = min(self._detail, max(_SMALL_FLEET / max(self.size * self._shard[1], 1), 1.0))
        layout = Layout(self._now, self._since, self._detail)
        self._fetch(client, layout, show)
        return [service for measure in self._feeds for service in self._assemble(client, measure, layout)]

    def silence(self, services: Sequence[Service]) -> float:
        """For how long all of these have had no sample, or 0 if that is not long enough to matter."""
        last = max(services, key=lambda service: service.last_seen)
        silent = self._now - last.last_seen
        return silent if silent > self._patience(last.measure) else 0.0

    def _patience(self, measure: Measure) -> float:
        """How long a series may be silent before it counts as ended."""
        return max(LINGER, 2.5 * self._feeds[measure].query.spacing)

    def _find(self, client: Client, measure: Measure, now: float) -> None:
        self._feeds.pop(measure, None)
        query = next(
            filter(None, (Query.probe(client, text, now, self._since) for text in measure.queries)), None
        )
        if query is None:
            return
        number, shards = self._shard
        own = functools.lru_cache(2**16)(lambda labels: shard_of(labels, measure, shards) == number)
        self._feeds[measure] = _Feed(query, own if shards > 1 else None)
        for side in (measure.start, measure.crashes, measure.crash_filter):
            if side and side.query not in self._sides:
                beside = Query.unmeasured(side.query, query.series, self._since)
                if metric_of(side.query) and metric_of(query.text):
                    beside = replace(beside, spacing=min(query.spacing, 60))
                self._sides[side.query] = _Feed(
                    beside, is_side=True, is_stepwise=side is not measure.crash_filter
                )

    def _fetch(self, client: Client, layout: Layout, show: Show) -> None:
        feeds = [*self._feeds.values(), *self._sides.values()]
        plans = [feed.plan(layout) for feed in feeds]
        pool = ThreadPoolExecutor(_AT_ONCE)
        try:
            futures = [
                [
                    pool.submit(feed.query.fetch, client, piece, feed.keep, peaks_only=feed.is_side)
                    for piece in plan
                ]
                for feed, plan in zip(feeds, plans, strict=True)
            ]
            done, total = 0, sum(map(len, plans))
            for feed, plan, coming in zip(feeds, plans, futures, strict=True):
                fetched: dict[Labels, Track] = {}
                for future in coming:
                    show(done, total)
                    for later in future.result():
                        feed.extend(fetched, later)
                    done += 1
                feed.take_in(fetched, plan[0].start, layout)
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def _assemble(self, client: Client, measure: Measure, layout: Layout) -> Iterator[Service]:
        feed = self._feeds[measure]
        services = gather(feed.tracks, measure, layout)
        seen = [service.last_seen for service in services]
        silent_since = min(max(seen, default=0.0), layout.now) - self._patience(measure)
        began = min((service.first_seen for service in services), default=0.0)
        began += float(layout.widths(began)) + self._patience(measure)
        starts, crashes, filters = map(self._join, (measure.start, measure.crashes, measure.crash_filter))
        for service, last_seen in zip(services, seen, strict=True):
            service.ended = last_seen < silent_since
            # Pods are scraped from their start. Anything else may only have been added to the monitoring.
            service.born = "pod" in service.joins_by and service.first_seen > began
            service.starts, service.crashes = service.matches(starts), service.matches(crashes)
            service.crash_filters = service.matches(filters)
        find_limits(client, services, measure, layout.now)
        if measure.is_own and services:
            client.warnings |= dict.fromkeys(self._unjoined(measure, services))
        running = sum(not service.ended for service in services) * self._shard[1]
        feed.query = replace(feed.query, series=max(feed.query.series, running))
        return (service for service in services if service.limit or not measure.counts_free)

    def _unjoined(self, measure: Measure, services: Sequence[Service]) -> Iterator[str]:
        """A warning for each of a user's further queries that was of no use. There may have been no crash."""
        crashed = measure.crashes and self._sides[measure.crashes.query].tracks
        for name, expected, found in (
            ("limit", measure.limits, (each.limit_source == LIMIT_QUERY for each in services)),
            ("start", measure.start, (each.starts for each in services)),
            ("crash", crashed, (each.crashes for each in services)),
        ):
            if expected and not any(found):
                yield f"The {name} query gives nothing for any series. Check it, and the labels to join on."

    def _join(self, side: Side | None) -> Join[Track]:
        series: Iterable[tuple[Labels, Track]] = self._sides[side.query].tracks.items() if side else ()
        return Join(series, side.on if side else ())
