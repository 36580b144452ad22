"""Advice for many services, in which replicas share what they have learned."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

from advisor.analysis.fleet.judging import Ask, Case, judge
from advisor.analysis.trend.experience import Experience
from advisor.core.advice import Advice
from advisor.core.advised import Advised
from advisor.core.wording import HOUR
from collectors.prometheus.services import Service

_RUNNING_TEACHERS, _ENDED_TEACHERS = 3, 2
"""A few replicas say as much as all would, and keep the cost linear in the size of a group."""

Judge = Callable[[Sequence[Case]], Iterator[tuple[Advised, Experience]]]
"""Judges cases, and gives the results in their order."""


def advise_services(
    services: Sequence[Service],
    ask: Ask,
    *,
    previous: Mapping[tuple[str, str], Advice] | None = None,
    charts: bool = False,
    judge_all: Judge = lambda cases: map(judge, cases),
    show: Callable[[float, float], None] = lambda done, total: None,
) -> tuple[list[Advised], list[Case]]:
    """The advice for each service that is to be listed, and the case that it came from.

    First a few members of each group are judged alone. Then the others are judged with their
    experience, and so are they themselves if another had anything to teach.
    """
    cases = [
        Case(
            service,
            ask,
            (previous or {}).get((service.name, service.measure.index)),
            (),
            charts * len(services),
        )
        for service in services
    ]
    listed = [place for place, each in enumerate(services) if each.measure.is_own or not each.ended]
    groups = _groups(services)
    teachers = {group: _teachers(services, members) for group, members in groups.items() if len(members) > 1}
    first = [place for chosen in teachers.values() for place in chosen]
    advised, experience = {}, {}
    for place, result in zip(first, judge_all([cases[place] for place in first]), strict=True):
        advised[place], experience[place] = result
        show(len(advised), len(first) + len(listed))

    for group, chosen in teachers.items():
        for place in groups[group]:
            if any(peers := [experience[teacher] for teacher in chosen if teacher != place]):
                cases[place] = replace(cases[place], peers=peers)
    second = [place for place in listed if cases[place].peers or place not in advised]
    for done, (place, result) in enumerate(zip(second, judge_all([cases[p] for p in second]), strict=True)):
        advised[place] = result[0]
        show(len(first) + done + 1, len(first) + len(second))
    return [advised[place] for place in listed], [cases[place] for place in listed]


def _groups(services: Sequence[Service]) -> dict[tuple[str, str], list[int]]:
    groups = defaultdict(list)
    for place, service in enumerate(services):
        if service.group:
            groups[service.group, service.measure.index].append(place)
    return groups


def _teachers(services: Sequence[Service], members: Sequence[int]) -> list[int]:
    """The running members with the longest histories, and the last that ended after a life of some length."""

    def rank(place: int) -> tuple[bool, float, float, str]:
        service = services[place]
        hours = (service.last_seen - service.first_seen) // HOUR
        return not hours, -(service.last_seen // HOUR) * service.ended, -hours, service.name

    ranked = sorted(members, key=rank)
    running = [place for place in ranked if not services[place].ended]
    ended = [place for place in ranked if services[place].ended]
    return running[:_RUNNING_TEACHERS] + ended[:_ENDED_TEACHERS] if running else []
