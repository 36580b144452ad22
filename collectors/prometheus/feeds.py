"""The tracks of each query, brought up to date by fetching only what is new."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from collectors.prometheus.client import Client
from collectors.prometheus.fetching import EVERY_FUNCTION, Keep, Query
from collectors.prometheus.measures import Labels
from collectors.prometheus.tracks import TIME, Layout, Stretch, Track, changes_only

_AT_ONCE = 2
_LATE_SAMPLES = 120.0
"""This much is fetched again, for the samples that were still on their way to the server."""

Show = Callable[[float, float], None]


@dataclass
class Feed:
    """The tracks of one query."""

    query: Query
    keep: Keep = None
    functions: tuple[str, ...] = EVERY_FUNCTION
    """Those with which the server thins each bucket."""
    is_stepwise: bool = False
    """Whether to keep only the ends of each run of equal values."""
    tracks: dict[Labels, Track] = field(default_factory=dict)
    layout: Layout | None = None
    """That of the last fetch."""

    def plan(self, layout: Layout) -> list[Stretch]:
        """What to request to bring the tracks up to date."""
        after = self.layout.now - _LATE_SAMPLES if self.layout else -math.inf
        return list(self.query.pieces(layout, after, len(self.functions)))

    def extend(self, fetched: dict[Labels, Track], later: dict[Labels, Track]) -> None:
        """Move `later` to the end of `fetched`. Done piece by piece, no history is ever held twice."""
        while later:
            labels, track = later.popitem()
            if labels in fetched:
                track = np.concatenate((fetched[labels], track), axis=1)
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


def update(feeds: Sequence[Feed], client: Client, layout: Layout, show: Show) -> None:
    """Fetch what each feed lacks. A feed whose fetch fails stays as it was."""
    plans = [feed.plan(layout) for feed in feeds]
    pool = ThreadPoolExecutor(_AT_ONCE)
    try:
        futures = [
            [pool.submit(feed.query.fetch, client, piece, feed.keep, feed.functions) for piece in plan]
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
