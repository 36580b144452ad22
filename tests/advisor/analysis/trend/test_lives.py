"""Restarts in the data, what earlier lives teach, and advice that holds steady."""

from itertools import pairwise

import numpy as np
import pytest

from advisor import advise
from advisor.analysis.history import History
from advisor.analysis.trend.assess import assess
from advisor.core.settings import Settings
from tests.support import simulated
from tests.support.shapes import DAY, GIB, HOUR, MIB, MINUTE, START, clock, leak, white_noise
from tests.support.trials import recorded


def one_after_another(*lives):
    """Lives that each begin at START, joined: times, values and the later starts."""
    offsets = np.cumsum([0, *(times[-1] - START + 10 * MINUTE for times, _ in lives[:-1])])
    times = np.concatenate([times + offset for (times, _), offset in zip(lives, offsets, strict=True)])
    return times, np.concatenate([values for _, values in lives]), (START + offsets[1:]).tolist()


def warming(hours, seed=0):
    """A cache that takes 12 hours to fill, at an even pace."""
    ages = clock(hours * HOUR, 10 * MINUTE)
    return START + ages, 100 * MIB + 700 * MIB * np.minimum(ages / (12 * HOUR), 1) + white_noise(
        ages, MIB, seed
    )


def test_unmarked_restarts_are_found():
    times, values, starts = one_after_another(leak(6), leak(3.5, 1), leak(4, 2))
    found = assess(History(times, values), Settings(limit=GIB))
    assert list(found.life_starts) == starts
    assert found.advice.crash_in_seconds == pytest.approx((GIB - values[-1]) / (100 * MIB) * DAY, rel=0.15)


def test_the_eight_recorded_crashes_are_found():
    times, values = recorded("cpython_rss_crash")
    found = assess(History(times, values), Settings(limit=97 * MIB))
    assert len(found.life_starts) == 8
    assert found.advice.verdict == "aging"


@pytest.mark.parametrize("days", [2, 5, 6.8, 30])
@pytest.mark.parametrize("phase", [0.05, 0.5, 0.8, 0.95])
def test_a_rotated_log_is_one_stable_life(days, phase):
    ages = clock(days * DAY, 10 * MINUTE)
    advice = advise(START + ages, MIB + 600 * MIB * ((ages / DAY + phase) % 1), limit=GIB)
    assert advice.verdict == "stable"
    assert "Falls back every 24 hours" in advice.reason


def test_a_young_life_borrows_the_pace_of_the_last():
    times, values, starts = one_after_another(leak(7), leak(1 / 24, 1))
    advice = advise(times, values, limit=GIB, restarts=starts)
    assert advice.verdict == "aging"
    assert advice.crash_in_seconds == pytest.approx(8.2 * DAY, rel=0.15)


@pytest.mark.parametrize("days", [0.75, 2])
def test_a_mended_leak_is_forgotten(days):
    ages = clock(days * DAY, 10 * MINUTE)
    times, values, starts = one_after_another(leak(7), (START + ages, 200 * MIB + white_noise(ages, 2 * MIB)))
    assert advise(times, values, limit=GIB, restarts=starts).verdict == "stable"


@pytest.mark.parametrize("hours", [3, 8, 11])
def test_a_warm_up_that_was_seen_to_end_is_no_leak(hours):
    assert advise(*warming(hours), limit=GIB).verdict == "aging"
    times, values, starts = one_after_another(warming(72), warming(hours, 1))
    advice = advise(times, values, limit=GIB, restarts=starts)
    assert (advice.verdict, advice.restart_in_seconds) == ("stable", None)


def test_a_replica_teaches_its_warm_up():
    question = Settings(limit=GIB)
    elder = assess(History(*warming(72), started=START), question)
    young = assess(History(*warming(8, 1), started=START), question, peers=[elder.experience])
    assert young.advice.verdict == "stable"


def test_following_the_advice_does_not_restart_a_slow_warm_up_for_ever():
    """With a chance every six hours, the first life is restarted before it can level off."""
    lives, limit = [], 900 * MIB
    for number in range(6):
        for hours in range(6, 73, 6):
            times, values, starts = one_after_another(*lives, warming(hours - 3, number))
            if advise(times, values, limit=limit, restarts=starts, interval=6 * HOUR).due:
                lives.append(warming(hours - 3, number))
                break
        else:
            break
    assert 1 <= len(lives) <= 3


def test_growth_that_outlasts_a_restart_gets_none():
    times, values = leak(7)
    advice = advise(times, values, limit=GIB, restarts=[START + 4 * DAY])
    assert (advice.caution, advice.restart_in_seconds) == ("restart_will_not_help", None)


def followed(shape, seed, days):
    """Advice every two hours from the second day on, each knowing the one before, with its time."""
    life, advice = simulated.live(shape, seed), None
    for now in np.arange(simulated.START + 2 * DAY, min(simulated.START + days * DAY, life.crash), 2 * HOUR):
        seen = life.times <= now
        found = assess(
            History(life.times[seen], life.values[seen]), Settings(limit=life.limit), previous=advice
        )
        advice = found.advice
        yield found.as_of, advice


@pytest.mark.parametrize("shape", simulated.AGING + simulated.HEALTHY, ids=lambda shape: shape.__name__)
@pytest.mark.slow
def test_the_verdict_does_not_flap(shape):
    alarms = [advice.verdict == "aging" for _, advice in followed(shape, seed=5, days=8)]
    # The first Monday after a quiet weekend is a rise like none before it, in the morning and at noon.
    changes = 4 if shape is simulated.office_hours else 2
    assert sum(before != after for before, after in pairwise(alarms)) <= changes


def test_a_slow_leak_that_cron_restarts_nightly_is_still_aging():
    times, values, starts = one_after_another(*(leak(0.99, seed) for seed in range(5)))
    assert advise(times, values, limit=GIB, restarts=starts, interval=DAY).verdict == "aging"


def test_a_fall_that_was_only_guessed_to_be_a_restart_never_withholds_one():
    for seed in range(20):
        times, values = leak(4 + seed / 7, seed)
        values += 400 * MIB * ((times - START) / (1.4 * DAY) % 1)
        advice = advise(times, values, limit=1.4 * GIB)
        assert advice.verdict != "aging" or advice.restart_in_seconds is not None
