"""Rounds of advice: the worker is asked about each target in turn, and its findings are kept."""

import logging
import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from advisor.config.schema import Config
from advisor.core.limits import is_relieved
from advisor.core.snapshot import Detail
from advisor.daemon import tasks
from advisor.daemon.child import Worker, WorkerError
from advisor.daemon.clock import Clock, uptime
from advisor.daemon.findings import Findings, Request
from advisor.daemon.registry import Registry
from advisor.daemon.watch import Watch
from advisor.store import Forecast

_R = TypeVar("_R")
_MOST_PEERS = 20
_SHORTEST_TIMEOUT, _LONGEST_TIMEOUT = 20.0, 120.0
_MOST_ROUNDS_SKIPPED = 8
_LEAST_BETWEEN = 60.0
"""Seconds between extra fits, so that a service in a crash loop does not keep the worker running."""
log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Result:
    """The last findings for a watch, and how the attempts since have gone."""

    watch: Watch | None = None
    findings: Findings = field(default_factory=Findings)
    advised: float | None = None
    """On the `uptime` clock."""
    extra: bool = False
    """Whether they replaced others without waiting for a round."""
    error: str = ""
    failures: int = 0
    next_round: int = 0


_NO_RESULT = Result()


class Adviser:
    def __init__(self, registry: Registry, clock: Clock) -> None:
        self.worker = Worker()
        self.failures = 0
        self.round_seconds = 0.0
        self._registry, self._clock = registry, clock
        self._results: dict[str, Result] = {}
        self._drawn: tuple[object, Detail] | None = None
        self._rounds = 0
        self._stepped = 0.0
        self._lock, self._turn = threading.Lock(), threading.Lock()

    def result(self, watch: Watch) -> Result:
        result = self._results.get(watch.name, _NO_RESULT)
        return result if result.watch is watch else _NO_RESULT

    def is_behind(self, watch: Watch) -> bool:
        """Whether it needs advice before the next round: it is new, in another life, or relieved."""
        result = self.result(watch)
        if result.advised is None or result.error:
            return watch.seen is not None and not result.error
        findings = result.findings
        missing = bool(watch.alive.readings) and not (findings.indices or findings.problems)
        rested = not result.extra or uptime() - result.advised > _LEAST_BETWEEN
        return rested and (missing or findings.life != watch.life or self._is_relieved(watch, findings))

    def _is_relieved(self, watch: Watch, findings: Findings) -> bool:
        """Whether a restart is due for an index that has since gained headroom."""
        return any(
            is_relieved(index.advice, reading, findings.limits.get(name), index.lower_is_worse)
            for name, index in findings.indices.items()
            if index.advice and (index.deadline or math.inf) <= self._clock.now()
            if (reading := watch.alive.readings.get(name))
        )

    def advise(self, config: Config) -> list[Forecast]:
        """One round. Returns the claims that were made at a stated risk."""
        with self._turn:
            began, watches = uptime(), self._registry.watches
            self._rounds += 1
            with self._lock:
                self._results = {name: result for name, result in self._results.items() if name in watches}
            # A fit that failed may hang again, so it comes last, and less often.
            ready = [watch for watch in watches.values() if self.result(watch).next_round <= self._rounds]
            forecasts = self._advise_on_all(sorted(ready, key=lambda one: self.result(one).failures), config)
            self.round_seconds = uptime() - began
            return forecasts

    def catch_up(self, config: Config) -> list[Forecast]:
        """The same for the targets that are behind."""
        with self._turn:
            behind = filter(self.is_behind, self._registry.watches.values())
            return self._advise_on_all(behind, config, extra=True)

    def _advise_on_all(
        self, watches: Iterable[Watch], config: Config, *, extra: bool = False
    ) -> list[Forecast]:
        groups = _groups(self._registry.watches)
        return [
            forecast
            for watch in watches
            if watch.seen and not self.worker.closed
            for forecast in self._advise_on(watch, config, groups.get(watch.settings.group, ()), extra)
        ]

    def detail(self, watch: Watch, config: Config) -> Detail:
        """The charts for a target's page. An open page asks again and again, so the last are kept."""
        key = (watch.name, watch.life, self.result(watch).advised)
        if self._drawn is None or self._drawn[0] != key:
            group = _groups(self._registry.watches).get(watch.settings.group, ())
            try:
                self._drawn = key, self._ask(tasks.draw_target, watch, config, group)
            except WorkerError as error:
                return Detail(problem=f"No charts: {error}")
        return self._drawn[1]

    def _ask(self, task: Callable[[Request], _R], watch: Watch, config: Config, group: Sequence[Watch]) -> _R:
        """Have the worker run `task` on all that is known of the target."""
        settings, now, last = watch.settings, self._clock.now(), self.result(watch).findings
        request = Request(
            database=config.database,
            shard=config.store_shard,
            target=watch.name,
            life=watch.life,
            settings=settings,
            readings=watch.alive.readings,
            now=now,
            sample_every=config.sample_every,
            interval=max(config.advise_every, config.sample_every),
            previous=last.indices
            if last.life == watch.life
            else last.carried_to(self._clock.date(watch.born)).indices,
            peers=self._peers(watch, group),
        )
        timeout = min(max(10 * config.advise_every, _SHORTEST_TIMEOUT), _LONGEST_TIMEOUT)
        return self.worker.call(timeout, task, request)

    def clock_stepped(self, seconds: float) -> None:
        with self._lock:
            self._stepped += seconds
            for name, result in self._results.items():
                self._results[name] = replace(result, findings=result.findings.shifted(seconds))

    def _advise_on(self, watch: Watch, config: Config, group: Sequence[Watch], extra: bool) -> list[Forecast]:
        stepped = self._stepped
        try:
            findings = self._ask(tasks.advise_target, watch, config, group)
        except WorkerError as error:
            if not self.worker.closed:
                self._failed(watch, error)
            return []
        with self._lock:
            if stepped != self._stepped:
                return []
            last = self.result(watch)
            again = last.advised is not None
            self._results[watch.name] = Result(watch, findings, uptime(), extra and again)
        return list(_forecasts(watch, findings, last.findings))

    def _failed(self, watch: Watch, error: WorkerError) -> None:
        text = f"No new advice: {error}"
        with self._lock:
            last = self.result(watch)
            skipped = min(last.failures, _MOST_ROUNDS_SKIPPED) if error.timed_out else 0
            self._results[watch.name] = replace(
                last,
                watch=watch,
                error=text,
                failures=last.failures + 1,
                next_round=self._rounds + 1 + skipped,
            )
            self.failures += 1
        if text != last.error:
            log.warning("%s: %s", watch.name, text)

    def _peers(self, watch: Watch, group: Sequence[Watch]) -> dict[str, list[bytes]]:
        peers = defaultdict(list)
        for peer in [peer for peer in group[: _MOST_PEERS + 1] if peer is not watch]:
            for index, experience in self.result(peer).findings.experience.items():
                peers[index].append(experience)
        return dict(peers)


def _groups(watches: Mapping[str, Watch]) -> dict[str, list[Watch]]:
    groups = defaultdict(list)
    for watch in watches.values():
        if watch.settings.group:
            groups[watch.settings.group].append(watch)
    return groups


def _forecasts(watch: Watch, findings: Findings, last: Findings) -> Iterator[Forecast]:
    """That no restart is advised is a claim too, since a crash may refute it. It is made once."""
    for name, index in findings.indices.items():
        before = last.indices.get(name) if last.life == findings.life else None
        repeated = index.deadline is None and before is not None and before.deadline is None
        if index.states_risk and not repeated:
            yield Forecast(watch.name, name, index.as_of, index.deadline or math.inf, watch.settings.risk)
