"""A service's own Prometheus endpoint: any gauge as an index, its counters of work, and its lives."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from prometheus_client.samples import Sample

from collectors.base import CollectorError, Observation, Reading, Run, Unit
from collectors.errors import SourceError
from collectors.exposition import MetricsPage
from collectors.runtimes.presets import PRESETS, Page, Preset, limited
from collectors.selector import UNITS, Selector

COUNTERS = ("requests", "busy_seconds", "in_flight")


def preset_indices(preset: str | None) -> tuple[str, ...]:
    """The indices that `preset` can give. For None, those of any preset that a page may turn out to fit."""
    if preset is not None and preset not in PRESETS:
        raise SourceError(f'There is no preset "{preset}". Choose from {", ".join(sorted(PRESETS))}.')
    kinds = [PRESETS[preset]] if preset else reversed(PRESETS.values())
    return tuple(dict.fromkeys(index for kind in kinds for index in kind.indices))


class EndpointCollector:
    """Scrapes `url`. Each mapping's values are selectors, and the series that one matches are summed.

    A `preset` adds the standard indices of a runtime. With no preset, gauges or counters, the preset is
    the first that fits the page.
    """

    def __init__(
        self,
        url: str,
        *,
        preset: str | None = None,
        gauges: Mapping[str, str] | None = None,
        gauge_limits: Mapping[str, str] | None = None,
        counters: Mapping[str, str] | None = None,
        timeout: float = 5.0,
        clock: Callable[[], float] = time.time,
    ) -> None:
        self._page = MetricsPage(url, timeout)
        self._gauges, self._limits, self._counters = (
            {name: Selector.parse(text) for name, text in (table or {}).items()}
            for table in (gauges, gauge_limits, counters)
        )
        standard = preset_indices(preset) if preset or not (gauges or counters) else ()
        self._kinds = [PRESETS[preset]] if preset else list(PRESETS.values()) if standard else []
        if unknown := self._counters.keys() - COUNTERS:
            raise SourceError(f"counters has no {min(unknown)!r}. Choose from {', '.join(COUNTERS)}.")
        if unknown := self._limits.keys() - self._gauges.keys() - set(standard):
            raise SourceError(f"gauge_limits names {min(unknown)!r}, which is not in gauges. Add it there.")
        selectors = (*self._gauges.values(), *self._limits.values(), *self._counters.values())
        self._names = {selector.name for selector in selectors} | {Preset.start, Preset.cpu}
        self._names.update(name for kind in self._kinds for name in (*kind.metrics, kind.start, kind.cpu))
        self._preset: Preset | None = None
        self._standard = self._kinds[-1].indices if self._kinds else ()
        """The preset's indices: at first those that are expected, and then those that were found."""
        self._lives = _Lives()
        self._run: Run | None = None
        self._clock = clock

    @property
    def indices(self) -> Sequence[str]:
        return tuple(dict.fromkeys((*self._gauges, *self._standard)))

    def collect(self) -> Observation:
        page, now = Page(self._page.samples(self._names)), self._clock()
        kind = next((kind for kind in self._kinds if page.series(kind.signs)), None)
        if kind and (fault := kind().fault(page)):
            raise CollectorError(f"{self._page.origin} {fault}.")
        wanted = self._gauges | self._counters
        found = {name: _total(series) for name, each in wanted.items() if (series := _matching(page, each))}
        missing = {name: self._lacks(each.text) for name, each in wanted.items() if name not in found}
        if self._kinds and kind is None:
            missing = dict.fromkeys(self._standard, self._lacks(self._kinds[-1].signs[0])) | missing
        if not page.samples:
            raise CollectorError(next(iter(missing.values())))
        counters = {name: found[name] for name in self._counters if name in found}
        self._follow_life(page, now, kind or Preset, counters)
        readings = self._standard_readings(page, now, kind) if kind else {}
        readings |= {
            name: Reading(found[name], _unit(self._gauges[name])) for name in found.keys() & self._gauges
        }
        readings = {
            name: self._limited(page, name, readings[name]) for name in self.indices if name in readings
        }
        missing = {name: why for name, why in missing.items() if name not in readings}
        return Observation(readings, missing, self._run, counters=counters)

    def _lacks(self, series: str) -> str:
        return f"{self._page.origin} has no series {series}. Compare it with the page of metrics."

    def _follow_life(self, page: Page, now: float, kind: type[Preset], counters: Mapping[str, float]) -> None:
        rising = {name: value for name, value in counters.items() if name != "in_flight"}
        if (cpu := page.total([kind.cpu])) is not None:
            rising["cpu"] = cpu
        start = max((float(one.value) for one in page.series([kind.start])), default=None)
        before, self._run = self._run, self._lives.follow(now, start, rising)
        if self._run != before:
            self._preset = None

    def _standard_readings(self, page: Page, now: float, kind: type[Preset]) -> dict[str, Reading]:
        if self._preset is None or type(self._preset) is not kind:
            self._preset = kind()
        readings = {index: one for index, one in self._preset.read(page, now).items() if one}
        self._standard = tuple(readings)
        return readings

    def _limited(self, page: Page, index: str, reading: Reading) -> Reading:
        if index not in self._limits:
            return reading
        given = limited(reading.value, reading.unit, _matching(page, self._limits[index]))
        if given.limit is None:
            return reading
        return replace(reading, limit=given.limit, limit_source=given.limit_source, limit_doubt="")


def _matching(page: Page, selector: Selector) -> list[Sample]:
    return [one for one in page.samples.get(selector.name, ()) if selector.matches(one.labels)]


def _total(series: list[Sample]) -> float:
    return math.fsum(one.value for one in series)


def _unit(gauge: Selector) -> Unit:
    return next((UNITS[word] for word in reversed(gauge.name.split("_")) if word in UNITS), "")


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

        It marks a new life only if a counter fell, or if it lies after the last sample.
        """
        if start == before:
            return False
        return reset or start >= self._looked - 1 or (not witnessed and start > before + 2)
