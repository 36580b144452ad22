"""`[fleets.action]`: how a fleet's due series are restarted, which of them, and how many at a time."""

import re
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, Field, StrictInt

from advisor.config.action import Rules
from advisor.config.fields import Command, Conflicts, FilePath, Name, Period, Section
from advisor.core.errors import InputError
from collectors.prometheus.access import Access
from collectors.web import is_loopback, split_url


def _api_url(url: str) -> str:
    parts = split_url(url, "https://kubernetes.default.svc")
    if "@" in parts.netloc or parts.query:
        raise InputError("Give the address alone. The login goes in `bearer_token_file` or `cert_file`.")
    if parts.scheme != "https" and not is_loopback(parts.hostname or ""):
        raise InputError("Use https, or the token would cross the network in the clear.")
    return url


def _pattern(text: str) -> str:
    try:
        re.compile(text)
    except (re.error, OverflowError) as error:
        raise InputError(f"This is not a regular expression: {error}.") from None
    return text


class Cluster(Section):
    """There is no default server, so that a config never evicts in a cluster that it does not name."""

    url: Annotated[str, AfterValidator(_api_url)] = Field(repr=False)
    bearer_token_file: FilePath | None = None
    ca_file: FilePath | None = None
    cert_file: FilePath | None = None
    key_file: FilePath | None = None
    # The server itself spends up to 10 seconds on an eviction that meets a conflict.
    timeout: Period = 15.0

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        if "key_file" in table and "cert_file" not in table:
            yield "key_file", "This needs `cert_file`."

    @property
    def access(self) -> Access:
        return Access(**dict(self))


class FleetAction(Rules):
    evict: Cluster | None = None
    command: Command | None = None
    only: dict[Name, Annotated[str, AfterValidator(_pattern)]] = Field(default_factory=dict)
    max_at_once: StrictInt = Field(3, ge=1)
    max_per_hour: StrictInt = Field(10, ge=1)

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        yield from super().conflicts(table)
        if ("evict" in table) == ("command" in table):
            yield "", "Say how to restart, with either `evict` or `command`."
        elif "command" in table and not table.get("only"):
            yield "command", 'Say which series opt in, as in only = { namespace = "shop|billing" }.'

    @property
    def runs_commands(self) -> bool:
        return bool(self.command or self.before)

    def admits(self, labels: Mapping[str, str]) -> bool:
        """As in PromQL, a pattern must match a label's whole value, and a missing label is empty."""
        return all(re.fullmatch(pattern, labels.get(name, "")) for name, pattern in self.only.items())
