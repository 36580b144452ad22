import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators.slowdown.traffic import includes_waiting, traffic, without_waiting
from estimators.slowdown.work import Counters, Work

TIMES = np.arange(1.0, 201.0) * 10


def counters(requests, starts=()):
    """Of a service that takes 5 ms for every request."""
    return Counters.of(TIMES, requests, 0.005 * np.asarray(requests), starts)


def steady_work(in_progress):
    ones = np.ones(50)
    return Work(np.arange(50.0), 0 * ones, np.arange(50.0), ones, 100 * ones, in_progress * ones)


def test_a_reset_begins_a_life_and_adds_no_work():
    found = counters(30 * np.where(TIMES > 1204, TIMES - 1204, TIMES))
    assert np.unique(found.life) == pytest.approx([0, 1204])
    assert found.work().load == pytest.approx(30)
    assert found.work().busy / found.work().requests == pytest.approx(0.005)


def test_a_known_start_is_used_even_if_the_counters_carry_on():
    assert np.unique(counters(30 * TIMES, starts=[-50, 1204]).life).tolist() == [-50, 1204]


@pytest.mark.parametrize("written", [0, np.nan, -1])
def test_failed_samples_are_no_restart(written):
    found = counters(np.where((TIMES > 900) & (TIMES < 940), written, 30 * TIMES))
    assert np.unique(found.life).size == 1
    assert found.work().load == pytest.approx(30)


def test_one_series_leaving_a_sum_is_no_restart():
    assert np.unique(counters(30 * TIMES - 9000 * (TIMES > 1500)).life).size == 1


def test_the_warm_up_of_every_life_is_left_out():
    assert counters(30 * (TIMES % 1005)).work(warm_up=300).age.min() >= 300


@given(st.lists(st.tuples(*[st.floats(-10, 1e6, width=32) | st.just(np.nan)] * 3), max_size=40))
def test_any_readings_give_stretches_of_real_work(readings):
    work = Counters.of(*np.reshape(readings, (-1, 3)).T).work()
    assert (np.array([work.seconds, work.requests, work.busy]) > 0).all()


def test_chance_in_poisson_arrivals_is_no_peak():
    served = np.cumsum(np.random.default_rng(0).poisson(30, TIMES.size))
    assert traffic(counters(served).work(), workers=1).peak == pytest.approx(3, rel=0.08)


def test_the_peak_is_the_busy_hours_rate():
    found = traffic(counters(np.cumsum(np.where(TIMES % 500 < 100, 900, 300))).work(), workers=1)
    assert (found.mean, found.peak) == pytest.approx((42, 90), rel=0.02)


@pytest.mark.parametrize("utilisation", [0.1, 0.5, 0.95])
def test_waiting_is_taken_out_as_in_the_mm1_and_mm2_queues(utilisation):
    one, two = utilisation / (1 - utilisation), 2 * utilisation / (1 - utilisation**2)
    assert without_waiting(steady_work(one), 1).busy == pytest.approx(utilisation, rel=1e-3)
    assert without_waiting(steady_work(two), 2).busy == pytest.approx(2 * utilisation, rel=1e-3)


def test_the_number_in_flight_tells_response_times_from_service_times():
    in_flight = np.random.default_rng(0).geometric(1 - 0.45, 2000) - 1.0
    assert includes_waiting(steady_work(0.45 / 0.55), in_flight, 1)
    assert not includes_waiting(steady_work(0.45), in_flight, 1)
