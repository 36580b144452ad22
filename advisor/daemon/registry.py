"""Which targets are watched: those in the config or, if it names none, those found on this host."""

import threading
from collections.abc import Mapping

from advisor.config.schema import Config
from advisor.config.target import Target
from advisor.daemon.clock import Clock
from advisor.daemon.sources import collector_for
from advisor.daemon.watch import Watch
from collectors.discovery import discover

_DEFAULTS = Target.model_construct()
_MOST_OUTGROWN = 20


class Registry:
    """`watches` is replaced and never changed, so any thread may go through it."""

    def __init__(self, clock: Clock) -> None:
        self.watches: Mapping[str, Watch] = {}
        self._clock = clock
        self._discovering = False
        self._lock = threading.RLock()

    def configure(self, config: Config) -> None:
        """A target whose settings are the same goes on undisturbed."""
        with self._lock:
            if not config.watches_host:
                self.watches = {name: self._watch(name, target) for name, target in config.targets.items()}
            elif not self._discovering:
                self.watches = {}
            self._discovering = config.watches_host
            self.rediscover()

    def rediscover(self) -> None:
        """Add what is now among the largest. A process that others have outgrown stays while it runs."""
        with self._lock:
            if not self._discovering:
                return
            found = {
                name: self.watches.get(name) or Watch(name, _DEFAULTS, collector, self._clock)
                for name, collector in discover().items()
            }
            outgrown = [item for item in self.watches.items() if item[0] not in found and item[1].life]
            self.watches = found | dict(outgrown[:_MOST_OUTGROWN])

    def _watch(self, name: str, settings: Target) -> Watch:
        old = self.watches.get(name)
        if old and old.settings == settings:
            return old
        return Watch(name, settings, collector_for(settings), self._clock)
