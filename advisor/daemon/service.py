"""The daemon: its parts, the jobs that drive them, and how it starts, reloads and ends."""

import contextlib
import logging
import threading
from collections.abc import Callable
from typing import Self

from advisor.acting.actor import Actor
from advisor.config.access import read_password, server_tls
from advisor.config.schema import Config
from advisor.core import heap
from advisor.core.errors import BAD_INPUT, InputError
from advisor.core.snapshot import Detail, Snapshot, TargetStatus
from advisor.core.wording import span
from advisor.daemon.advising import Adviser
from advisor.daemon.clock import Clock, uptime
from advisor.daemon.diagnoses import Diagnoses
from advisor.daemon.fleet_acting import FleetActing
from advisor.daemon.fleets import Fleets
from advisor.daemon.recorder import Recorder
from advisor.daemon.registry import DISCOVERY_CHECK_SECONDS, Registry
from advisor.daemon.reporting.notifier import Notifier
from advisor.daemon.reporting.reporter import Reporter
from advisor.daemon.routes import Routes
from advisor.daemon.sampler import Sampler
from advisor.daemon.schedule import Schedule
from advisor.daemon.server import Server
from advisor.daemon.statuses import Statuses
from advisor.daemon.subjects import subjects_of
from advisor.output.metrics.exporter import render
from advisor.output.metrics.textfile import Textfile
from advisor.store import Store, shown

_DOWNSAMPLE_EVERY = 300.0
_MOST_ROUNDS_UNPACKED = 100
"""Quick sampling is downsampled sooner, since the memory that this takes grows with what has piled up."""
_REPORT_FLEETS_EVERY = 30.0
_FIXED = ("listen", "database", "shard", "shards")
log = logging.getLogger(__name__)


class Daemon:
    """Runs from entry to exit. `load` reads the config, at the start and at each `reload`."""

    def __init__(self, load: Callable[[], Config]) -> None:
        self._load = load
        self._config = load()
        self._config_error = ""
        self._clock, self._sampler = Clock(), Sampler()
        self._registry = Registry(self._clock)
        self._adviser = Adviser(self._registry, self._clock)
        self._statuses = Statuses(self._registry, self._adviser, self._clock)
        self._diagnoses = Diagnoses()
        self._may_have_changed = True
        self._routes = Routes(self.snapshot, self._health_error, self._detail)
        self._textfile: Textfile | None = None
        self._sampled = uptime()
        self._recording = threading.Lock()

    def __enter__(self) -> Self:
        config = self._config
        heap.settle()
        with contextlib.ExitStack() as undo:
            # The port comes first, so that a daemon that is refused has touched no database.
            self._server = undo.enter_context(Server(config.listen))
            self._secure(config)
            self._store = undo.enter_context(Store.open(config.database, shard=config.store_shard))
            self._recorder = Recorder(self._store, self._sampler, self._clock)
            self._fleets = Fleets(self._store)
            self._notifier = Notifier(self._store, self._clock.now)
            announce = self._notifier.announce
            self._actor = Actor(self._store, self._clock.now, owns=self._is_local, announce=announce)
            self._fleet_acting = FleetActing(
                self._store, self._fleets, self._clock.now, announce, self._hurry_fleets
            )
            self._reporter = Reporter(self._store, self._clock.now, announce, self._actor.is_restarting)
            self._schedule = Schedule()
            undo.callback(self._stop_jobs)
            self._apply(config)
            self._server.start(self._routes)
            undo.callback(self._server.stop)
            self._undo = undo.pop_all()
        log.info("Serving %s with the database %s.", config.url, shown(config.database))
        return self

    def __exit__(self, *_: object) -> None:
        self._undo.close()
        log.info("Stopped.")

    def reload(self) -> None:
        """Take up the config as it is now, or else keep the old one whole."""
        try:
            config = self._load()
            if changed := [key for key in _FIXED if getattr(config, key) != getattr(self._config, key)]:
                raise InputError(f"A change of `{changed[0]}` needs a restart of the daemon.")
            self._secure(config)
            self._apply(config)
            self._config_error = ""
        except (*BAD_INPUT, OSError) as error:
            # The details may quote the file, and so go only to the log.
            self._config_error = "The new config was refused and the old one kept. The log says why."
            for line in ("The new config is refused, and the old one kept:", *str(error).splitlines()):
                log.error("%s", line)

    def tend(self) -> float:
        """See to what the scheduler cannot. Returns the seconds after which to call this again."""
        self._schedule.mend()
        self._adviser.worker.end_if_idle()
        return min(max(self._config.sample_every, 1.0), 10.0)

    def snapshot(self) -> Snapshot:
        targets, now = self._targets(self._config), self._clock.now()
        return Snapshot(
            now=now,
            targets=[*targets, *self._fleet_acting.targets(now)],
            fleets=self._fleet_acting.statuses(),
            store_error=self._store.error,
            store_errors=self._recorder.errors,
            fit_failures=self._adviser.failures,
            notify_error=self._notifier.error,
            config_error=self._config_error,
            textfile_error=self._textfile.error if self._textfile else "",
        )

    def _secure(self, config: Config) -> None:
        self._server.tls, self._routes.password = server_tls(config), read_password(config)
        if not config.listen.is_loopback and not config.password_file:
            log.warning("Whoever can reach %s can read the advice. See `password_file`.", config.listen)

    def _apply(self, config: Config) -> None:
        self._registry.configure(config, self._store.rename)
        self._fleets.configure(config)
        self._fleet_acting.configure(config)
        self._notifier.configure(config.notify)
        self._reporter.configure(config)
        self._config = config
        if self._textfile and self._textfile.path != config.textfile:
            self._textfile.remove()
        self._textfile = Textfile(config.textfile) if config.textfile else None
        every = self._schedule.every
        every(config.advise_every, self._advise, first=config.advise_every)
        every(config.advise_every, self._catch_up, first=config.advise_every)  # `_record` hurries it on.
        every(config.sample_every, self._sample, at_once=2)
        every(config.advise_every, self._refresh_fleets)
        every(config.sample_every, self._fleet_acting.step)
        every(min(config.advise_every / 2, _REPORT_FLEETS_EVERY), self._report_fleets)
        downsample_every = min(_DOWNSAMPLE_EVERY, _MOST_ROUNDS_UNPACKED * config.sample_every)
        every(downsample_every, self._downsample, first=downsample_every / 10)
        every(DISCOVERY_CHECK_SECONDS, self._registry.rediscover, first=DISCOVERY_CHECK_SECONDS)
        log.info("Watching %s.", config.summary)

    def _stop_jobs(self) -> None:
        self._schedule.pause()
        self._fleet_acting.close()
        self._adviser.worker.close()
        self._fleets.close()
        self._schedule.close()
        self._recorder.record()
        self._actor.close()
        self._reporter.ends(self._registry.watches, last_call=True)
        self._notifier.close()
        if self._textfile:
            self._textfile.remove()

    def _sample(self) -> None:
        """While one round waits for a locked database, the later ones only sample."""
        self._sampler.sweep(self._registry.watches.values())
        self._sampled = uptime()
        if self._recording.acquire(blocking=False):
            try:
                self._record()
            finally:
                self._recording.release()

    def _record(self) -> None:
        config = self._config
        if step := self._recorder.record():
            self._adviser.clock_stepped(step)
            self._statuses.clock_stepped()
        if not self._store.error and any(map(self._adviser.is_behind, self._registry.watches.values())):
            self._schedule.hurry(self._catch_up)
        self._decide(config)
        if textfile := self._textfile:
            textfile.write(render(self.snapshot()))

    def _decide(self, config: Config) -> None:
        """Announce what has changed, and act on it. While nothing can have, this costs a round nothing."""
        watches = self._registry.watches
        self._reporter.ends(watches)
        acts = any(target.action for target in config.targets.values())
        if not (acts or self._may_have_changed or not self._actor.is_idle):
            return
        self._may_have_changed = False
        targets = self._targets(config)
        self._diagnoses.refresh(targets, watches)
        ready = [target for target in targets if target.due or not self._diagnoses.is_awaited(target.name)]
        self._reporter.targets(ready)
        if len(ready) < len(targets) or any(target.plan for target in targets):
            self._may_have_changed = True
        if acts or not self._actor.is_idle:
            for restarted in self._actor.step(subjects_of(targets, watches, self._adviser)):
                if watch := watches.get(restarted.name):
                    watch.expect_end(restarted.status.life)

    def _targets(self, config: Config) -> list[TargetStatus]:
        targets = self._statuses.targets(config)
        for target in targets:
            target.acting = self._actor.status(target.name)
            self._diagnoses.add_to(target)
        return targets

    def _is_local(self, target: str) -> bool:
        return not any(target.startswith(f"{fleet.name}/") for fleet in self._config.fleets)

    def _advise(self) -> None:
        self._recorder.keep(self._adviser.advise(self._config))
        self._may_have_changed = True
        heap.trim()

    def _catch_up(self) -> None:
        self._recorder.keep(self._adviser.catch_up(self._config))
        self._may_have_changed = True

    def _downsample(self) -> None:
        self._recorder.downsample()
        heap.trim()

    def _refresh_fleets(self) -> None:
        self._fleets.refresh(self._clock.now())

    def _hurry_fleets(self) -> None:
        self._schedule.hurry(self._refresh_fleets)

    def _report_fleets(self) -> None:
        self._reporter.fleets(self._fleet_acting.targets(self._clock.now()))

    def _health_error(self) -> str:
        idle = uptime() - self._sampled
        return f"No round of samples for {span(idle)}." if idle > 3 * self._config.sample_every + 30 else ""

    def _detail(self, name: str) -> Detail:
        watch = self._registry.watches.get(name)
        return self._adviser.detail(watch, self._config) if watch else Detail(self._fleets.charts(name))
