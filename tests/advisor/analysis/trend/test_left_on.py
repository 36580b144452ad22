"""Advice that is asked for again and again, and obeyed."""

from dataclasses import replace

import numpy as np
import pytest

from advisor import advise
from advisor.analysis.history import History
from advisor.analysis.trend.assess import assess
from advisor.analysis.trend.verdict import needed_log_odds
from advisor.core.settings import Settings
from tests.support.continuous import advised, cost, follow, machine, threshold
from tests.support.shapes import DAY, GIB, HOUR, MIB, MINUTE, START, clock, leak, white_noise
from tests.support.trials import recorded


@pytest.mark.slow
def test_healthy_machines_are_never_restarted():
    assert sum(follow(machine(seed, leaks=False, days=10), advised).restarts for seed in range(16)) == 0


@pytest.mark.slow
def test_leaking_machines_cost_less_than_under_a_threshold():
    fleet = [machine(seed, leaks=True, days=20) for seed in range(10)]
    rivals = [cost(follow(each, threshold(share)) for each in fleet) for share in (0.7, 0.8, 0.9, 0.95)]
    assert cost(follow(each, advised) for each in fleet) < min(rivals)


@pytest.mark.slow
def test_the_risk_is_per_life_under_a_daily_swing():
    ages, crashed = clock(12 * DAY, 10 * MINUTE), 0
    for seed in range(30):
        values = np.round(
            30 + 55 * ages / DAY + 25 * np.sin(2 * np.pi * ages / DAY + seed) + white_noise(ages, 3, seed)
        )
        crash = int(np.argmax(values >= 500))
        rounds = range(crash - 1, crash - 100, -3)
        crashed += not any(advise(START + ages[:n], values[:n], limit=500, interval=1800).due for n in rounds)
    assert crashed <= 3


def test_weak_evidence_counts_only_once_much_headroom_is_lost():
    needed = [needed_log_odds(gained, 100, seen=7 * DAY) for gained in (200, 30, 10, 0.1, 0.001)]
    assert needed[0] < needed[1] < needed[2] < needed[3] == needed[4]
    assert needed_log_odds(30, 100, seen=HOUR) > needed[1]


def test_a_restart_waits_until_it_has_something_to_take_away():
    ages = clock(4 * DAY, 10 * MINUTE)
    values = 100 + 10 * ages / DAY + 830 * (ages % DAY // HOUR == 5) + white_noise(ages, 0.5)
    advice = advise(START + ages, values, limit=1000)
    assert (advice.verdict, advice.due, advice.caution) == ("aging", False, "near_limit")
    assert "raise the limit" in advice.reason
    assert advice.restart_level == pytest.approx(100 + 900 / 5, rel=0.02)
    assert advice.restart_in_seconds > 10 * DAY


@pytest.mark.parametrize(("days_left", "due"), [(0.1, False), (0.003, True)])
def test_a_new_verdict_waits_a_round_unless_the_limit_is_close(days_left, due):
    ages = clock(10 * DAY, 10 * MINUTE)
    history, settings = History(START + ages, 100 * ages / DAY), Settings(limit=1000 + 100 * days_left)
    settled = assess(history, settings).advice
    assert settled.due
    assert assess(history, settings, previous=replace(settled, verdict="learning")).advice.due == due


def test_free_space_that_stays_at_zero_is_at_its_limit():
    ages = clock(9 * DAY, 10 * MINUTE)
    free = np.where(ages < 8 * DAY, 30 * GIB + white_noise(ages, 20 * MIB), 0)
    advice = advise(START + ages, free, limit=GIB, lower_is_worse=True)
    assert (advice.level, advice.caution) == (0, "near_limit")


def test_a_log_whose_rotation_stopped_is_restarted_in_time():
    days = clock(7.4 * DAY, 5 * MINUTE) / DAY
    advice = advise(START + DAY * days, 1 + np.where(days < 6, days % 1, days - 6), limit=2.6, restarts=[])
    assert advice.crash_in_seconds == pytest.approx(0.2 * DAY, rel=0.1)
    assert advice.restart_in_seconds < 0.2 * DAY


def test_a_leak_shows_after_a_busy_start_and_through_trims():
    hours = clock(4 * HOUR, 20) / HOUR
    values = 200 + 30 * hours + 60 * (hours < 0.4) - 15 * sum(hours > at for at in (1, 2.2, 3.1))
    assert advise(START + HOUR * hours, values + white_noise(hours, 1), limit=1000).verdict == "aging"


@pytest.mark.parametrize(
    ("name", "leaks"),
    [("jvm_serial_heap_ok", False), ("jvm_serial_heap_leak", True), ("jvm_g1_heap_leak", True)],
)
@pytest.mark.slow
def test_the_verdict_on_a_real_heap_does_not_flap(name, leaks):
    (times, values), advice, aging = recorded(name), None, []
    for end in range(30, times.size, 60):
        history = History(times[:end], values[:end], restarts=[], started=times[0])
        advice = assess(history, Settings(limit=192 * MIB, crash_on="floor"), previous=advice).advice
        aging.append(advice.verdict == "aging")
        assert not advice.due
    assert aging == sorted(aging)
    assert aging[-1] == leaks


@pytest.mark.parametrize("marked", [True, False])
def test_faster_lives_and_warm_ups_leave_no_peaks_behind(marked):
    per_day = [100, 400, 120, 350, 150, 110]
    lives = [200 + rate * clock(1600 / rate * DAY, 10 * MINUTE) / DAY for rate in per_day]
    for life in lives:
        life[:6] -= 150  # A warm-up.
    values = np.concatenate(lives)[:-600]
    times = START + 10 * MINUTE * np.arange(values.size)
    starts = times[np.cumsum([life.size for life in lives[:-1]])] if marked else None
    advice = advise(times, values + white_noise(times, 6), limit=2000, restarts=starts)
    assert advice.restart_level > 1930


def after_a_crash(first, second, limit):
    """The assessment of a second life, after a first that crashed."""
    times = np.append(first[0], second[0] + first[0][-1] - START + 10 * MINUTE)
    start = times[first[0].size]
    history = History(times, np.append(first[1], second[1]), restarts=[start], crashes=[start - MINUTE])
    return assess(history, Settings(limit=limit, unit="bytes"))


@pytest.mark.parametrize("limit", [None, 16 * GIB])
def test_a_crash_at_the_top_of_growth_gives_the_next_life_its_limit(limit):
    found = after_a_crash(leak(6), leak(4, 1), limit)
    assert found.limit_learned
    assert found.advice.limit == pytest.approx(leak(6)[1][-1], rel=0.01)
    assert found.advice.crash_in_seconds == pytest.approx(2 * DAY, rel=0.25)
    assert "where it last crashed" in found.advice.reason


@pytest.mark.parametrize(
    ("first", "second", "limit"),
    [(leak(3), leak(5, 1), 16 * GIB), (leak(6), leak(4, 1), 1.01 * leak(6)[1].max())],
    ids=["a later life got further", "the limit explains it"],
)
def test_other_crashes_leave_the_limit_as_it_is(first, second, limit):
    found = after_a_crash(first, second, limit)
    assert (found.limit_learned, found.advice.limit) == (False, limit)


def test_a_start_that_was_not_seen_is_not_blamed():
    ages = clock(HOUR, 15)
    history = History(START + ages, 84 + white_noise(ages, 0.1), restarts=[], started=START - DAY)
    assert assess(history, Settings(limit=80)).advice.caution == "near_limit"


def test_the_fit_and_the_costs_are_in_view():
    found = assess(History(*leak(5)), Settings(limit=GIB))
    assert found.fitted().parameters["growth_per_second"] * DAY == pytest.approx(100 * MIB, rel=0.1)
    risk, cheapest, never = found.expected()
    assert (risk.policy, cheapest.policy, never.policy) == ("risk", "threshold", "never")
    assert never.cost_per_second == pytest.approx(10 / (8.24 * DAY), rel=0.1)
    assert cheapest.cost_per_second <= risk.cost_per_second < never.cost_per_second / 5
