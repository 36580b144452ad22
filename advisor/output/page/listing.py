"""One page of the list of targets, chosen in a single pass that keeps no more than it shows."""

import heapq
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from advisor.output.page.summary import Summary

ROWS_PER_PAGE = 100
GROUPS = {
    "all": "All",
    "due": "Due",
    "attention": "Needs attention",
    "aging": "Aging",
    "learning": "Learning",
    "stable": "Stable",
}


@dataclass(frozen=True)
class Listing:
    rows: list[Summary]
    page: int
    matches: int
    counts: Counter[str]
    """Targets in each group, whatever the search."""
    search: str
    group: str

    @property
    def skipped(self) -> int:
        return (self.page - 1) * ROWS_PER_PAGE


def select(
    summaries: Iterable[Summary], now: float | None, search: str = "", group: str = "all", page: int = 1
) -> Listing:
    """The targets in `group` whose names hold every word of `search`. A page past the end is the last."""
    words = search.lower().split()
    counts: Counter[str] = Counter()
    matches = 0

    def matching() -> Iterator[Summary]:
        nonlocal matches
        for summary in summaries:
            groups, name = summary.groups(), summary.target.name.lower()
            for each in groups:
                counts[each] += 1
            if group in groups and all(word in name for word in words):
                matches += 1
                yield summary

    leading = heapq.nsmallest(page * ROWS_PER_PAGE, matching(), key=lambda summary: summary.order(now))
    pages_before = max(len(leading) - 1, 0) // ROWS_PER_PAGE
    return Listing(leading[pages_before * ROWS_PER_PAGE :], pages_before + 1, matches, counts, search, group)
