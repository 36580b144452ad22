"""The worker's side of a `[[fleets]]` entry. The process lasts, and keeps the history between refreshes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from advisor.analysis.fleet.advising import advise_services
from advisor.analysis.fleet.judging import Case, FleetSettings, judge
from advisor.config.fleets import Fleet
from advisor.core import heap
from advisor.core.errors import AdvisorError
from advisor.core.snapshot import Detail, IndexStatus, TargetStatus
from advisor.core.wording import span
from collectors.prometheus.client import Client, ServerError
from collectors.prometheus.fleet import FleetHistory
from collectors.prometheus.requests import NO_COUNTERS
from policies.table import POLICIES


@dataclass
class _Memory:
    history: FleetHistory
    source: object
    cases: Sequence[Case] = field(default_factory=list)


_memories: dict[str, _Memory] = {}


def refresh(
    fleet: Fleet,
    shard: tuple[int, int],
    now: float,
    interval: float,
    previous: Mapping[str, Sequence[IndexStatus]],
) -> tuple[list[TargetStatus], list[str]]:
    """The advice for the running services, and the remarks on the server and its series."""
    settings = FleetSettings(
        fleet.to_settings(now, interval if POLICIES[fleet.policy].names_level else None),
        fleet.limit,
        lower_is_worse=fleet.lower_is_worse if "lower_is_worse" in fleet.model_fields_set else None,
    )
    settings.check(fleet.measures)
    source = fleet.access, fleet.measures, fleet.since, shard
    if fleet.name not in _memories or _memories[fleet.name].source != source:
        _memories[fleet.name] = _Memory(FleetHistory(fleet.measures, fleet.since, shard), source)
    memory = _memories[fleet.name]
    try:
        with Client(fleet.access) as client:
            if not memory.history.has_series(client, now):
                why = " ".join(memory.history.remarks) or "Check `query`, or `preset` and `match`."
                raise AdvisorError(f"{client.origin} has no series for this fleet. {why}")
            services = memory.history.services(client)
    except ServerError as error:
        raise AdvisorError(str(error)) from None
    if services and (silence := memory.history.silence(services)):
        raise AdvisorError(f"{client.origin} has had no new samples of this fleet for {span(silence)}.")
    services = [service for service in services if service.group or not service.ended]
    rows, memory.cases = advise_services(services, settings, previous=previous)
    heap.trim()
    remarks = [*client.warnings, *memory.history.remarks]
    if POLICIES[fleet.policy].by_slowdown and not any(service.counters for service in services):
        remarks.append(f"{client.origin} {NO_COUNTERS} `requests_query` and `busy_query`.")
    return [row for row in rows if not row.gone], remarks


def draw(fleet: str, service: str) -> Detail:
    """For each index of a service, the charts of its last advice."""
    cases = (
        [case for case in _memories[fleet].cases if case.service.name == service]
        if fleet in _memories
        else []
    )
    drawn = (index for case in cases for index in judge(replace(case, charts_among=1))[0].indices)
    return Detail({index.name: index.charts for index in drawn})
