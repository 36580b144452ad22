"""Which targets are watched: those in the config or, if it names none, those found on this host."""

import contextlib
import logging
import threading
from collections.abc import Callable, Mapping

from advisor.config.schema import Config
from advisor.config.target import Target
from advisor.daemon.clock import Clock, uptime
from advisor.daemon.sources import collector_for
from advisor.daemon.watch import Watch
from advisor.store import StoreError
from collectors.base import Collector
from collectors.discovery import LEAST_AGE_SECONDS, ServiceCollector, discover

DISCOVERY_CHECK_SECONDS = LEAST_AGE_SECONDS + 2
"""How often to call `rediscover`."""
_LONGEST_BETWEEN_DISCOVERIES = 300.0
_DEFAULTS = Target.model_construct()
_MOST_OUTGROWN = 20
log = logging.getLogger(__name__)

Rename = Callable[[str, str], bool]
"""Carries the history under one name over to another, and says whether there was any."""


class Registry:
    """`watches` is replaced and never changed, so any thread may go through it."""

    def __init__(self, clock: Clock) -> None:
        self.watches: Mapping[str, Watch] = {}
        self._clock = clock
        self._discovering = False
        self._rename: Rename | None = None
        self._began = self._next_discovery = uptime()
        self._lock = threading.RLock()

    def configure(self, config: Config, rename: Rename | None = None) -> None:
        """A target whose settings are the same goes on undisturbed."""
        with self._lock:
            if not config.watches_host:
                self.watches = {name: self._watch(name, target) for name, target in config.targets.items()}
            elif not self._discovering:
                self.watches = {}
            self._discovering, self._rename = config.watches_host, rename
            self._began = self._next_discovery = uptime()
            self.rediscover()

    def rediscover(self) -> None:
        """Add what is now among the largest, if it is time. What others outgrow stays while it runs.

        At first, services that started with the daemon are soon found. Later, a process has to last for
        minutes to be taken for one.
        """
        with self._lock:
            now = uptime()
            if not self._discovering or now < self._next_discovery:
                return
            pause = min(max((now - self._began) / 2, LEAST_AGE_SECONDS), _LONGEST_BETWEEN_DISCOVERIES)
            self._next_discovery = now + pause
            known = {name: watch.collector for name, watch in self.watches.items()}
            found = {
                name: self._found(name, collector)
                for name, collector in discover(least_age=pause, known=known).items()
            }
            outgrown = [item for item in self.watches.items() if item[0] not in found and item[1].life]
            self.watches = found | dict(outgrown[:_MOST_OUTGROWN])

    def _found(self, name: str, collector: Collector) -> Watch:
        old = self.watches.get(name)
        if old and (old.collector is collector or not isinstance(collector, ServiceCollector)):
            return old
        if isinstance(collector, ServiceCollector) and self._rename:
            formers = {collector.service.identity, collector.service.distinct_name} - {name, *self.watches}
            for former in sorted(formers):
                with contextlib.suppress(StoreError):  # The store's failure is shown with its next write.
                    if self._rename(former, name):
                        log.info("%s: Its history was stored as %s, and is carried over.", name, former)
        return Watch(name, _DEFAULTS, collector, self._clock)

    def _watch(self, name: str, settings: Target) -> Watch:
        old = self.watches.get(name)
        if old and old.settings == settings:
            return old
        return Watch(name, settings, collector_for(settings), self._clock)
