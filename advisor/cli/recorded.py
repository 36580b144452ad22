"""The targets in the daemon's store, read without changing it."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from advisor.analysis.history import stored_history
from advisor.cli.stored import Place
from advisor.config.fields import unknown
from advisor.config.load import load_config
from advisor.config.target import Target
from advisor.core.errors import InputError
from advisor.core.wording import plain
from advisor.store import Reader
from collectors.series import Series


@dataclass(frozen=True)
class Recorded:
    reader: Reader
    name: str
    config: Target
    """The defaults, for a target that the config does not name."""
    sample_every: float

    def series(self) -> Iterator[Series]:
        """Each index and counter that has samples, with the restarts and crashes among them."""
        lives = () if self.config.path else self.reader.lives(self.name)
        for info in self.reader.series(self.name):
            if not len(samples := self.reader.samples(self.name, info.name, counter=info.counter)):
                continue
            history = stored_history(samples, lives)
            yield Series(
                info.name,
                np.array(samples.times),
                np.array(samples.values),
                info.unit,
                np.array(samples.lows),
                np.array(samples.highs),
                info.limit,
                info.limit_source,
                self.config.falls(info.name),
                history.restarts,
                history.crashes,
                counter=info.counter,
            )


@contextlib.contextmanager
def recorded_targets(place: Place, names: Sequence[str]) -> Iterator[list[Recorded]]:
    """Those that are named, or else all."""
    config = load_config(place.config_file, shard=place.shard)
    if "://" not in config.database and not Path(config.database).exists():
        raise InputError(
            f"{config.database}: there is no database here. Run the daemon, or give its --config."
        )
    with Reader.open(config.database, shard=config.store_shard) as reader:
        stored = reader.targets()
        for name in names:
            if name not in stored:
                hint = unknown("target", name, stored[:20] or ["none"])
                raise InputError(plain(f'"{name}" is not in the database. {hint}'))
        yield [
            Recorded(reader, name, config.targets.get(name) or Target.model_construct(), config.sample_every)
            for name in dict.fromkeys(names or stored)
        ]
