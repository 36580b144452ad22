"""A service's own Prometheus endpoint: any gauge as an index, its counters of work, and its lives."""

import math
import time
from collections.abc import Callable, Mapping, Sequence

from collectors.base import CollectorError, Observation, Reading, Run, Unit
from collectors.exposition import MetricsPage
from collectors.room import UNLIMITED
from collectors.selector import UNITS, Selector

COUNTERS = ("requests", "busy_seconds", "in_flight")
_STANDARD_GAUGES = {"memory": "process_resident_memory_bytes", "descriptors": "process_open_fds"}
_STANDARD_LIMITS = {"descriptors": "process_max_fds"}
_START = Selector.parse("process_start_time_seconds")
_CPU = Selector.parse("process_cpu_seconds_total")


class EndpointCollector:
    """Scrapes `url`. Each mapping's values are selectors, and the series that one matches are summed."""

    def __init__(
        self,
        url: str,
        *,
        gauges: Mapping[str, str] | None = None,
        gauge_limits: Mapping[str, str] | None = None,
        counters: Mapping[str, str] | None = None,
        timeout: float = 5.0,
        clock: Callable[[], float] = time.time,
    ) -> None:
        if not gauges and not counters:
            gauges, gauge_limits = _STANDARD_GAUGES, _STANDARD_LIMITS | dict(gauge_limits or {})
        self._page = MetricsPage(url, timeout)
        self._gauges, self._limits, self._counters = (
            {name: Selector.parse(text) for name, text in (table or {}).items()}
            for table in (gauges, gauge_limits, counters)
        )
        if unknown := self._counters.keys() - COUNTERS:
            raise ValueError(f"counters has no {min(unknown)!r}. Choose from {', '.join(COUNTERS)}.")
        if unknown := self._limits.keys() - self._gauges.keys():
            raise ValueError(f"gauge_limits names {min(unknown)!r}, which is not in gauges. Add it there.")
        self._lives = _Lives()
        self._clock = clock

    @property
    def indices(self) -> Sequence[str]:
        return tuple(self._gauges)

    def collect(self) -> Observation:
        found = self._scrape()
        missing = {
            name: f"{self._page.origin} has no series {selector.text}. Compare it with the page of metrics."
            for name, selector in (self._gauges | self._counters).items()
            if selector not in found
        }
        if not found:
            raise CollectorError(next(iter(missing.values())))
        counters = {name: math.fsum(found[each]) for name, each in self._counters.items() if each in found}
        rising = {"cpu": sum(found[_CPU])} if _CPU in found else {}
        rising |= {name: value for name, value in counters.items() if name != "in_flight"}
        return Observation(
            readings={name: self._reading(name, found) for name in self._gauges if name not in missing},
            unavailable=missing,
            run=self._lives.follow(self._clock(), max(found.get(_START, ()), default=None), rising),
            counters=counters,
        )

    def _scrape(self) -> dict[Selector, list[float]]:
        """The finite values of the series that each selector matches."""
        selectors = {_START, _CPU, *self._gauges.values(), *self._limits.values(), *self._counters.values()}
        found: dict[Selector, list[float]] = {}
        for sample in self._page.samples({selector.name for selector in selectors}):
            for selector in selectors:
                wanted = selector.name == sample.name and selector.matches(sample.labels)
                if wanted and abs(sample.value) < 1e300:
                    found.setdefault(selector, []).append(float(sample.value))
        return found

    def _reading(self, index: str, found: Mapping[Selector, list[float]]) -> Reading:
        gauge, source = self._gauges[index], self._limits.get(index)
        value = math.fsum(found[gauge])
        unit: Unit = next((UNITS[word] for word in reversed(gauge.name.split("_")) if word in UNITS), "")
        # A JVM reports -1 for each pool that has no maximum of its own.
        limit = sum(part for part in found.get(source, ()) if part > 0) if source else 0
        if source and 0 < limit < UNLIMITED:
            return Reading(value, unit, limit, f"the service's {source.name}")
        return Reading(value, unit)


class _Lives:
    """Tells one life from the next by the start time or, failing that, by counters that fall."""

    def __init__(self) -> None:
        self._run: Run | None = None
        self._start: float | None = None
        self._looked = -math.inf
        self._counters: Mapping[str, float] = {}

    def follow(self, now: float, start: float | None, counters: Mapping[str, float]) -> Run | None:
        """The present life. Without a start time there is none until the first reset is seen."""
        shared = counters.keys() & self._counters.keys()
        reset = any(counters[name] < self._counters[name] * (1 - 1e-9) for name in shared)
        if start is not None and start > 0:
            if self._start is None or self._is_new(start, self._start, reset, witnessed=bool(shared)):
                self._run = Run(f"start:{start:.2f}", min(start, now))
            self._start = start
        elif reset and self._start is None:
            self._run = Run(f"reset:{now:.2f}", min((self._looked + now) / 2, now))
        self._looked, self._counters = now, {**self._counters, **counters}
        return self._run

    def _is_new(self, start: float, before: float, reset: bool, *, witnessed: bool) -> bool:
        """Clients work the start time out from the boot time, so it moves when their clock is set.

        It marks a new life only if a counter fell, or if it lies after the last look.
        """
        if start == before:
            return False
        return reset or start >= self._looked - 1 or (not witnessed and start > before + 2)
