"""What is and is not aging."""

import numpy as np
import pytest

from advisor import advise
from advisor.analysis.history import History
from advisor.analysis.trend.assess import assess
from advisor.core.settings import Settings
from tests.support.shapes import DAY, GIB, HOUR, MIB, MINUTE, START, clock, leak, white_noise
from tests.support.trials import recorded

NOISES = [0, 1 * MIB]


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("after", [2 * MINUTE, 30 * MINUTE, 12 * HOUR])
def test_one_step_is_a_new_level(noise, after):
    ages = clock(DAY + after, MINUTE)
    advice = advise(
        START + ages, 15 * GIB + 500 * MIB * (ages > DAY) + white_noise(ages, noise), limit=20 * GIB
    )
    assert (advice.verdict, advice.restart_in_seconds, advice.due) == ("stable", None, False)


@pytest.mark.parametrize("noise", NOISES)
def test_a_staircase_is_growth(noise):
    ages = clock(6.5 * DAY, 10 * MINUTE)
    advice = advise(
        START + ages, 15 * GIB + 500 * MIB * (ages // DAY) + white_noise(ages, noise), limit=20 * GIB
    )
    assert advice.verdict == "aging"
    assert advice.growth_per_second * DAY == pytest.approx(500 * MIB, rel=0.2)
    assert advice.restart_in_seconds < 4.5 * DAY  # The eleventh stair is the first past the limit.


@pytest.mark.parametrize("crash_on", ["peak", "floor"])
@pytest.mark.parametrize("step", [15, 60])
def test_a_sawtooth_is_judged_by_what_it_keeps(crash_on, step):
    ages = clock(12 * HOUR, step)
    sawtooth = 300 * MIB + 500 * MIB * (ages % 600) / 600
    assert advise(START + ages, sawtooth, limit=GIB, crash_on=crash_on).verdict == "stable"
    advice = advise(START + ages, sawtooth + 5 * MIB * ages / HOUR, limit=GIB, crash_on=crash_on)
    assert advice.verdict == "aging"
    assert advice.growth_per_second * HOUR == pytest.approx(5 * MIB, rel=0.1)
    fatal = sawtooth.max() if crash_on == "peak" else 300 * MIB
    assert advice.crash_in_seconds == pytest.approx((GIB - fatal) / (5 * MIB) * HOUR - 12 * HOUR, rel=0.15)


def test_a_slow_leak_shows_under_a_tall_and_slow_sawtooth():
    ages = clock(3 * HOUR, 15)
    values = 300 * MIB + 500 * MIB * (ages % 600) / 600 + 5 * MIB * ages / HOUR
    advice = advise(START + ages, values, limit=GIB)
    assert advice.verdict == "aging"
    assert advice.growth_per_second * HOUR == pytest.approx(5 * MIB, rel=0.15)


@pytest.mark.parametrize(
    ("minutes", "warm_up"), [(10, 30 * MINUTE), (30, 30 * MINUTE), (120, 30 * MINUTE), (30, 0), (120, 0)]
)
def test_start_up_growth_earns_no_restart(minutes, warm_up):
    ages = clock(minutes * MINUTE, 15)
    values = 100 * MIB + 500 * MIB * np.minimum(ages / (20 * MINUTE), 1) + white_noise(ages, MIB)
    advice = advise(START + ages, values, limit=GIB, warm_up=warm_up)
    assert advice.verdict == ("learning" if minutes * MINUTE <= warm_up else "stable")
    assert (advice.restart_in_seconds, advice.growth_per_second) == (None, 0)


def test_a_crash_far_below_the_limit_is_reported_and_teaches_no_level():
    ages = clock(8 * HOUR, 30)
    crash = START + 5 * HOUR + 10
    history = History(START + ages, 200 * MIB + white_noise(ages, MIB), restarts=[crash + 5], crashes=[crash])
    advice = assess(history, Settings(limit=500 * MIB, unit="bytes")).advice
    assert (advice.verdict, advice.caution, advice.limit) == ("stable", "unforeseen_crash", 500 * MIB)
    assert "no trend foresaw" in advice.reason
    assert advice.restart_in_seconds is None


@pytest.mark.parametrize("growth", [0, MIB / MINUTE])
def test_a_start_past_the_limit_is_not_cured_by_restarts(growth):
    ages = clock(3 * HOUR, 10)
    values = 780 * MIB + growth * (ages % HOUR)
    advice = advise(
        START + ages[:-30], values[:-30], limit=700 * MIB, restarts=START + HOUR * np.array([1, 2])
    )
    assert (advice.caution, advice.restart_in_seconds, advice.due) == ("restart_will_not_help", None, False)
    assert "start-up footprint" in advice.reason


def test_growth_that_needs_over_a_year_is_stable():
    times, values = leak(7)
    advice = advise(times, values, limit=64 * GIB)
    assert (advice.verdict, advice.crash_in_seconds) == ("stable", None)
    assert "over a year" in advice.reason
    assert advice.growth_per_second * DAY == pytest.approx(100 * MIB, rel=0.15)


def test_a_stable_service_near_its_limit_is_told_to_raise_it():
    ages = clock(10 * DAY, 10 * MINUTE)
    advice = advise(START + ages, 700 * MIB + 280 * MIB * np.sin(2 * np.pi * ages / DAY), limit=GIB)
    assert (advice.verdict, advice.caution, advice.restart_in_seconds) == ("stable", "near_limit", None)
    assert "raise the limit" in advice.reason


def test_a_collected_heap_ages_by_its_floor():
    leaking, healthy = (
        advise(*recorded(name), limit=192 * MIB, crash_on="floor")
        for name in ("jvm_serial_heap_leak", "jvm_serial_heap_ok")
    )
    assert (leaking.verdict, healthy.verdict, healthy.caution) == ("aging", "stable", None)
    times, values = recorded("jvm_serial_heap_leak")
    first, last = values[300:900].min(), values[-600:].min()
    assert leaking.growth_per_second == pytest.approx((last - first) / (times[-600] - times[300]), rel=0.3)


def test_a_falling_index_mirrors_a_rising_one():
    times, used = leak(5)
    rising = advise(times, used, limit=GIB)
    falling = advise(times, GIB - used, limit=0, lower_is_worse=True)
    assert falling.restart_in_seconds == pytest.approx(rising.restart_in_seconds, rel=1e-6)
    assert falling.growth_per_second == pytest.approx(-rising.growth_per_second, rel=1e-6)
    assert advise(times, used, limit=0, lower_is_worse=True).verdict == "stable"


def test_a_falling_index_that_has_run_out_is_due():
    times, used = leak(9)
    advice = advise(times, np.maximum(GIB - used, 0), limit=0, lower_is_worse=True)
    assert (advice.verdict, advice.due) == ("aging", True)


def test_without_a_limit_there_is_a_verdict_and_no_time():
    advice = advise(*leak(5), limit=None)
    assert (advice.verdict, advice.crash_in_seconds, advice.restart_in_seconds) == ("aging", None, None)


@pytest.mark.parametrize("count", [1, 2, 9])
def test_a_few_samples_get_no_verdict(count):
    assert advise(np.arange(count), 100.0 + 50 * np.arange(count), limit=1000).verdict == "learning"


@pytest.mark.parametrize(("per_hour", "verdict"), [(30, "learning"), (0.5, "aging"), (400, "aging")])
def test_a_first_hour_of_an_old_service_is_aging_only_if_it_fits_its_age_or_is_urgent(per_hour, verdict):
    ages = clock(HOUR, 15)
    history = History(START + ages, 500 + per_hour * ages / HOUR, started=START - 20 * DAY)
    assert assess(history, Settings(limit=1500)).advice.verdict == verdict
