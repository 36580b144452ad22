"""Advice for many services, in which replicas share what they have learned."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from advisor.analysis.fleet.judging import Case, FleetSettings, Judged, judge
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.core.wording import HOUR
from collectors.prometheus.services import Service

_RUNNING_REFERENCES, _ENDED_REFERENCES = 3, 2
"""A few replicas say as much as all would, and keep the cost linear in the size of a group."""
_WORTH_RESTARTING = 0.2
"""A leak below this share of the fastest on its machine would free too little to be restarted for it."""

Judge = Callable[[Sequence[Case]], Iterator[Judged]]
"""Judges cases, and gives the results in their order."""


def advise_services(
    services: Sequence[Service],
    settings: FleetSettings,
    *,
    previous: Mapping[str, Sequence[IndexStatus]] | None = None,
    charts: bool = False,
    judge_all: Judge = lambda cases: map(judge, cases),
    show: Callable[[float, float], None] = lambda done, total: None,
) -> tuple[list[TargetStatus], list[Case]]:
    """The advice for each service that is to be listed, and the case that it came from.

    First a few reference replicas of each group are judged alone. Then every member is judged with
    the empirical prior from the references other than itself.
    """
    last = {(name, index.name): index for name, indices in (previous or {}).items() for index in indices}
    cases = [
        Case(
            service,
            settings,
            last.get((service.name, service.measure.index)),
            (),
            charts * len(services),
        )
        for service in services
    ]
    listed = [place for place, each in enumerate(services) if _is_listed(each, settings)]
    groups = _groups(services)
    references = {
        group: _references(services, members) for group, members in groups.items() if len(members) > 1
    }
    first = [place for chosen in references.values() for place in chosen]
    advised, experience = {}, {}
    for place, result in zip(first, judge_all([cases[place] for place in first]), strict=True):
        advised[place], experience[place] = result
        show(len(advised), len(first) + len(listed))

    for group, chosen in references.items():
        for place in groups[group]:
            if peers := [prior for other in chosen if other != place and (prior := experience[other])]:
                cases[place] = replace(cases[place], peers=peers)
    second = [place for place in listed if cases[place].peers or place not in advised]
    for done, (place, result) in enumerate(zip(second, judge_all([cases[p] for p in second]), strict=True)):
        advised[place] = result[0]
        show(len(first) + done + 1, len(first) + len(second))
    shared = _sharing_headroom(cases, {place: advised[place] for place in listed})
    for place, result in zip(shared, judge_all(list(shared.values())), strict=True):
        cases[place], advised[place] = shared[place], result[0]
    return [advised[place] for place in listed], [cases[place] for place in listed]


def _is_listed(service: Service, settings: FleetSettings) -> bool:
    if service.measure.busy_seconds and not settings.settings.rules.by_slowdown:
        return False  # Its counters only serve the service's other indices.
    return service.measure.is_own or not service.ended


def _sharing_headroom(cases: Sequence[Case], advised: Mapping[int, TargetStatus]) -> dict[int, Case]:
    """The cases of services that leak into one machine's headroom, each with its share as its limit.

    Together they use it up sooner than any would alone. Each one's share is that of its growth.
    """
    leaks = defaultdict[object, dict[int, float]](dict)
    for place, row in advised.items():
        service, advice = cases[place].service, row.indices[0].advice
        if service.shared_with and advice and advice.verdict == "aging" and advice.limit == service.limit:
            # Two presets may show one leak, as a container and as its process.
            leaks[service.shared_with, service.measure.by][place] = max(advice.growth_per_second, 0.0)
    shared = {}
    for growths in leaks.values():
        total, fastest = sum(growths.values()), max(growths.values())
        for place, growth in growths.items():
            service = cases[place].service
            if service.limit and _WORTH_RESTARTING * fastest < growth < total:
                limit = service.level + (service.limit - service.level) * growth / total
                source = f"{service.limit_source}, shared with the other leaks there"
                shared[place] = replace(
                    cases[place], service=replace(service, limit=limit, limit_source=source)
                )
    return shared


def _groups(services: Sequence[Service]) -> dict[tuple[str, str], list[int]]:
    groups = defaultdict(list)
    for place, service in enumerate(services):
        if service.group and not service.measure.busy_seconds:
            groups[service.group, service.measure.index].append(place)
    return groups


def _references(services: Sequence[Service], members: Sequence[int]) -> list[int]:
    """The running members with the longest histories, and the last that ended after a life of some length."""

    def rank(place: int) -> tuple[bool, float, float, str]:
        service = services[place]
        hours = (service.last_seen - service.first_seen) // HOUR
        return not hours, -(service.last_seen // HOUR) * service.ended, -hours, service.name

    ranked = sorted(members, key=rank)
    running = [place for place in ranked if not services[place].ended]
    ended = [place for place in ranked if services[place].ended]
    return running[:_RUNNING_REFERENCES] + ended[:_ENDED_REFERENCES] if running else []
