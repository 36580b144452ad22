"""Advice from a service's past lives, for crashes that no index foretells."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from advisor.analysis.lifetime.advice import advise_from_lives
from advisor.analysis.method import Analysis, Subject
from advisor.core.settings import Settings
from advisor.core.snapshot import AGE
from policies.table import POLICIES


def method(
    subject: Subject, settings: Settings, earlier: Sequence[Analysis]
) -> Iterator[tuple[str, Callable[[], Analysis | None]]]:
    yield AGE, partial(_analyse, subject, settings, [onset for each in earlier for onset in each.onsets])


def _analyse(subject: Subject, settings: Settings, onsets: Sequence[float]) -> Analysis | None:
    """None while it has nothing to say and the trend of an index can speak for the policy."""
    status = advise_from_lives(subject, settings, onsets)
    silent = status.advice and status.advice.verdict == "learning" and POLICIES[status.advice.policy].by_trend
    return None if silent and (subject.indices or subject.counters) else Analysis(status)
