"""The daemon's writes, whose failures are counted and shown but stop nothing."""

import contextlib
import logging
import threading
from collections.abc import Iterator, Sequence

from advisor.daemon.clock import Clock
from advisor.daemon.sampler import Sampler
from advisor.store import Forecast, Scrape, Store, StoreError

log = logging.getLogger(__name__)


class Recorder:
    def __init__(self, store: Store, sampler: Sampler, clock: Clock) -> None:
        self.errors = 0
        self._store, self._sampler, self._clock = store, sampler, clock
        self._logged = ""
        self._lock = threading.Lock()

    def record(self) -> float:
        """Store what has been seen. Returns how far the wall clock was set since the last call, or 0."""
        with self._lock:
            if step := self._clock.follow():
                log.warning("The clock was set by %+.0f s. The history moves along with it.", step)
                self._store.clock_stepped(step)
            date = self._clock.date
            scrapes = [
                Scrape(s.target, date(s.moment), s.observation) for s in self._sampler.drain() if not s.error
            ]
            if scrapes or self._store.error:
                with self._writing():
                    self._store.add(scrapes)
            return step

    def keep(self, forecasts: Sequence[Forecast]) -> None:
        if forecasts:
            with self._writing():
                self._store.keep_forecasts(forecasts)

    def downsample(self) -> None:
        with self._writing():
            self._store.downsample(self._clock.now())

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        """Logs when writing begins to fail and when it works again."""
        try:
            yield
        except StoreError as error:
            self.errors += 1
            if str(error) != self._logged:
                log.error("%s", error)
            self._logged = str(error)
        else:
            if self._logged and not self._store.error:
                log.info("The database is being written again.")
                self._logged = ""
