"""A service's past lives on the clock that it ages by, and what they show."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from advisor.analysis.clocks import Ages, ages_by_clock
from advisor.analysis.method import Subject
from advisor.core.settings import Settings
from estimators.arrays import FloatArray
from estimators.clocks import Clock, lives_clock
from estimators.hazard import FEWEST_CRASHES, HazardFit
from estimators.lives import Lives

NO_REASON = "age gives no reason to restart"
AGES_BY: Mapping[str, str] = {"time": "uptime", "busy": "busy time", "work": "requests served"}


@dataclass(frozen=True)
class Record:
    """The past lives, in seconds at the present load."""

    lives: Lives
    ages: Ages
    favoured: Clock | None
    missing: str | None
    """The clock that was asked for, if too few crashes have been measured on it."""

    @property
    def age(self) -> float:
        """The present life's."""
        return float(self.ages.seconds[-1])


def record_of(subject: Subject, settings: Settings) -> Record:
    """Idle time adds no risk to a service that does not fail while idle, so it ages by its busy time."""
    wanted = settings.clock or "time"
    if wanted == "time" and not settings.fails_when_idle:
        wanted = "busy"
    clocks = ages_by_clock(subject)
    crashed = np.array([life.outcome == "crash" for life in subject.lives])
    ended = np.array([life.ended is not None for life in subject.lives]) & (clocks["time"].totals > 0)

    def lives_on(ages: Ages) -> Lives:
        known = ended & (ages.totals > 0) & np.isfinite(ages.totals)
        return Lives(ages.seconds[known], crashed[known])

    ages = next((each for clock, each in clocks.items() if clock == wanted), clocks["time"])
    if lives_on(ages).failures < min(FEWEST_CRASHES, lives_on(clocks["time"]).failures):
        ages = clocks["time"]
    others: dict[Clock, FloatArray] = {
        clock: each.totals[ended] for clock, each in clocks.items() if clock != "time"
    }
    favoured = lives_clock(Lives(clocks["time"].totals[ended], crashed[ended]), others)
    return Record(lives_on(ages), ages, favoured, None if ages.clock == wanted else wanted)


def is_outlived(record: Record) -> bool:
    """Whether the present life has lasted twice as long as any that crashed."""
    return bool(record.age > 2 * record.lives.durations[record.lives.failed].max(initial=0))


def crashes(count: int) -> str:
    return f"{count:,} crash" + ("" if count == 1 else "es")


def evidence(found: HazardFit, clock: str = "time", *, outlived: bool = False) -> str:
    """One sentence on whether crashes come with age."""
    early, age = found.start_up_crashes, AGES_BY[clock]
    counted = found.crashes - early
    aside = f" (leaving out {early:,} right after a start)" if early else ""
    if not found.crashes:
        return f"No life has ended in a crash, so {NO_REASON}."
    if outlived and found.forecast is None:
        return f"The present life has far outlasted its {crashes(found.crashes)}, so {NO_REASON}."
    if not counted:
        return f"Its {crashes(found.crashes)} came right after a start, so {NO_REASON}."
    if found.p_value is None:
        return f"With only {crashes(counted)}{aside}, {NO_REASON}: it takes {FEWEST_CRASHES} to tell."
    if found.forecast is None:
        return f"Its {crashes(counted)}{aside} do not show the risk rising with {age}, so {NO_REASON}."
    return f"Its {crashes(counted)}{aside} show the risk rising with {age}."


def clock_remarks(record: Record) -> list[str]:
    if record.missing and record.lives.failures:
        return [
            f"Too few of its lives have their {AGES_BY[record.missing]} recorded, so this goes by uptime."
        ]
    if record.favoured and record.favoured != record.ages.clock:
        return [f'Its crashes go more by {AGES_BY[record.favoured]}: set clock = "{record.favoured}".']
    return []
