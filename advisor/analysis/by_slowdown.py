"""Advice from request counters, for a server that slows down with age."""

from collections.abc import Callable, Iterator, Sequence

from advisor.analysis.method import Analysis, Subject
from advisor.analysis.slowdown.advice import advise_from_load
from advisor.core.settings import Settings
from advisor.core.snapshot import SERVICE_RATE


def method(
    subject: Subject, settings: Settings, earlier: Sequence[Analysis]
) -> Iterator[tuple[str, Callable[[], Analysis]]]:
    if settings.rules.by_slowdown:
        yield SERVICE_RATE, lambda: Analysis(advise_from_load(subject, settings))
