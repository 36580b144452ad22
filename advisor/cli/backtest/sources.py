"""The histories to replay: from files, or from the daemon's store."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from advisor.analysis.by_trend import settings_for
from advisor.analysis.history import History, history_of, stored_history
from advisor.analysis.method import Index
from advisor.cli.flags import Flags
from advisor.config.load import load_config
from advisor.config.target import Target
from advisor.config.terms import Terms
from advisor.core.errors import InputError
from advisor.core.settings import Settings
from advisor.core.wording import plain
from advisor.store import Reader
from collectors.base import Reading
from collectors.saved.options import ReadOptions
from collectors.saved.text import name_of
from collectors.saved.traces import read_series


@dataclass(frozen=True)
class Subject:
    target: str
    history: History
    settings: Settings
    index: str = ""
    labelled: bool = False
    """Whether the source tells a crash from any other end."""
    dated: bool = True

    @property
    def name(self) -> str:
        return f"{self.target} {self.index}".rstrip()


def from_files(paths: Sequence[str], reading: ReadOptions, flags: Flags) -> list[Subject]:
    """The series that the limit can be meant for."""
    found = [(path, series) for path in dict.fromkeys(paths) for series in read_series(path, reading)]
    suited = [
        (path, one)
        for path, one in found
        if not (flags.limit and flags.limit.mismatch(one, flags.falls(one)))
    ]
    uses = Counter(one.name for _, one in found)
    return [
        Subject(
            one.name if uses[one.name] == 1 else f"{name_of(path)}: {one.name}",
            history_of(one),
            flags.for_series(one),
            dated=one.dated,
        )
        for path, one in suited or found
    ]


def from_store(
    config_file: Path | None,
    shard: int | None,
    targets: Sequence[str],
    indices: Sequence[str],
    given: Mapping[str, object],
) -> list[Subject]:
    """Each index under its target's settings in the config, with the `given` fields of `Settings` on top."""
    config = load_config(config_file, shard=shard)
    with Reader.open(config.database, shard=config.store_shard) as reader:
        stored = reader.targets()
        for target in targets:
            if target not in stored:
                raise InputError(
                    plain(
                        f'"{target}" is not in the database. It has: {", ".join(stored[:20]) or "nothing"}.'
                    )
                )
        subjects = [
            replace(subject, settings=replace(subject.settings, **given))  # type: ignore[arg-type]
            for target in targets or stored
            for subject in _stored(reader, target, config.targets.get(target))
            if subject.index in indices or not indices
        ]
    if "limit" in given and len({subject.index for subject in subjects}) > 1:
        raise InputError(
            "One --limit cannot suit every index. Choose one with --column, such as --column memory."
        )
    limited = [subject for subject in subjects if subject.settings.limit is not None]
    if not limited:
        raise InputError(
            "The database holds no such index with a limit. Check --target and --column, or give --limit."
        )
    return limited


def _stored(reader: Reader, name: str, target: Target | None) -> Iterator[Subject]:
    settings = (target or Terms()).to_settings(time.time())
    lives = [] if target and target.path else reader.lives(name)
    for info in reader.series(name):
        if info.counter or not len(samples := reader.samples(name, info.name)):
            continue
        reading = Reading(samples.values[-1], info.unit, info.limit)
        index = Index(stored_history(samples, lives), reading, bool(target and target.falls(info.name)))
        yield Subject(name, index.history, settings_for(index, settings), info.name, labelled=bool(lives))
