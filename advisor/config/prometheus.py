"""What the flags of `advise` and the keys of `[[fleets]]` have in common: they go by the same names."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from advisor.core.wording import DAY
from collectors.prometheus.access import Access
from collectors.prometheus.measures import Measure, from_query
from collectors.prometheus.presets import preset_measures
from collectors.prometheus.requests import busy_query_for, requests_measure, standard_requests
from collectors.selector import parse_matchers
from policies.table import POLICIES

SINCE = 7 * DAY
_WITH_QUERY = ("limit_query", "start_query", "crash_query", "crash_filter", "by", "join_on")
_ANY_QUERY = ("query", "requests_query")
_NEEDS = [
    ("limit_query", ("query",)),
    *((key, _ANY_QUERY) for key in _WITH_QUERY[1:]),
    ("crash_filter", ("crash_query",)),
    ("busy_query", ("requests_query",)),
    ("in_flight_query", ("requests_query",)),
    ("password_file", ("username",)),
    ("key_file", ("cert_file",)),
]
"""Each setting with those of which it needs one."""
_EXCLUSIVE = [
    ("preset", "query"),
    ("match", "query"),
    ("match", "requests_query"),
    ("bearer_token_file", "username"),
]


def conflicts(given: Mapping[str, Any], spell: Callable[[str], str]) -> Iterator[tuple[str, str]]:
    """The settings that do not go with the others `given`, each with the reason."""
    for key, others in _NEEDS:
        if key in given and not given.keys() & others:
            yield key, f"This needs {spell(others[0])}."
    for key, other in _EXCLUSIVE:
        if key in given and other in given and (key != "match" or "preset" not in given):
            yield key, f"This does not go with {spell(other)}. Keep one."
    if "requests_query" in given and not (
        given.get("busy_query") or busy_query_for(str(given["requests_query"]))
    ):
        yield "requests_query", f"This is no histogram's _count, so it needs {spell('busy_query')}."


def access_of(settings: Any, url: str, headers: Mapping[str, str]) -> Access:
    own = {key: getattr(settings, key) for key in Access.__dataclass_fields__.keys() - {"url", "headers"}}
    return Access(url=url, headers=headers, **own)


def measures_of(settings: Any, policy: str) -> tuple[Measure, ...]:
    """What to ask for: the settings' query, their preset, or else every preset; and any request counters."""
    matchers = parse_matchers(settings.match or "")
    beside = {key: getattr(settings, key) for key in _WITH_QUERY}
    query, requests = settings.query, settings.requests_query
    slows = POLICIES[policy].by_slowdown is not None
    if slows and not requests and busy_query_for(query or ""):
        query, requests = None, query
    measures: list[Measure] = [from_query(query, **beside)] if query else []
    if settings.preset or not (query or requests):
        measures += preset_measures(settings.preset, matchers)
    if requests:
        busy, own = settings.busy_query or busy_query_for(requests) or "", from_query(requests, **beside)
        counted = requests_measure(requests, busy, settings.in_flight_query, settings.by)
        measures.append(replace(counted, start=own.start or counted.start, crashes=own.crashes))
    elif slows:
        measures += standard_requests(matchers)
    return tuple(replace(each, replicas_by=settings.replicas_by or each.replicas_by) for each in measures)
