"""The present limit of each service, from the first of a measure's limit queries that knows it."""

from collections.abc import Sequence

from collectors.prometheus.client import Client
from collectors.prometheus.fetching import Query
from collectors.prometheus.identity import Join
from collectors.prometheus.measures import Measure, metric_of
from collectors.prometheus.services import Service
from collectors.room import UNLIMITED

_HOUR = 3600.0


def find_limits(client: Client, services: Sequence[Service], measure: Measure, now: float) -> None:
    """Set `limit` and `limit_source`. Where several series match a service, the tightest counts."""
    for side in measure.limits:
        if all(service.limit is not None or service.ended for service in services):
            break
        found = client.instant(side.query, now)
        if not found:  # It may be scraped less often than the server looks back.
            hour = Query(side.query, spacing=15 if metric_of(side.query) else 120).over(_HOUR)
            found = client.instant(f"last_over_time({hour})", now)
        values = ((labels, float(samples[1, -1])) for labels, samples in found.items() if samples.size)
        # cAdvisor writes "no limit" as 0, a JVM as -1 and the kernel as a huge number.
        least = -UNLIMITED if measure.lower_is_worse else 0.0
        limits = Join(((labels, value) for labels, value in values if least < value < UNLIMITED), side.on)
        for service in services:
            if service.limit is None and (matches := service.matches(limits)):
                service.limit = max(matches) if measure.lower_is_worse else min(matches)
                service.limit_source = side.source
    for service in services:
        if service.limit is None and measure.is_share:
            service.limit, service.limit_source = 100.0, "that of the process nearest to its own"
        elif service.limit is None and measure.lower_is_worse:
            service.limit, service.limit_source = 0.0, "where none is left"
