"""The forecast: against closed forms, and under changes that must not matter."""

from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from advisor import advise
from advisor.analysis.history import History
from advisor.analysis.trend.assess import assess
from advisor.core.settings import Settings
from tests.support.shapes import DAY, GIB, HOUR, MIB, MINUTE, START, clock, leak, white_noise


def test_a_straight_leak_reaches_the_limit_when_its_line_does():
    ages = clock(4 * DAY, 10 * MINUTE)
    advice = advise(START + ages, 200 + 100 * ages / DAY, limit=1000)
    assert advice.level == pytest.approx(600, rel=0.005)
    assert advice.crash_in_seconds == pytest.approx(4 * DAY, rel=0.02)
    assert 3.4 * DAY < advice.restart_in_seconds == advice.crash_earliest_seconds < 4 * DAY


@pytest.mark.parametrize("power", [0.7, 1.5, 2, 2.5])
def test_a_power_law_is_followed(power):
    ages = clock(6 * DAY, 10 * MINUTE)
    advice = advise(START + ages, 100 + 900 * (ages / (10 * DAY)) ** power + white_noise(ages, 1), limit=1000)
    assert advice.crash_in_seconds == pytest.approx(4 * DAY, rel=0.15)
    assert advice.restart_in_seconds < 4 * DAY


def test_the_start_of_a_late_leak_is_found():
    ages = clock(10 * DAY, 10 * MINUTE)
    values = 200 + 100 * np.maximum(ages / DAY - 7, 0) + white_noise(ages, 2)
    found = assess(History(START + ages, values), Settings(limit=1000))
    assert found.growth_began - START == pytest.approx(7 * DAY, abs=0.3 * DAY)
    assert found.advice.crash_in_seconds == pytest.approx(5 * DAY, rel=0.1)


def test_peaks_reach_the_limit_before_the_level_does():
    ages = clock(4 * DAY, 5 * MINUTE)
    values = 200 + 100 * ages / DAY + 200 * (ages % (6 * HOUR) < 20 * MINUTE)
    assert advise(START + ages, values, limit=1000).crash_in_seconds == pytest.approx(2 * DAY, rel=0.15)


@pytest.mark.parametrize("shape_per_day", [5, 50])
@pytest.mark.parametrize("risk", [0.05, 0.2])
@pytest.mark.slow
def test_the_stated_risk_holds_for_a_gamma_process(shape_per_day, risk):
    """Given the level, the true chance of crashing by the advised time is a gamma tail."""
    ages, chances = clock(6 * DAY, 10 * MINUTE), []
    for seed in range(150):
        values = (
            1 + np.random.default_rng(seed).gamma(shape_per_day / 144, 1 / shape_per_day, ages.size).cumsum()
        )
        wait = advise(START + ages, values, limit=values[-1] + 4, risk=risk).restart_in_seconds
        if wait is not None:
            chances.append(stats.gamma.sf(4, shape_per_day * wait / DAY + 1e-9, scale=1 / shape_per_day))
    assert len(chances) > 140
    assert 0.2 * risk < np.mean(chances) < 1.4 * risk


def test_a_short_history_gives_a_wider_interval():
    def width(days, seed):
        times, values = leak(days, seed)
        advice = advise(times, values, limit=values[-1] + 200 * MIB)
        return advice.crash_latest_seconds - advice.crash_earliest_seconds

    assert np.median([width(1, seed) / width(10, seed) for seed in range(9)]) > 1.3


@pytest.mark.parametrize(("stretch", "scale"), [(2 * MINUTE / (5 * DAY), 1), (36, 1), (1, 1e-12), (1, 1e6)])
def test_neither_the_length_of_time_nor_the_unit_matters(stretch, scale):
    times, values = leak(5)
    plain = advise(times, values, limit=GIB)
    other = advise(START + stretch * (times - START), scale * values, limit=scale * GIB)
    assert other.restart_in_seconds == pytest.approx(stretch * plain.restart_in_seconds, rel=0.01)


def test_dates_are_taken_as_their_unix_times():
    times, values = leak(5)
    dates = [datetime.fromtimestamp(time, UTC) for time in times]
    expected = advise(times, values, limit=GIB, restarts=[times[9]])
    for dated in (dates, times.astype("datetime64[s]").astype("datetime64[ns]")):
        assert advise(dated, values, limit=GIB, restarts=[dated[9]]) == expected


def test_a_sample_every_second_brings_no_false_certainty():
    times, values = leak(3, step=1)
    dense, sparse = (advise(times[::step], values[::step], limit=GIB) for step in (1, 600))
    widths = [advice.crash_latest_seconds - advice.crash_earliest_seconds for advice in (dense, sparse)]
    assert widths[0] == pytest.approx(widths[1], rel=0.25)


def test_gaps_failed_samples_and_disorder_change_little():
    times, values = leak(5, step=MINUTE)
    plain = advise(times, values, limit=GIB)
    random = np.random.default_rng(3)
    values[random.random(times.size) < 0.02] = 0
    values[random.random(times.size) < 0.02] = np.nan
    kept = (random.random(times.size) < np.where(times % DAY < 8 * HOUR, 0.9, 0.1)) & (
        abs(times - START - 2 * DAY) > 5 * HOUR
    )
    order = random.permutation(np.append(np.flatnonzero(kept), [times.size - 1] * 2))
    messy = advise(times[order], values[order], limit=GIB)
    assert messy.restart_in_seconds == pytest.approx(plain.restart_in_seconds, rel=0.05)


def test_downsampled_history_gives_the_advice_of_the_raw_samples():
    times, values = leak(6, step=15)
    values += 150 * MIB * (times % (5 * HOUR) < MINUTE)
    old = 240 * 24 * 5
    hours, at = values[:old].reshape(-1, 240), times[:old].reshape(-1, 240).mean(axis=1)
    columns = (
        np.append(part, values[old:]) for part in (hours.mean(axis=1), hours.min(axis=1), hours.max(axis=1))
    )
    downsampled = assess(History(np.append(at, times[old:]), *columns), Settings(limit=1.25 * GIB)).advice
    raw = advise(times, values, limit=1.25 * GIB)
    assert downsampled.restart_in_seconds == pytest.approx(raw.restart_in_seconds, rel=0.1)


@pytest.mark.parametrize("policy", ["risk", "interval", "threshold"])
def test_a_nightly_restart_falls_due_on_the_last_safe_night_or_the_one_before(policy):
    times, values = leak(8)
    nights = [
        advise(
            times[: 144 * night + 1], values[: 144 * night + 1], limit=950 * MIB, policy=policy, interval=DAY
        ).due
        for night in range(1, 8)
    ]
    assert times[np.argmax(values > 950 * MIB)] - START == pytest.approx(7.5 * DAY, abs=0.45 * DAY)
    assert nights[:5] == [False] * 5
    assert nights[6]


@pytest.mark.parametrize("policy", ["interval", "threshold"])
def test_a_crash_that_costs_no_more_than_a_restart_is_not_prevented(policy):
    advice = advise(*leak(5), limit=GIB, policy=policy, restart_cost=1, crash_cost=1, interval=DAY)
    assert (advice.verdict, advice.restart_in_seconds) == ("aging", None)


def test_the_band_and_the_curve_agree_with_the_advice():
    found = assess(History(*leak(5)), Settings(limit=GIB))
    band, curve, advice = found.band(), found.curve(), found.advice
    assert np.interp(GIB, band.median, band.times) - found.as_of == pytest.approx(
        advice.crash_in_seconds, rel=0.02
    )
    assert np.interp(GIB, band.high, band.times) - found.as_of == pytest.approx(
        advice.crash_earliest_seconds, rel=0.02
    )
    assert np.interp(curve.chosen, curve.x, curve.y) == pytest.approx(0.05, abs=0.01)


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ({"risk": 5}, "Write 5% as 0.05"),
        ({"limit": "2GiB"}, "limit must be a finite number"),
        ({"limit": -1}, "limit must be above 0"),
        ({"interval": 0}, "interval must be above 0"),
        ({"policy": "count"}, "policy must be one of"),
        ({"crash_on": "mean"}, "crash_on must be"),
        ({"restarts": ["noon"]}, "restarts must be a list"),
        ({"times": [1.8e12, 1.9e12, 2e12]}, "milliseconds"),
        ({"values": [1, 2]}, "equally long"),
        ({"values": [np.nan] * 3}, "no samples"),
    ],
)
def test_bad_arguments_are_named(argument, message):
    with pytest.raises(ValueError, match=message):
        advise(**{"times": [1, 2, 3], "values": [1, 2, 3], "limit": 10} | argument)


@pytest.mark.slow
@settings(max_examples=300)
@given(
    steps=st.lists(
        st.tuples(st.sampled_from([0, 1e-3, 1, 60, 1e6]), st.sampled_from([0, 0, 1, 1, -1, 30, -30, 1e9])),
        min_size=1,
        max_size=120,
    ),
    limit=st.sampled_from([None, 1, 100, 1e12]),
    policy=st.sampled_from(["risk", "interval", "threshold"]),
    crash_on=st.sampled_from(["peak", "floor"]),
    falls=st.booleans(),
)
def test_any_history_gets_coherent_advice(steps, limit, policy, crash_on, falls):
    times, values = np.cumsum(steps, axis=0).T
    advice = advise(
        START + times, values, limit=limit, policy=policy, crash_on=crash_on, lower_is_worse=falls
    )
    assert np.isfinite([advice.level, advice.growth_per_second]).all()
    if advice.verdict == "aging" and limit:
        assert (
            0
            <= advice.crash_earliest_seconds
            <= advice.crash_in_seconds
            <= advice.crash_latest_seconds
            < np.inf
        )
        assert advice.restart_in_seconds is None or 0 <= advice.restart_in_seconds < np.inf
    else:
        assert (advice.restart_in_seconds, advice.crash_in_seconds, advice.due) == (None, None, False)


def test_a_perfectly_even_leak_is_not_run_to_its_last_minute():
    ages = clock(9.9 * DAY, MINUTE)
    assert advise(START + ages, 100 * ages / DAY + 100, limit=1100).due
