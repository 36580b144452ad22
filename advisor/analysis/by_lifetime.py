"""Advice from a service's past lives, for crashes that no index foretells."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from advisor.analysis.charts import curve_chart
from advisor.analysis.lifetime.advice import advise_from_lives
from advisor.analysis.lifetime.outages import onset_age, past_lives
from advisor.analysis.method import Analysis, Subject
from advisor.core.advice import advice_at_age
from advisor.core.cycle import Cycle
from advisor.core.settings import Settings
from advisor.core.snapshot import AGE, IndexStatus
from policies.table import POLICIES


def method(
    subject: Subject, settings: Settings, earlier: Sequence[Analysis]
) -> Iterator[tuple[str, Callable[[], Analysis | None]]]:
    yield AGE, partial(_analyse, subject, settings, [onset for each in earlier for onset in each.onsets])


def _analyse(subject: Subject, settings: Settings, onsets: Sequence[float]) -> Analysis | None:
    """None while it has nothing to say and the trend of an index can speak for the policy."""
    present = subject.lives[-1]
    past, age = past_lives(subject.lives, subject.sample_every, onsets), max(subject.now - present.started, 0)
    found = advise_from_lives(past, age, settings, onset=onset_age(present, onsets))
    policy = POLICIES[found.policy]
    if found.verdict == "learning" and policy.by_trend and (subject.indices or subject.counters):
        return None
    advice = advice_at_age(
        age,
        found.restart_in_seconds,
        verdict=found.verdict,
        reason=found.reason,
        policy=found.policy,
        crash_in_seconds=found.crash_in_seconds,
        crash_earliest_seconds=found.crash_earliest_seconds,
        crash_latest_seconds=found.crash_latest_seconds,
    )
    status = IndexStatus(AGE, advice=advice, as_of=subject.now, samples=len(past))
    if found.restart_age_seconds and not policy.from_onset:
        after = found.restart_age_seconds
        status.cycle = Cycle(started=present.started, age=after, restart_at=present.started + after)
    if subject.charts_among and found.curve:
        status.charts = (curve_chart(found.curve),)
    return Analysis(status)
