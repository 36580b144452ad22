"""The history of one query, in requests that neither the server nor this process finds too large."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from collectors.prometheus.client import BadQuery, Client, Result, TooMuch, TooSlow
from collectors.prometheus.gaps import without_gaps
from collectors.prometheus.measures import Labels
from collectors.prometheus.promql import metric_of
from collectors.prometheus.tracks import Layout, Stretch, Track, bucket_track, raw_track

MOST_STEPS = 11_000
"""Prometheus refuses a range of more."""
MOST_SERIES = 200_000
_POINTS_IN_A_REPLY = 600_000
_SAMPLES_IN_A_REQUEST = 40_000_000
_HELD_IN_A_REQUEST = 10_000_000
"""A server holds every step of each selector of an expression in memory at once."""
_EVALUATIONS = 20_000_000
"""How often the server is to evaluate an expression, over all series, for one pass over their history."""
_RESOLUTIONS = (1, 5, 15, 30, 60, 120, 600, 1800, 3600)
_PROBE = 3600
_HALVINGS = 9
_HALVINGS_FOR_A_TIMEOUT = 3
"""A time-out uses up this many of them, as each takes minutes."""
_ATTEMPTS_AT_A_GAP = 5
EVERY_FUNCTION = ("max", "min", "avg")

Keep = Callable[[Labels], bool] | None


@dataclass(frozen=True)
class Query:
    """A query, with what it takes to size the requests for it."""

    text: str
    series: int = 1
    spacing: float = 15.0
    """Seconds between samples: the scrape interval, or the resolution at which an expression is evaluated."""

    @classmethod
    def probe(
        cls, client: Client, text: str, now: float, since: float
    ) -> tuple[Self, Collection[Labels]] | None:
        """The query and its series in the hour up to `now`, or None if it has none."""
        window = min(since, _PROBE)
        trial = cls.unmeasured(text, 1, window * 10)
        counting = f"count_over_time({trial.over(window)})"
        try:
            counts = client.instant(counting, now)
        except TooMuch:
            window = min(window, 300)
            counts = client.instant(counting := f"count_over_time({trial.over(window)})", now)
        except BadQuery as refusal:
            client.instant(text, now)  # The server's words are clearer about the query as it was written.
            raise BadQuery(f"{refusal} The query must give series, as a graph's does.") from None
        if not counts:
            return None
        if len(counts) > MOST_SERIES:
            raise BadQuery(f"The query has over {MOST_SERIES:,} series. Narrow it with labels.")
        query = cls.unmeasured(text, len(counts), since)
        if not metric_of(text):
            return query, counts
        most = _largest(counts)
        if window / most > 30 and since > 4 * window:
            # The scrapes may be sparse, or the last hour may have been a bad one.
            step = int(since / 4)
            earlier = client.range(f"max({counting})", int(now) - 3 * step, int(now) - step, step, None)
            most = max(most, _largest(earlier))
        return replace(query, spacing=window / most), counts

    @classmethod
    def unmeasured(cls, text: str, series: int, since: float) -> Self:
        """For about this many series. An expression is evaluated as finely as their number allows."""
        if metric_of(text):
            return cls(text, series)
        if metric_of(text) == "":
            # Functions drop the metric's name, and then several metrics of one target would collide.
            text = f'label_replace({text}, "metric", "$1", "__name__", "(.+)")'
        return cls(text, series, _resolution(max(series * since / _EVALUATIONS, min(since / 1000, 60))))

    def over(self, seconds: float, whole: float = 0.0) -> str:
        """The samples of the last `seconds`, without the first instant, which Prometheus 2 would include.

        For a part of a `whole` that was asked for before, an expression is evaluated at the same moments.
        """
        window = f"{max(round(seconds * 1000) - 1, 1)}ms"
        if metric_of(self.text):
            return f"{self.text}[{window}]"
        # The line end closes a comment.
        return f"({self.text}\n)[{window}:{_resolution(min(self.spacing, max((whole or seconds) / 2, 1)))}s]"

    def count(self, client: Client, now: float) -> int:
        """How many series it has had in the hour up to `now`."""
        hour = replace(self, spacing=max(self.spacing, 300)).over(_PROBE)
        found = client.instant(f"count(count_over_time({hour}))", now)
        return int(_largest(found)) if found else 0

    def above_zero(self, client: Client, now: float) -> Collection[Labels]:
        """The series whose last value in the hour up to `now` is above 0."""
        return client.instant(f"last_over_time({self.over(_PROBE)}) > 0", now)

    def newest(self, client: Client, start: float, end: float) -> float | None:
        """Within two minutes, when the last sample between these times was taken."""
        for width in (max(math.ceil((end - start) / 86_400 / 10), 1) * 3600, 120):
            first, last = int(start // width + 1) * width, math.ceil(end / width) * width
            found = client.range(f"count(count_over_time({self.over(width)}))", first, last, width, None)
            if not (times := [time for samples in found.values() for time in samples[0]]):
                return None
            start, end = max(times) - width, min(max(times), end)
        return float(end)

    def pieces(self, layout: Layout, after: float, functions: int) -> Iterator[Stretch]:
        """What to request, oldest first, to have all that follows `after`."""
        stretches: list[Stretch] = []
        for stretch in layout.stretches:
            # Where the server's thinning would save nothing, the raw samples are taken.
            width = stretch.width if stretch.width > functions * self.spacing * 1.1 else 0
            start = (
                stretch.start
                if after <= stretch.start
                else after // (stretch.width or 1) * (stretch.width or 1)
            )
            if start < stretch.end and after < stretch.end:
                if stretches and stretches[-1].width == width == 0:
                    start = stretches.pop().start
                stretches.append(Stretch(start, stretch.end, width))
        samples = (
            _SAMPLES_IN_A_REQUEST
            if metric_of(self.text)
            else _HELD_IN_A_REQUEST / max(self.text.count("{"), 1)
        )
        for stretch in stretches:
            steps = min(MOST_STEPS, _POINTS_IN_A_REPLY / self.series)
            longest = min(steps * (stretch.width or self.spacing), samples / self.series * self.spacing)
            yield from _divided(stretch, math.ceil((stretch.end - stretch.start) / longest))

    def fetch(
        self,
        client: Client,
        piece: Stretch,
        keep: Keep,
        functions: tuple[str, ...],
        halvings: int = _HALVINGS,
    ) -> list[dict[Labels, Track]]:
        """The tracks of a piece, or of its halves if the server finds it too much."""
        try:
            return [self._tracks(client, piece, keep, functions)]
        except (TooMuch, BadQuery) as refusal:
            # The server has answered this query before, so whatever its words, the range is the likely cause.
            halvings -= _HALVINGS_FOR_A_TIMEOUT if isinstance(refusal, TooSlow) else 1
            if halvings < 0 or len(halves := list(_divided(piece, 2))) < 2:
                raise
        return [tracks for half in halves for tracks in self.fetch(client, half, keep, functions, halvings)]

    def _tracks(
        self, client: Client, piece: Stretch, keep: Keep, functions: tuple[str, ...]
    ) -> dict[Labels, Track]:
        # A further query may well be empty for long stretches.
        attempts = _ATTEMPTS_AT_A_GAP if functions == EVERY_FUNCTION else 1
        span, width = (piece.start, piece.end), piece.width

        def raw(after: float, until: float) -> Result:
            found = client.instant(self.over(until - after, piece.end - piece.start), until, keep)
            return {labels: _within(samples, after, until) for labels, samples in found.items()}

        def thinned(function: str) -> Result:
            def ask(after: float, until: float) -> Result:
                query = f"{function}_over_time({self.over(width)})"
                return client.range(query, int(after) + width, int(until), width, keep)

            return without_gaps(client, ask, span, 1.5 * max(width, self.spacing), attempts)

        if not width:
            found = without_gaps(client, raw, span, max(3 * self.spacing, 300), attempts)
            return {labels: raw_track(samples) for labels, samples in found.items()}
        highs = thinned(functions[0])
        lows, means = map(thinned, functions[1:]) if highs and functions[1:] else (highs, highs)
        return {
            labels: bucket_track(lows[labels], means[labels], highs[labels], width)
            for labels in highs
            if labels in lows and labels in means
        }


def _resolution(seconds: float) -> int:
    return next((step for step in _RESOLUTIONS if step >= seconds), _RESOLUTIONS[-1])


def _largest(counts: Result) -> float:
    every = np.concatenate([[1.0], *(samples[1] for samples in counts.values())])
    return float(every[np.isfinite(every)].max())


def _within(samples: Track, after: float, until: float) -> Track:
    """Servers differ on whether a range has the samples at its ends."""
    first, last = samples[0].searchsorted((after + 0.0005, until + 0.0005))
    return samples[:, first:last]


def _divided(stretch: Stretch, parts: int) -> Iterator[Stretch]:
    unit = stretch.width or 1
    length = math.ceil((stretch.end - stretch.start) / unit / parts) * unit
    start = stretch.start
    while start < stretch.end:
        yield replace(stretch, start=start, end=min(start + length, stretch.end))
        start += length
