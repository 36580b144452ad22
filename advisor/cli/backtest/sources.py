"""The histories to replay: from files, or from the daemon's store."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from advisor.analysis.by_trend import settings_for
from advisor.analysis.history import History, history_of
from advisor.analysis.method import Index
from advisor.cli.flags import Flags
from advisor.cli.recorded import Recorded, recorded_targets
from advisor.cli.stored import Place
from advisor.core.errors import InputError
from advisor.core.settings import Settings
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
    place: Place,
    targets: Sequence[str],
    indices: Sequence[str],
    given: Mapping[str, Any],
) -> list[Subject]:
    """Each index under its target's settings in the config, with the `given` fields of `Settings` on top."""
    with recorded_targets(place, targets) as recorded:
        subjects = [
            replace(subject, settings=replace(subject.settings, **given))
            for target in recorded
            for subject in _stored(target)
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


def _stored(target: Recorded) -> Iterator[Subject]:
    settings, lives = target.config.to_settings(time.time()), target.reader.lives(target.name)
    for series in (one for one in target.series() if not one.counter):
        started = max((life.started for life in lives if life.started <= series.times[0]), default=None)
        history = replace(history_of(series), started=started)
        index = Index(history, Reading(series.values[-1], series.unit, series.limit), series.lower_is_worse)
        labelled = series.restarts is not None
        yield Subject(target.name, history, settings_for(index, settings), series.name, labelled=labelled)
