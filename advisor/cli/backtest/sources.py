"""The histories to replay: from files, or from the daemon's store."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from advisor.analysis.history import History, stored_history
from advisor.cli.question import Terms, history_of
from advisor.config.load import load_config
from advisor.config.target import Target
from advisor.config.terms import Terms as DefaultTerms
from advisor.core.advice import INDEX_POLICIES
from advisor.core.errors import InputError
from advisor.core.settings import Settings
from advisor.core.wording import plain
from advisor.store import Reader
from collectors.saved.options import ReadOptions
from collectors.saved.text import name_of
from collectors.saved.traces import read_series


@dataclass(frozen=True)
class Subject:
    target: str
    history: History
    question: Settings
    index: str = ""
    labelled: bool = False
    """Whether the source tells a crash from any other end."""
    dated: bool = True

    @property
    def name(self) -> str:
        return f"{self.target} {self.index}".rstrip()


def from_files(paths: Sequence[str], reading: ReadOptions, terms: Terms) -> list[Subject]:
    """The series that the limit can be meant for."""
    found = [(path, series) for path in dict.fromkeys(paths) for series in read_series(path, reading)]
    suited = [
        (path, one)
        for path, one in found
        if not (terms.limit and terms.limit.mismatch(one, terms.falls(one)))
    ]
    uses = Counter(one.name for _, one in found)
    return [
        Subject(
            one.name if uses[one.name] == 1 else f"{name_of(path)}: {one.name}",
            history_of(one),
            terms.question(one),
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
    """Each index on its target's terms in the config, with the `given` fields of `Settings` on top."""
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
            replace(subject, question=replace(subject.question, **given))  # type: ignore[arg-type]
            for target in targets or stored
            for subject in _stored(reader, target, config.targets.get(target))
            if subject.index in indices or not indices
        ]
    if "limit" in given and len({subject.index for subject in subjects}) > 1:
        raise InputError(
            "One --limit cannot suit every index. Choose one with --column, such as --column memory."
        )
    limited = [subject for subject in subjects if subject.question.limit is not None]
    if not limited:
        raise InputError(
            "The database holds no such index with a limit. Check --target and --column, or give --limit."
        )
    return limited


def _stored(reader: Reader, target: str, settings: Target | None) -> Iterator[Subject]:
    terms = settings or DefaultTerms()
    lives = [] if settings and settings.path else reader.lives(target)
    for info in reader.series(target):
        if info.counter or not len(samples := reader.samples(target, info.name)):
            continue
        question = Settings(
            limit=info.limit,
            policy=terms.policy if terms.policy in INDEX_POLICIES else "risk",
            risk=terms.risk,
            restart_cost=terms.costs[0],
            crash_cost=terms.costs[1],
            warm_up=terms.warm_up,
            crash_on=terms.crash_on,
            lower_is_worse=bool(settings and settings.falls(info.name)),
            unit=info.unit,
        )
        yield Subject(target, stored_history(samples, lives), question, info.name, labelled=bool(lives))
