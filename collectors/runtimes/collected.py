"""How much of a heap survives collection, estimated from samples of its counters.

A runtime publishes what each space holds and how often each collector has run, but not the live size.
"""

import math
from collections import deque
from typing import NamedTuple

_WARM_UP_SECONDS = 3600.0
_NOTICEABLE = 0.02
"""The share of the heap's limit below which a change says nothing about survival."""
_MOSTLY = 0.5
_MIXED_COLLECTIONS = 10
"""G1 reclaims what a cycle has marked in the young collections after it: 8 by default, and 1 before."""
_LONGEST_WINDOW_SECONDS = 600.0
_HELD = "without what has been promoted lately, until the old generation is next collected"


class Heap(NamedTuple):
    """One sample of the counters. Sizes are bytes."""

    held: int
    """What has outlived a collection: the old generation and the survivor spaces."""
    limit: float
    eden: int = 0
    young_collections: int = 0
    full_collections: int = 0
    cycle_pauses: int = 0
    """Pauses of a concurrent collection of the old generation."""


class Generational:
    """For a collector that promotes objects, which may then lie dead until the old generation is collected.

    The estimate is the level after the last such collection, plus what has been promoted since if most
    of what was promoted before it survived. A leak is then a line, and promoted garbage is level.

    Promotions count unless shown to be garbage in the first hour, and after it only once shown to survive.
    That catches a fast leak, and a slow one has about a third of the heap left when a collection shows it.
    """

    def __init__(self, now: float, heap: Heap) -> None:
        self._first = now
        self._last = heap
        self._estimate = self._confirmed = self._peak = heap.held
        self._survives = True
        self._warming_up = True
        self._marked_at: int | None = None
        """The count of young collections at a concurrent cycle whose result is not yet known."""
        self._low = heap.held
        self._eden = _Eden(now)
        self.note = "an upper bound, since no collection of the old generation has been seen yet"

    def level(self, now: float, heap: Heap) -> float:
        last, self._last = self._last, heap
        surviving = self._eden.surviving(now, last, heap)
        if self._marked_at is None:
            self._peak = max(self._peak, last.held)
        if self._warming_up and now >= self._first + _WARM_UP_SECONDS:
            # A service that is warming up keeps all that it loads, which says nothing about later.
            self._warming_up, self._confirmed, self._peak = False, heap.held, heap.held
            self.note = _HELD if self._survives else self.note
            self._survives = False
        fell = heap.held < last.held - _NOTICEABLE * heap.limit
        self._low = min(self._low, heap.held)
        if self._marked_at is None and (fell or heap.cycle_pauses != last.cycle_pauses):
            self._marked_at, self._low = heap.young_collections, heap.held
        elif self._marked_at is not None and self._reclaimed(self._marked_at, last, heap):
            self._confirm(self._low, heap.limit)
            last = last._replace(held=self._low) if self._survives else last
        if heap.full_collections != last.full_collections:
            self._confirm(heap.held, heap.limit)
        elif self._survives:
            self._estimate += heap.held - last.held
        self._estimate = max(min(self._estimate, heap.held), 0)
        return self._estimate + (surviving if self._survives else 0)

    @staticmethod
    def _reclaimed(marked_at: int, last: Heap, heap: Heap) -> bool:
        since = heap.young_collections - marked_at
        rose = heap.young_collections != last.young_collections and heap.held >= last.held
        return since >= _MIXED_COLLECTIONS or (since > 2 and rose)

    def _confirm(self, level: int, limit: float) -> None:
        self._estimate, self._marked_at, self.note = level, None, ""
        if (promoted := max(self._peak, level) - self._confirmed) > _NOTICEABLE * limit:
            self._survives = level - self._confirmed > _MOSTLY * promoted
            self._confirmed = self._peak = level
        self._confirmed = min(self._confirmed, level)


class _Eden:
    """Fills the gap between young collections that are many samples apart and free little."""

    def __init__(self, now: float) -> None:
        self._collected = now
        self._samples = 0
        self._share = self._surviving = 0.0
        self._until = -math.inf

    def surviving(self, now: float, last: Heap, heap: Heap) -> float:
        """How much of eden will survive, if as much does as last time and that was most of it."""
        if collections := heap.young_collections - last.young_collections:
            seen = collections == 1 and self._samples >= 2 and last.eden > 0
            share = (heap.held - last.held) / last.eden if seen else 0.0
            self._share = min(share, 1.0) if share > _MOSTLY else 0.0
            # A service that has since gone quiet is no longer doing what was measured.
            self._until, self._collected, self._samples = now + 4 * (now - self._collected), now, 0
            self._surviving = 0.0
        self._samples += heap.eden > last.eden
        if now <= self._until:
            self._surviving = self._share * heap.eden
        return min(self._surviving, heap.eden)


class Concurrent:
    """For a collector without generations, such as ZGC, whose counters include garbage not yet freed.

    The estimate is the lowest level at the recent collections: those of the last twentieth of the time
    watched, or of the last ten minutes.
    """

    note = "an upper bound, since this collector reports it before it has freed all garbage"

    def __init__(self, now: float, heap: Heap) -> None:
        self._first = now
        self._last = heap
        self._lows = deque([(now, heap.held)])

    def level(self, now: float, heap: Heap) -> float:
        last, self._last = self._last, heap
        collected = (heap.cycle_pauses, heap.full_collections) != (last.cycle_pauses, last.full_collections)
        if collected or heap.held < last.held:
            while self._lows and self._lows[-1][1] >= heap.held:
                self._lows.pop()
            self._lows.append((now, heap.held))
            while self._lows[0][0] < now - min((now - self._first) / 20, _LONGEST_WINDOW_SECONDS):
                self._lows.popleft()
        return self._lows[0][1]


class ConcurrentGenerations:
    """For generational ZGC, which has no survivor spaces: its young generation keeps what survives."""

    note = Concurrent.note

    def __init__(self, now: float, heap: Heap) -> None:
        self._old = Generational(now, heap._replace(eden=0))
        self._young = Concurrent(now, self._young_part(heap))

    def level(self, now: float, heap: Heap) -> float:
        old = self._old.level(now, heap._replace(eden=0))
        return old + min(self._young.level(now, self._young_part(heap)), heap.eden)

    @staticmethod
    def _young_part(heap: Heap) -> Heap:
        """Its size is reported at collections, so each new size stands for one."""
        return Heap(heap.eden, heap.limit, cycle_pauses=heap.eden)
