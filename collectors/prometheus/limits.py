"""The present limit of each service: the level that it can reach while others keep what they have."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from collectors.prometheus.client import Client
from collectors.prometheus.fetching import Query
from collectors.prometheus.identity import Join
from collectors.prometheus.measures import Labels, Limit, Measure
from collectors.prometheus.presets.containers import DECLARED_LIMITS, IN_POD, POD
from collectors.prometheus.promql import metric_of
from collectors.prometheus.services import Service
from collectors.room import UNLIMITED, Room

_HOUR = 3600.0
_NOTICEABLE = 0.1
"""The share of a limit from which memory of an unknown kind is worth a word."""
_USE_IN_PODS = f"container_memory_rss{IN_POD} or container_memory_working_set_bytes{IN_POD}"
_MAY_BE_SHARED = (
    "Its working set has also grown by file cache, which is given back, or by files in tmpfs, which count "
    "against the limit. Telling them apart takes container_memory_total_active_file_bytes."
)


class Sample(NamedTuple):
    labels: Labels
    value: float


class Present:
    """The present values of queries. Each is asked once."""

    def __init__(self, client: Client, now: float) -> None:
        self._client, self._now = client, now
        self._samples: dict[str, list[Sample]] = {}
        self._joins: dict[tuple[str, tuple[str, ...]], Join[Sample]] = {}

    def of(self, query: str, on: tuple[str, ...]) -> Join[Sample]:
        if query not in self._samples:
            self._samples[query] = self._ask(query)
        if (query, on) not in self._joins:
            self._joins[query, on] = Join(((sample.labels, sample) for sample in self._samples[query]), on)
        return self._joins[query, on]

    def _ask(self, query: str) -> list[Sample]:
        found = self._client.instant(query, self._now)
        if not found:  # It may be scraped less often than the server looks back.
            hour = Query(query, spacing=15 if metric_of(query) else 120).over(_HOUR)
            found = self._client.instant(f"last_over_time({hour})", self._now)
        samples = (Sample(labels, float(values[1, -1])) for labels, values in found.items() if values.size)
        return [sample for sample in samples if not math.isnan(sample.value)]


class _Found(NamedTuple):
    level: float
    source: str
    doubt: str
    capacity: float
    shared_with: Labels = ()


def find_limits(present: Present, services: Sequence[Service], measure: Measure) -> None:
    """Set each service's limit, with its source and any doubt about it."""
    for service in services:
        if measure.container and "pod" in service.joins_by:
            _find_container(present, service)
        if measure.counts_free:
            service.capacity = min(_capacities(present, service, measure.limits[0]), default=0.0)
        if found := list(_limits(present, service)):
            tightest = (max if measure.lower_is_worse else min)(found, key=lambda each: each.level)
            service.limit, service.limit_source, _, _, service.shared_with = tightest
            service.limit_doubt = _doubt(present, service, tightest)
            if (
                service.limit_doubt == _MAY_BE_SHARED
                and service.level + service.parts.unexplained > (1 - 2 * _NOTICEABLE) * tightest.level
            ):
                service.caution = _MAY_BE_SHARED
        elif measure.is_share:
            service.limit, service.limit_source = 100.0, "that of the process nearest to its own"
        elif measure.lower_is_worse:
            service.limit, service.limit_source = 0.0, "where none is left"
        else:
            service.limit_doubt = measure.no_limit


def _limits(present: Present, service: Service) -> Iterator[_Found]:
    parts = service.parts
    for limit in service.measure.limits:
        for capacity in _capacities(present, service, limit):
            uses = [each for query in limit.used for each in service.matches(present.of(query, limit.on))]
            if uses:
                use = max(uses, key=lambda each: each.value)
                left = Room(capacity, use.value, limit.text).limit_for(service.level, parts.swapped)
                yield _Found(left.level, left.source, limit.doubt, capacity, service.joined_on(limit.on))
            elif parts.held > 0.02 * capacity and not _lives_at(service, capacity):
                source = f"{limit.text}, less what else it has always held, such as shared memory"
                yield _Found(capacity - parts.held + parts.swapped, source, limit.doubt, capacity)
            else:
                yield _Found(capacity + parts.swapped, limit.text, limit.doubt, capacity)


def _capacities(present: Present, service: Service, limit: Limit) -> list[float]:
    if limit.in_pods_only and "pod" not in service.joins_by:
        return []
    # cAdvisor writes "no limit" as 0, a JVM as -1 and the kernel as a huge number.
    least = -UNLIMITED if service.measure.lower_is_worse else 0.0
    samples = service.matches(present.of(limit.query, limit.on))
    return [sample.value for sample in samples if least < sample.value < UNLIMITED]


def _doubt(present: Present, service: Service, found: _Found) -> str:
    """Why a lower limit than the one that was found may end the service first."""
    measure = service.measure
    for side in measure.doubts:
        if service.matches(present.of(side.query, side.on)):
            return side.text
    own = (limit for limit in measure.limits if not limit.doubt)
    if found.doubt and not any(service.matches(present.of(limit.query, limit.on)) for limit in own):
        return found.doubt
    unknown = service.parts.unexplained > _NOTICEABLE * found.level and not _lives_at(service, found.capacity)
    return _MAY_BE_SHARED if unknown else ""


def _lives_at(service: Service, capacity: float) -> bool:
    """Whether its working set is usually at the limit. Only cache that is reclaimed lets it live on there."""
    return service.parts.usual_total >= (1 - _NOTICEABLE) * capacity


def _find_container(present: Present, service: Service) -> None:
    """Add the labels of a process's container and node, which a pod that is scraped by annotation lacks.

    Its container is the one whose memory is nearest to its own, or else the only one that it fits in.
    """
    labels = dict(service.joins_by)
    if service.measure.container == "sidecar":
        labels.pop("container", None)
    candidates = service.matches(present.of(_USE_IN_PODS, POD))
    if "container" in labels:
        candidates = [each for each in candidates if ("container", labels["container"]) in each.labels]
    elif not candidates:
        declared = (each for query in DECLARED_LIMITS for each in service.matches(present.of(query, POD)))
        candidates = [each for each in declared if each.value >= service.level]
        if len({each.value for each in candidates}) > 1:
            candidates = []
    if candidates:
        level = max(service.level, 1.0)
        nearest = min(candidates, key=lambda each: abs(math.log(max(each.value, 1.0) / level)))
        labels = {name: value for name, value in nearest.labels if name in ("container", "node")} | labels
    service.joins_by = labels
