"""For the commands that use the daemon's database: finding it, and a target in it."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click

from advisor.cli.bundle import bundle
from advisor.core.errors import InputError
from advisor.core.wording import plain

if TYPE_CHECKING:
    from advisor.config.schema import Config
    from advisor.store import Store


@dataclass(frozen=True)
class Place:
    config_file: Path | None = None
    shard: int | None = None

    @contextlib.contextmanager
    def open(self, target: str | None, *, scope: bool = False) -> Iterator[tuple["Config", "Store"]]:
        """The config and its store, once the target is known to be in one of them.

        With `scope` the name may also be that of a group, a fleet or a part of a fleet.
        """
        from advisor.config.load import load_config
        from advisor.store import Store

        config = load_config(self.config_file, shard=self.shard)
        # The default follows the caller's user and unit, so it need not be the daemon's.
        if "database" not in config.model_fields_set and not Path(config.database).exists():
            raise InputError(
                f"{config.database}: there is no database here. "
                "Give the daemon's config with --config, and set `database` in it."
            )
        with Store.open(config.database, shard=config.store_shard, daemon=False) as store:
            if (
                target is not None
                and target not in config.targets
                and not (scope and _is_scope(target, config))
            ):
                _require_known(target, list(dict.fromkeys([*config.targets, *store.targets()])))
            yield config, store


def _is_scope(name: str, config: "Config") -> bool:
    in_fleet = any(name.partition("/")[0] == fleet.name for fleet in config.fleets)
    return in_fleet or any(name == target.group for target in config.targets.values())


def _require_known(target: str, known: list[str]) -> None:
    from advisor.config.fields import unknown

    if target not in known:
        raise InputError(plain(f'"{target}": {unknown("target", target, known[:200] or ["none"])}'))


place_options = bundle(
    "place",
    Place,
    click.option(
        "--config",
        "config_file",
        metavar="FILE",
        type=click.Path(dir_okay=False, path_type=Path),
        help="The daemon's config, which names its database.",
    ),
    click.option("--shard", type=click.IntRange(0), metavar="N", help="The daemon's --shard, if it has one."),
)
