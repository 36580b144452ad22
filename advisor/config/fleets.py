"""`[[fleets]]`: the series of a Prometheus server, and the settings of their advice."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from advisor.config.advice import AdviceKeys, policy_in
from advisor.config.fields import Conflicts, FilePath, Name, Period, Size, unknown
from advisor.config.fleet_action import FleetAction
from advisor.config.prometheus import SINCE, access_of, conflicts, measures_of
from collectors.prometheus.access import Access, check_header
from collectors.prometheus.measures import Measure
from collectors.prometheus.presets import PRESETS
from collectors.selector import parse_matchers
from collectors.web import split_url
from policies.table import POLICIES


def _name(name: str) -> str:
    if "/" in name:
        raise ValueError(
            'A fleet\'s name cannot hold "/", which sets it apart from the names of its targets.'
        )
    return name


def _url(url: str) -> str:
    split_url(url)
    return url


def _preset(name: str) -> str:
    if name not in PRESETS:
        raise ValueError(unknown("preset", name, list(PRESETS)))
    return name


def _match(text: str) -> str:
    parse_matchers(text)
    return text


def _query(text: str) -> str:
    if not text.strip():
        raise ValueError("This must be a PromQL query.")
    return text


def _headers(headers: dict[str, str]) -> dict[str, str]:
    for header in headers.items():
        check_header(*header)
    return headers


_Query = Annotated[str, AfterValidator(_query)]
_Labels = Annotated[
    tuple[Name, ...], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]


class Fleet(AdviceKeys):
    name: Annotated[Name, AfterValidator(_name)]
    url: Annotated[str, AfterValidator(_url)] = Field(repr=False)
    preset: Annotated[str, AfterValidator(_preset)] | None = None
    match: Annotated[str, AfterValidator(_match)] | None = None
    query: _Query | None = None
    since: Period = SINCE
    limit: Size | None = None

    limit_query: _Query | None = None
    start_query: _Query | None = None
    crash_query: _Query | None = None
    crash_filter: _Query | None = None
    requests_query: _Query | None = None
    busy_query: _Query | None = None
    in_flight_query: _Query | None = None
    by: _Labels = ()
    replicas_by: _Labels = ()
    join_on: _Labels = ()

    bearer_token_file: FilePath | None = None
    username: Name | None = None
    password_file: FilePath | None = None
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    tenant: Name | None = None
    headers: Annotated[dict[str, str], AfterValidator(_headers)] = Field(default_factory=dict, repr=False)
    timeout: Period = Access.timeout

    action: FleetAction | None = None

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        yield from super().conflicts(table)
        if not {"preset", "query", "requests_query"} & table.keys():
            yield "", f"Say which series to advise, with `query` or a `preset`: {', '.join(PRESETS)}."
        known = [name for name, policy in POLICIES.items() if policy.by_trend or policy.by_slowdown]
        if policy_in(table).by_lifetime and not policy_in(table).by_trend:
            yield "policy", f"A fleet is advised by one of: {', '.join(known)}."
        elif "requests_query" in table and not (
            {"preset", "query"} & table.keys() or policy_in(table).by_slowdown
        ):
            yield "requests_query", 'This needs a policy that goes by requests, such as policy = "count".'
        if "lower_is_worse" in table and "query" not in table:
            yield "lower_is_worse", "This needs `query`."
        yield from conflicts(table, lambda key: f"`{key}`")

    @property
    def access(self) -> Access:
        return access_of(self, self.url, self.headers)

    @property
    def measures(self) -> tuple[Measure, ...]:
        return measures_of(self, self.policy)
