"""Announce the end of each life once, as what it was booked as."""

import contextlib
import signal
from collections.abc import Callable, Iterable

from advisor.core.events import Announce, Event
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import span
from advisor.daemon.clock import uptime
from advisor.daemon.reporting.throttle import PERIOD, Throttle
from advisor.daemon.watch import Watch
from advisor.store import Life, Reader, StoreError
from collectors.base import Ending

_LIVES_SEARCHED = 20
_MOST_UNEXPLAINED = 3


class Ends:
    """An end waits for the restart command that may explain it, and an unexplained one `settle` seconds."""

    def __init__(self, reader: Reader, announce: Announce, is_restarting: Callable[[str], bool]) -> None:
        self.settle = 0.0
        self._reader, self._announce, self._is_restarting = reader, announce, is_restarting
        self._waiting: dict[tuple[str, str], tuple[Watch, Ending, float]] = {}
        self._throttle = Throttle(_MOST_UNEXPLAINED)

    def update(self, watches: Iterable[Watch], *, last_call: bool = False) -> None:
        now = uptime()
        for watch in watches:
            while watch.ends:
                ending = watch.ends.popleft()
                self._waiting[watch.name, ending.key] = watch, ending, now
        for key, (watch, ending, noticed) in list(self._waiting.items()):
            if self._is_restarting(watch.name) and not last_call:
                continue
            life = self._booked(watch.name, ending)
            if life.outcome == "unknown" and now - noticed < self.settle and not last_call:
                continue
            del self._waiting[key]
            # A life may only seem to end, while its pidfile is rewritten.
            if watch.life != ending.key and (event := self._event(watch, ending, life, now)):
                self._announce(event)

    def _booked(self, target: str, ending: Ending) -> Life:
        """The life with the labels of the store applied, or else as its collector told it."""
        if not ending.of_worker:
            with contextlib.suppress(StoreError):
                for life in self._reader.lives(target, last=_LIVES_SEARCHED):
                    if life.key == ending.key and life.ended is not None:
                        return life
        return Life(ending.key, ending.started or ending.ended, ending.ended, ending.outcome, ending.cause)

    def _event(self, watch: Watch, ending: Ending, life: Life, now: float) -> Event | None:
        after = f" after {span(life.duration)}" if life.duration else ""
        cause = f": {life.cause}." if life.cause else "."
        down = " It is not running now." if watch.seen and watch.seen.observation.down else ""
        if life.outcome == "crash":
            who = "A worker" if ending.of_worker else "It"
            details = {"cause": life.cause, "signal": _signal_name(ending.signal), "worker": ending.of_worker}
            return Event("crash", watch.name, f"{who} crashed{after}{cause}{down}", details=details)
        if life.outcome == "restart":
            return Event("ended", watch.name, f"It was stopped as planned{after}{cause}")
        if (left := self._throttle.left(watch.name, now)) < 0:
            return None
        note = "" if left else f" More such ends go unlogged for up to {span(PERIOD)}."
        return Event("ended", watch.name, f"It ended{after}, not known to have crashed{cause}{down}{note}")


class FleetCrashes:
    """A fleet's series tell only how many lives of their history crashed, and when the present one began."""

    def __init__(self, announce: Announce, now: float) -> None:
        self._announce, self._since = announce, now
        self._counts: dict[str, int] = {}

    def update(self, statuses: Iterable[TargetStatus]) -> None:
        counts = {}
        for status in statuses:
            if crashes := status.lives.get("crash", 0):
                counts[status.name] = crashes
                if crashes > self._counts.get(status.name, 0) and (status.started or 0.0) > self._since:
                    details = {"cause": "", "signal": None, "worker": False, "labels": dict(status.labels)}
                    self._announce(Event("crash", status.name, "It crashed.", details=details))
        self._counts = counts


def _signal_name(number: int) -> str | None:
    return next((known.name for known in signal.Signals if known == number), None)
