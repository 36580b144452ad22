"""A Prometheus server and its series as flags. A command gets them as `prometheus`."""

import dataclasses
import re
from dataclasses import dataclass, field
from pathlib import Path

import click

from advisor.cli.bundle import bundle
from advisor.cli.types import PERIOD, Parsed
from advisor.config.prometheus import SINCE, access_of, conflicts
from advisor.core.errors import InputError
from collectors.prometheus.access import Access, check_header
from collectors.prometheus.presets import PRESETS
from collectors.selector import parse_matchers
from collectors.web import split_url


@dataclass(frozen=True, kw_only=True)
class PrometheusOptions:
    url: str | None = field(default=None, repr=False)
    query: str | None = None
    preset: str | None = None
    match: str | None = None
    since: float = SINCE
    limit_query: str | None = None
    start_query: str | None = None
    crash_query: str | None = None
    crash_filter: str | None = None
    requests_query: str | None = None
    busy_query: str | None = None
    in_flight_query: str | None = None
    by: tuple[str, ...] = ()
    replicas_by: tuple[str, ...] = ()
    join_on: tuple[str, ...] = ()
    shard: tuple[int, int] = (0, 1)
    bearer_token_file: Path | None = None
    username: str | None = None
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    tenant: str | None = None
    header: tuple[tuple[str, str], ...] = field(default=(), repr=False)
    timeout: float = Access.timeout

    def check(self) -> None:
        """Raises `InputError` for flags that do not go together."""
        values = ((each, getattr(self, each.name)) for each in dataclasses.fields(self))
        given = {each.name: value for each, value in values if value != each.default}
        if given and self.url is None:
            raise InputError(f"{_flag(next(iter(given)))} needs --prometheus, the URL of the server.")
        if wrong := [f"{_flag(key)}: {reason}" for key, reason in conflicts(given, _flag)]:
            raise InputError("\n".join(wrong))

    @property
    def access(self) -> Access:
        return access_of(self, self.url or "", dict(self.header))


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _url(text: str) -> str:
    split_url(url := text if "://" in text or "@" in text else f"http://{text}")
    return url


def _query(text: str) -> str:
    if not text.strip():
        raise ValueError("The query is empty.")
    return text


def _match(text: str) -> str:
    parse_matchers(text)
    return text


def _header(text: str) -> tuple[str, str]:
    name, colon, value = text.partition(":")
    if not colon:
        raise ValueError('Write it as "Name: value".')
    check_header(name, value)
    return name, value


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,6})/(\d{1,6})", text.strip())
    if not match or int(match[1]) >= int(match[2]):
        raise ValueError(f'"{text}" is not a shard. They count from 0: two are "0/2" and "1/2".')
    return int(match[1]), int(match[2])


_QUERY = Parsed("expr", _query)
_LABELS = Parsed("labels", lambda text: tuple(text.replace(",", " ").split()))
_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

prometheus_options = bundle(
    "prometheus",
    PrometheusOptions,
    click.option("--prometheus", "url", type=Parsed("url", _url), help="Read the history from this server."),
    click.option("--query", type=_QUERY, help="The series to advise, in PromQL."),
    click.option(
        "--preset",
        type=click.Choice(list(PRESETS)),
        help="Ready-made queries.  [default: each that the server has data for]",
    ),
    click.option("--match", type=Parsed("matchers", _match), help='Narrow the presets: namespace="shop".'),
    click.option("--since", type=PERIOD, default="7d", show_default=True, help="How much history to read."),
    click.option("--limit-query", type=_QUERY, help="Each series' limit."),
    click.option("--start-query", type=_QUERY, help="Each series' start time."),
    click.option("--crash-query", type=_QUERY, help="A counter that rises with each crash."),
    click.option("--crash-filter", type=_QUERY, help="Count a rise only while this is above 0."),
    click.option(
        "--requests-query", type=_QUERY, help="A counter of requests, such as a histogram's _count."
    ),
    click.option(
        "--busy-query", type=_QUERY, help="A counter of the seconds they took.  [default: its _sum]"
    ),
    click.option("--in-flight-query", type=_QUERY, help="A gauge of the requests in progress."),
    click.option("--by", type=_LABELS, default="", help="The labels that identify a service: job,instance."),
    click.option("--replicas-by", type=_LABELS, default="", help="The labels that replicas share."),
    click.option("--join-on", type=_LABELS, default="", help="The labels to join the further queries on."),
    click.option("--shard", type=Parsed("i/n", _shard), default="0/1", help="Advise one part of the series."),
    click.option("--bearer-token-file", type=_FILE, help="Authenticate with the token in this file."),
    click.option("--username", help="Authenticate as this user."),
    click.option("--password-file", type=_FILE, help="The user's password."),
    click.option("--ca-file", type=_FILE, help="Trust this certificate authority."),
    click.option("--cert-file", type=_FILE, help="Authenticate with this client certificate."),
    click.option("--key-file", type=_FILE, help="The client certificate's key."),
    click.option("--tenant", help="Send this as X-Scope-OrgID."),
    click.option("--header", type=Parsed("name:value", _header), multiple=True, help="Send this header."),
    click.option(
        "--timeout", type=PERIOD, default="2m", show_default=True, help="The longest wait for a reply."
    ),
)
