"""The whole config file."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field, StrictInt, ValidationInfo, field_validator

from advisor.config.fields import Address, Conflicts, FilePath, Listen, Name, Period, Section, beside_config
from advisor.config.fleets import Fleet
from advisor.config.notify import Notify
from advisor.config.target import Target
from advisor.core.database_url import parse_database_url


def state_directory() -> Path:
    """Where the daemon keeps its files unless told: systemd's choice, or else the user's."""
    if given := os.environ.get("STATE_DIRECTORY"):
        return Path(given.split(":")[0])
    home = Path(os.environ.get("XDG_STATE_HOME", ""))
    return (home if home.is_absolute() else Path.home() / ".local/state") / "rejuvenation-advisor"


class Config(Section):
    listen: Listen = Address("127.0.0.1", 19740)
    tls_certificate: FilePath | None = None
    tls_key: FilePath | None = None
    password_file: FilePath | None = None
    textfile: FilePath | None = None
    notify: Notify | None = Field(default=None, repr=False)
    database: str = Field(default_factory=lambda: str(state_directory() / "advisor.db"), repr=False)
    sample_every: Period = 15.0
    advise_every: Period = 300.0
    shards: StrictInt = Field(1, ge=1)
    shard: StrictInt = Field(0, ge=0)
    targets: dict[Name, Target] = Field(default_factory=dict)
    fleets: tuple[Fleet, ...] = ()

    @field_validator("database")
    @classmethod
    def _path_or_url(cls, database: str, info: ValidationInfo) -> str:
        if "://" not in database:
            # Taken for a path, its password would become the name of a file and stand in the log.
            if re.search(r"(?i)(^|[\s;])(host|dbname|password)\s*=|^[^/]*:.*@", database):
                raise ValueError('Write a connection as a URL: "postgresql://user:password@host/name".')
            return str(beside_config(database, info))
        parse_database_url(database)
        return database

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        if "tls_key" in table and "tls_certificate" not in table:
            yield "tls_key", "This needs `tls_certificate`."
        if "textfile" in table and not str(table["textfile"]).endswith(".prom"):
            yield "textfile", "node_exporter reads only names that end in .prom."
        shard, shards = table.get("shard", 0), table.get("shards", 1)
        if isinstance(shard, int) and isinstance(shards, int) and shard >= shards >= 1:
            yield "shard", f"Shards count from 0, so with shards = {shards} the last is {shards - 1}."
        yield from _name_conflicts(table)

    @property
    def watches_host(self) -> bool:
        """With nothing else named, the daemon finds targets on this host."""
        return not self.targets and not self.fleets

    @property
    def summary(self) -> str:
        """What is watched, as in "2 targets and 1 fleet"."""
        counts = {"target": len(self.targets), "fleet": len(self.fleets)}
        said = [f"{count:,} {kind}{'s' * (count > 1)}" for kind, count in counts.items() if count]
        return " and ".join(said) or "this host, its file systems and its largest processes"

    @property
    def url(self) -> str:
        """Where the daemon is reached from its own host."""
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.listen.host, self.listen.host)
        return f"{'https' if self.tls_certificate else 'http'}://{Address(host, self.listen.port)}"

    @property
    def acts(self) -> bool:
        return any(target.action for target in self.targets.values()) or any(f.action for f in self.fleets)

    @property
    def runs_commands(self) -> bool:
        notifies = isinstance(self.notify, tuple)
        return self.acts or notifies or any(target.command for target in self.targets.values())

    @property
    def store_shard(self) -> str:
        """The name under which this advisor keeps its part of a shared database."""
        return str(self.shard) if self.shards > 1 else ""


def _name_conflicts(table: Mapping[str, Any]) -> Conflicts:
    fleets, targets = table.get("fleets"), table.get("targets")
    if not isinstance(fleets, list):
        return
    names = Counter(str(fleet["name"]) for fleet in fleets if isinstance(fleet, Mapping) and "name" in fleet)
    for name, count in names.items():
        if count > 1:
            yield "fleets", f'{count} fleets are called "{name}". Give each its own name.'
        for target in targets if isinstance(targets, Mapping) else ():
            if target.startswith(f"{name}/"):
                yield f"targets.{target}", f'Names that begin with "{name}/" belong to that fleet.'
