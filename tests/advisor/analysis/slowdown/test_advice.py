import math
import pickle
import subprocess
import sys
from dataclasses import asdict, replace
from types import SimpleNamespace

import numpy as np
import pytest

from advisor.analysis.history import History
from advisor.analysis.method import Subject
from advisor.analysis.slowdown.advice import advise_from_load
from advisor.core.settings import Settings
from policies.queue.model import Server
from tests.support.queue_simulation import simulate
from tests.support.traffic import DAY, EPOCH, HOUR, daily, history, wander

QUEUE_POLICIES = ("time", "time_idle", "count", "count_idle")
FRESH = 0.005
"""Seconds for a request. At the daily peak of 80 a second, a server 2.5 times as slow cannot keep up."""
HEALTHY = {
    "level": lambda age, count, time, rate: FRESH + 0 * age,
    "slower under load": lambda age, count, time, rate: FRESH * (rate / 50) ** 0.7,
    "a nightly batch": lambda age, count, time, rate: FRESH * (1 + 2 * (time % DAY > 22 * HOUR)),
    "a weekly cycle": lambda age, count, time, rate: FRESH * (1 - 0.15 * np.cos(2 * np.pi * time / 7 / DAY)),
    "one step": lambda age, count, time, rate: FRESH * (1 + (time > 0.6 * time[-1])),
    "a cold start": lambda age, count, time, rate: FRESH * (1 + 2 * np.exp(-age / HOUR)),
    "a cache that fills": lambda age, count, time, rate: FRESH * (1.7 - 0.7 * np.exp(-age / (6 * HOUR))),
}
SLOWING = {
    "rate falls evenly": (lambda age, count, time, rate: FRESH / (1 - age / (8 * DAY)), 4.8 * DAY),
    "time rises evenly": (lambda age, count, time, rate: FRESH * (1 + age / (4 * DAY)), 6 * DAY),
    "with each request": (lambda age, count, time, rate: FRESH * (1 + count / (200 * DAY)), 6 * DAY),
    "ever faster": (lambda age, count, time, rate: FRESH * (1 + 1.5 * (age / (5 * DAY)) ** 2), 5 * DAY),
    "late": (lambda age, count, time, rate: FRESH * (1 + np.maximum(age / DAY - 2, 0) / 2), 5 * DAY),
}
"""Each with the age at which it can no longer keep up at the peak."""
EVENLY, SATURATION = SLOWING["rate falls evenly"]


pytestmark = pytest.mark.slow


def advise(subject, policy="time", previous=None, **settings):
    """The status, with the chosen policy's figures beside its verdict."""
    subject = replace(subject, previous={"service_rate": previous.status} if previous else {})
    status = advise_from_load(subject, Settings(policy=policy, **{"warm_up": 1800} | settings))
    return SimpleNamespace(
        status=status,
        verdict=status.advice.verdict,
        reason=status.advice.reason,
        cycle=status.cycle,
        restart_at=status.cycle and status.cycle.restart_at,
        **(asdict(status.expected[0]) if status.expected else {}),
    )


def slowing(**options):
    return history(EVENLY, **{"span": 4 * DAY, "load": daily(50)} | options)


@pytest.mark.parametrize("days", [1, 3, 10])
@pytest.mark.parametrize("shape", HEALTHY)
def test_a_service_that_is_not_slowing_is_left_alone(shape, days):
    for seed in range(3):
        advice = advise(history(HEALTHY[shape], span=days * DAY, load=daily(50, phase=2 * seed), seed=seed))
        assert advice.restart_at is None
        assert advice.verdict == "stable" or (days < 10 and advice.verdict == "learning")


@pytest.mark.parametrize("phase", range(12))
def test_hours_of_rising_or_falling_load_make_up_no_slowdown(phase):
    counters = history(HEALTHY["level"], span=6 * HOUR, load=daily(50, phase=phase / 2), seed=phase)
    assert advise(counters).verdict == "stable"


def test_a_speed_that_wanders_is_rarely_taken_for_aging():
    def verdict(seed):
        drift = np.exp(0.2 * wander(np.random.default_rng(seed), 4319, 600))
        return advise(history(lambda *_: FRESH * drift, span=3 * DAY, load=daily(50), seed=seed)).verdict

    assert sum(verdict(seed) == "aging" for seed in range(100)) <= 3


@pytest.mark.parametrize("lives", [1, 3])
@pytest.mark.parametrize("shape", SLOWING)
def test_the_restart_comes_before_saturation_but_not_long_before(shape, lives):
    seconds, saturation = SLOWING[shape]
    restarts = 4.3 * DAY * np.arange(1, lives)
    for seed in range(2):
        load = daily(50, phase=3 * seed)
        advice = advise(history(seconds, span=4.3 * DAY * lives, load=load, restarts=restarts, seed=seed))
        assert advice.verdict == "aging"
        assert 0.7 * saturation < advice.restart_after_seconds < saturation


@pytest.mark.parametrize("phase", range(6))
def test_the_nights_lull_is_not_taken_for_a_slowdown_that_has_ended(phase):
    counters = history(
        lambda age, count, time, rate: FRESH * (1 + count / (50 * DAY)), span=DAY, load=daily(50, phase=phase)
    )
    assert advise(counters, "count").verdict != "stable"


@pytest.mark.parametrize("policy", QUEUE_POLICIES)
def test_what_it_expects_is_what_the_true_server_does_under_its_advice(policy):
    counters = history(
        lambda age, count, time, rate: 0.2 / (1 - age / 3000), span=1500, every=5, load=2, noise=0
    )
    advice = advise(counters, policy, warm_up=0, capacity=20, restart_cost=10)
    true = Server(
        arrival_rate=2, capacity=20, service=((0, 5), (3000, 0)), failure=None, repair=0, restart=10
    )
    after = advice.restart_after_requests if policy.startswith("count") else advice.restart_after_seconds
    measured = simulate(true, policy, after, cycles=200)
    assert advice.availability == pytest.approx(measured["availability"].value, abs=1e-3)
    assert advice.loss_probability == pytest.approx(measured["loss_probability"].value, rel=0.2)
    assert advice.response_seconds == pytest.approx(measured["response_time"].value, rel=0.2)


def test_the_idle_policies_do_not_fear_a_longer_wait_than_the_daemon_allows():
    counters = history(lambda age, count, time, rate: 0.01 / (1 - age / 400), span=180, every=2, load=40)
    plain, idle = (
        advise(counters, each, warm_up=0, capacity=50, restart_cost=1) for each in ("count", "count_idle")
    )
    assert idle.restart_after_requests > 0.7 * plain.restart_after_requests
    assert idle.loss_probability < 1.1 * plain.loss_probability


def test_a_noisy_slowdown_once_found_stays_found():
    drift = np.exp(0.1 * wander(np.random.default_rng(1), 6000, 60))
    whole = history(lambda *arrays: EVENLY(*arrays) * drift, span=6000.5 * 60)
    advice, verdicts = None, []
    for end in range(2400, 6000, 120):
        seen = {name: History(each.times[:end], each.values[:end]) for name, each in whole.counters.items()}
        advice = advise(Subject(now=whole.now, counters=seen), previous=advice, warm_up=0)
        verdicts.append(advice.verdict)
    assert set(verdicts[verdicts.index("aging") :]) == {"aging"}


def test_a_slowdown_that_was_found_and_then_ends_is_let_go():
    def ending(age, count, time, rate):
        return EVENLY(np.minimum(age, 3.5 * DAY), count, time, rate)

    found = advise(history(ending, span=3.4 * DAY))
    later = advise(history(ending, span=8 * DAY), previous=found, warm_up=0)
    assert (found.verdict, later.verdict) == ("aging", "stable")


def test_resets_stand_in_for_recorded_lives():
    marked, unmarked = (
        advise(slowing(span=10 * DAY, restarts=[4 * DAY, 8 * DAY], marked=each), restart_cost=5)
        for each in (True, False)
    )
    assert unmarked.cycle.started == pytest.approx(EPOCH + 8 * DAY, abs=60)
    assert unmarked.restart_at == pytest.approx(marked.restart_at, abs=HOUR)


def test_a_new_life_is_advised_from_the_last():
    advice = advise(slowing(span=4 * DAY + 300, restarts=[4 * DAY]), "count_idle")
    assert advice.restart_at == pytest.approx(EPOCH + 4 * DAY + advice.restart_after_seconds, abs=HOUR)
    assert (
        advice.restart_at
        < advice.restart_at + advice.cycle.longest_wait
        <= EPOCH + 4 * DAY + 1.05 * SATURATION
    )


def test_a_release_that_no_longer_slows_is_left_alone():
    def mended(age, count, time, rate):
        return np.where(time > 8 * DAY, FRESH, EVENLY(age, count, time, rate))

    assert advise(history(mended, span=11 * DAY, restarts=[4 * DAY, 8 * DAY])).verdict == "stable"


def test_a_slowdown_that_restarts_do_not_undo_calls_for_none():
    def growing_table(age, count, time, rate):
        return FRESH * (1 + time / (6 * DAY))

    advice = advise(history(growing_table, span=12 * DAY, restarts=[4 * DAY, 8 * DAY]))
    assert (advice.verdict, advice.restart_at) == ("stable", None)
    assert "restarts have not undone" in advice.reason


def test_a_histograms_sum_of_response_times_gives_the_advice_of_service_times():
    def response(age, count, time, rate):
        return 1 / (1 / EVENLY(age, count, time, rate) - rate)

    advice = advise(history(response, span=4 * DAY, load=daily(50)))
    assert advice.restart_after_seconds == pytest.approx(advise(slowing()).restart_after_seconds, rel=0.1)


def test_a_service_that_works_in_parallel_is_told_to_say_so():
    counters = history(lambda *arrays: 40 * EVENLY(*arrays), span=4 * DAY, load=daily(50))
    alone, told = advise(counters), advise(counters, workers=40)
    assert (alone.verdict, alone.restart_at) == ("aging", None)
    assert "Set `workers`" in alone.reason
    assert 0.7 * SATURATION < told.restart_after_seconds < SATURATION
    assert "one fast server" in told.reason


def test_a_bound_on_the_response_time_brings_the_restart_forward_or_is_called_impossible():
    free, bounded, impossible = (advise(slowing(), max_response_time=each) for each in (None, 0.012, 0.001))
    assert bounded.restart_at < free.restart_at == impossible.restart_at
    assert bounded.response_seconds <= 0.012
    assert "cannot be met" in impossible.reason


def test_availability_alone_is_no_reason_to_restart_a_server_that_never_crashes():
    advice = advise(slowing(), objective="availability")
    assert (advice.verdict, advice.restart_at) == ("aging", None)
    assert 'objective = "loss"' in advice.reason


def test_crashes_bring_the_restart_before_them():
    restarts = np.cumsum([3.0, 3.3, 3.1, 3.4, 3.2]) * DAY
    counters = slowing(span=18 * DAY, restarts=restarts)
    crashed = replace(
        counters, lives=[replace(life, outcome=life.ended and "crash") for life in counters.lives]
    )
    costs = {"restart_cost": 10, "crash_cost": 600}
    ages = [advise(each, **costs).restart_after_seconds for each in (crashed, counters)]
    assert ages[0] < 3 * DAY < ages[1]


@pytest.mark.parametrize("values", [[], [5], [0] * 100, [math.nan] * 100, range(100, 0, -1)])
def test_without_traffic_it_is_still_learning(values):
    samples = History(np.arange(len(values)) * 60.0, list(values))
    subject = Subject(now=6000, counters={"requests": samples, "busy_seconds": samples})
    assert advise(subject, warm_up=0).verdict == "learning"


def test_the_advice_can_be_read_without_numpy():
    advice = advise(replace(slowing(span=8 * DAY, restarts=[4 * DAY]), charts_among=1), "count_idle").status
    script = "import pickle, sys; pickle.load(sys.stdin.buffer); assert 'numpy' not in sys.modules"
    assert advice.charts
    subprocess.run([sys.executable, "-c", script], input=pickle.dumps(advice), check=True)


@pytest.mark.parametrize(("shape", "clock"), [("time rises evenly", "time"), ("with each request", "work")])
def test_the_clock_that_slows_it_is_shown_and_another_can_be_asked_for(shape, clock):
    def busier_each_life(time):
        return daily(30)(time) * (1 + time // (4 * DAY) / 2)

    subject = history(SLOWING[shape][0], span=12 * DAY, load=busier_each_life, restarts=[4 * DAY, 8 * DAY])
    fit = advise(subject).status.fit
    assert (fit.clock, fit.favoured_clock) == (clock, clock)
    assert fit.parameters["fresh_request_seconds"] == pytest.approx(FRESH, rel=0.05)
    doubled = {"time": ("twice_as_slow_seconds", 4 * DAY), "work": ("twice_as_slow_requests", 200 * DAY)}[
        clock
    ]
    assert fit.parameters[doubled[0]] == pytest.approx(doubled[1], rel=0.1)
    other = "work" if clock == "time" else "time"
    assert advise(subject, clock=other).status.fit.clock == other


def test_every_policy_stands_beside_never_restarting():
    subject = slowing()
    in_flight = History(subject.counters["requests"].times, np.zeros(len(subject.counters["requests"].times)))
    seen = replace(subject, counters={**subject.counters, "in_flight": in_flight})
    assert [row.policy for row in advise(subject).status.expected] == ["time", "count", "never"]
    *policies, never = advise(seen).status.expected
    assert {row.policy for row in policies} == set(QUEUE_POLICIES)
    assert all(row.loss_probability < 0.01 * never.loss_probability for row in policies)


def test_a_server_that_fails_only_while_busy_expects_the_crashes_that_were_seen():
    """Under a steady load, both accounts of the same crashes must agree on how many lives end in one."""
    subject = history(EVENLY, span=18 * DAY, load=30, restarts=np.cumsum([3.0, 3.3, 2.5, 3.6, 3.2]) * DAY)
    crashed = replace(
        subject, lives=[replace(life, outcome=life.ended and "crash") for life in subject.lives]
    )
    always, busy = (
        advise(crashed, restart_cost=10, crash_cost=100, fails_when_idle=each) for each in (True, False)
    )
    assert busy.restart_after_seconds == pytest.approx(always.restart_after_seconds, rel=0.05)
    assert busy.crash_probability == pytest.approx(always.crash_probability, rel=0.15)
    peaked = replace(
        slowing(span=18 * DAY, load=daily(30), restarts=[life.started - EPOCH for life in subject.lives[1:]]),
        lives=crashed.lives,
    )
    always, busy = (
        advise(peaked, restart_cost=10, crash_cost=100, fails_when_idle=each) for each in (True, False)
    )
    assert busy.restart_after_seconds < always.restart_after_seconds


def test_the_page_gets_the_latency_as_measured_with_the_fit_over_it():
    chart = advise(replace(slowing(), charts_among=1)).status.charts[0]
    measured, fitted = chart.traces
    true = EVENLY(np.array(measured.x) - EPOCH, None, None, None)
    assert (chart.title, chart.y.unit) == ("Time per request", "seconds")
    assert np.median(np.abs(measured.y / true - 1)) < 0.03
    assert fitted.y == pytest.approx(true, rel=0.05)
