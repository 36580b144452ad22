"""Made-up records of lives, and the advice on them."""

from dataclasses import dataclass, replace
from types import SimpleNamespace

from advisor.analysis.lifetime.advice import advise_from_lives
from advisor.analysis.method import Subject
from advisor.core.life import Life


@dataclass(frozen=True)
class Past:
    duration: float
    crashed: bool
    onset: float | None = None
    """The age at which an index began to grow."""
    downtime: float | None = None


def subject_of(past, age):
    """These lives one after another, and a present one of this age."""
    lives, start = [], 0.0
    for life in past:
        lives.append(
            Life(str(len(lives)), start, start + life.duration, "crash" if life.crashed else "restart")
        )
        start += life.duration + (life.downtime or 0)
    return Subject(now=start + age, lives=[*lives, Life("present", start)])


def advised(past, age, settings, *, onset=None, previous=None):
    """The fields of the advice, with the `status` and the age at which the present life is restarted."""
    subject = replace(subject_of(past, age), previous={"age": previous} if previous else {})
    ages = [*(life.onset for life in past), onset]
    onsets = [life.started + at for life, at in zip(subject.lives, ages, strict=True) if at is not None]
    status = advise_from_lives(subject, settings, onsets)
    wait = status.advice.restart_in_seconds
    return SimpleNamespace(**vars(status.advice), status=status, restart_age_seconds=wait and age + wait)
