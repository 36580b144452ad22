"""Request counters, for the policies that restart a server as it slows down."""

from collections.abc import Sequence
from dataclasses import replace

from collectors.prometheus.measures import Measure
from collectors.prometheus.presets.processes import SCRAPED
from collectors.prometheus.promql import metric_of, narrowed
from collectors.selector import Matcher

NO_COUNTERS = "has no request counters with their busy time, which this policy needs. Name them with"
_MICROMETER_ACTIVE = '{__name__=~"http_server_requests_active_seconds_(active_count|gcount|count)"}'
_STANDARD = (
    ("http_server_requests_seconds", _MICROMETER_ACTIVE),
    ("http_server_request_duration_seconds", "http_server_active_requests"),  # OpenTelemetry
    ("http_request_duration_seconds", "http_requests_in_progress"),
)
"""Histograms of response times, each with its gauge of the requests in flight."""


def standard_requests(matchers: Sequence[Matcher] = ()) -> tuple[Measure, ...]:
    """For the usual names of a histogram of response times."""
    return tuple(
        replace(
            requests_measure(
                narrowed(f"{name}_count", matchers),
                narrowed(f"{name}_sum", matchers),
                narrowed(gauge, matchers),
            ),
            is_own=False,
        )
        for name, gauge in _STANDARD
    )


def busy_query_for(requests: str) -> str | None:
    """The `_sum` that goes with a histogram's `_count`."""
    name = metric_of(requests)
    return requests.replace(name, name[:-5] + "sum", 1) if name and name.endswith("_count") else None


def requests_measure(requests: str, busy: str, in_flight: str | None, by: tuple[str, ...] = ()) -> Measure:
    """The series of a plain selector are added up for each service, over its routes and status codes."""
    by = by or (SCRAPED.by if metric_of(requests) else ())

    def total(query: str) -> str:
        return f"sum by ({', '.join(by)}) ({query}\n)" if by and query else query

    return replace(
        SCRAPED,
        index="service_rate",
        query=total(requests),
        busy_seconds=total(busy),
        in_flight=total(in_flight or ""),
        by=by,
        is_own=True,
    )
