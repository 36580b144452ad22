"""The collector that a target's keys ask for."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from advisor.config.target import Target
from advisor.core.snapshot import SERVICE_RATE
from collectors.base import Collector, CollectorError, Diagnosis, Observation, diagnose
from collectors.cgroup.collector import CgroupCollector
from collectors.command import CommandCollector
from collectors.endpoint import EndpointCollector
from collectors.filesystem import FilesystemCollector
from collectors.host import HostCollector
from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPattern, ByPidfile
from collectors.size import SizeCollector
from collectors.systemd.collector import UnitCollector


def collector_for(target: Target) -> Collector:
    collectors = [collector] if (collector := _built_in(target)) else []
    if target.endpoint:
        counters = target.counters.model_dump(exclude_none=True) if target.counters else {}
        collectors.append(
            EndpointCollector(
                target.endpoint,
                preset=target.preset,
                gauges=target.gauges,
                gauge_limits=target.gauge_limits,
                counters=counters,
            )
        )
    if target.command:
        collectors.append(CommandCollector(target.command))
    return Together(collectors, target.gauges) if len(collectors) > 1 else collectors[0]


def _built_in(target: Target) -> Collector | None:
    if target.pidfile:
        return ProcessCollector(ByPidfile(target.pidfile), children=target.children)
    if target.process:
        return ProcessCollector(ByPattern(target.process), children=target.children)
    if target.unit:
        return UnitCollector(target.unit)
    if target.cgroup:
        return CgroupCollector(target.cgroup)
    if target.path:
        return SizeCollector(str(target.path))
    if target.filesystem:
        return FilesystemCollector(target.filesystem)
    return HostCollector() if target.host else None


class Together:
    """Several sources of one target. The first tells its lives, and the others add indices.

    Of two indices with one name the first source's is kept, unless the name is among the `gauges`.
    """

    def __init__(self, collectors: Sequence[Collector], gauges: Collection[str] = ()) -> None:
        self._gauges = gauges
        self._first, *self._others = collectors
        self.indices = tuple(dict.fromkeys(index for each in collectors for index in each.indices))

    def diagnose(self, index: str) -> Diagnosis | None:
        return None if index in self._gauges else diagnose(self._first, index)

    def collect(self) -> Observation:
        seen = self._first.collect()
        kept = {index: reading for index, reading in seen.readings.items() if index not in self._gauges}
        seen = replace(seen, readings=kept)
        for other in () if seen.down else self._others:
            try:
                more = other.collect()
            except CollectorError as error:
                more = Observation(unavailable=dict.fromkeys(other.indices or [SERVICE_RATE], str(error)))
            readings = {**more.readings, **seen.readings}
            unavailable = {**more.unavailable, **seen.unavailable}
            seen = replace(
                seen,
                readings=readings,
                unavailable={index: why for index, why in unavailable.items() if index not in readings},
                counters={**more.counters, **seen.counters},
            )
        return seen
