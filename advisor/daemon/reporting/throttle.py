"""A bound on how often the same thing is said, so that a crash loop floods nobody."""

from collections.abc import Hashable

from advisor.core.wording import MINUTE

PERIOD = 10 * MINUTE


class Throttle:
    """Admits each key `most` times in a period, which begins with the first."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._periods: dict[Hashable, tuple[float, int]] = {}

    def left(self, key: Hashable, now: float) -> int:
        """Count one more. Returns how many may follow it, which is negative if this one is too many."""
        # Periods are added as they begin, so the expired ones come first.
        while self._periods and now - self._periods[oldest := next(iter(self._periods))][0] >= PERIOD:
            del self._periods[oldest]
        began, count = self._periods.get(key, (now, 0))
        self._periods[key] = began, count + 1
        return self._most - count - 1
