from collections import Counter

import numpy as np
import pytest

from estimators.clocks import leak_clock, lives_clock
from estimators.lives import Lives

DAY = 86_400.0


def lives_by(clock, count, random, spread=0.6):
    rates, seconds_each = random.lognormal(3, spread, count), random.lognormal(-5, spread, count)
    speeds = {"time": np.ones(count), "work": rates, "busy": rates * seconds_each}
    durations = 1e5 * random.weibull(6, count) / speeds[clock]
    return Lives.of(durations), {name: durations * speeds[name] for name in ("busy", "work")}


@pytest.mark.parametrize("clock", ["time", "busy", "work"])
def test_the_clock_that_ended_the_lives_is_found(clock):
    random = np.random.default_rng(1)
    found = Counter(lives_clock(*lives_by(clock, 12, random)) for _ in range(100))
    assert found[clock] >= 85
    assert found[clock] + found[None] >= 99


@pytest.mark.slow
@pytest.mark.parametrize("spread", [0, 0.03, 0.1])
def test_a_few_lives_under_a_steady_load_seldom_favour_a_wrong_clock(spread):
    random = np.random.default_rng(2)
    found = Counter(lives_clock(*lives_by("time", 5, random, spread)) for _ in range(200))
    assert found["busy"] + found["work"] <= 2


def test_lives_without_counters_favour_no_clock():
    assert lives_clock(Lives.of([1, 2, 3, 4, 5]), {"work": np.full(5, np.nan)}) is None
    assert lives_clock(Lives.of([1, 2, 3, 4, 5]), {}) is None


def leak(random, per_request=0.0, per_second=0.0, swing=0.7, in_use=0.0, walk=0.0):
    """Four days with a restart in the middle, under a daily load of about 10 requests a second."""
    times = np.arange(0, 4 * DAY, 60)
    load = 10 * (1 + swing * np.sin(2 * np.pi * times / DAY + random.uniform(0, 7)))
    served = np.concatenate([np.cumsum(random.poisson(60 * life)) for life in np.split(load, 2)])
    noise = random.normal(0, 5e7, times.size) + np.cumsum(random.normal(0, walk, times.size))
    values = 1e9 + per_request * served + per_second * (times % (2 * DAY)) + in_use * load + noise
    return leak_clock(times, values, [2 * DAY], {"work": (times, served)})


@pytest.mark.parametrize("in_use", [0, 5e7])
def test_a_leak_in_each_request_is_measured_per_request(in_use):
    found = leak(np.random.default_rng(3), per_request=1200, in_use=in_use)
    assert found.favoured == "work"
    assert found.growth["work"] == pytest.approx(1200, rel=0.05)


@pytest.mark.parametrize("in_use", [0, 5e7])
def test_memory_that_comes_and_goes_with_the_load_does_not_make_a_steady_leak_follow_requests(in_use):
    assert leak(np.random.default_rng(4), per_second=12_000, in_use=in_use).favoured == "time"


def test_a_steady_load_or_a_mixed_leak_favours_no_clock():
    random = np.random.default_rng(5)
    assert leak(random, per_request=1200, swing=0).favoured is None
    assert leak(random, per_request=600, per_second=6000).favoured is None


def test_a_wandering_level_is_not_blamed_on_requests():
    random = np.random.default_rng(6)
    assert all(leak(random, per_second=3000, walk=1e7).favoured != "work" for _ in range(30))


def test_too_little_data_favours_no_clock():
    for times in ([], [1.0], [1.0, 2.0, 3.0]):
        assert leak_clock(times, times, [], {"work": (times, times)}).favoured is None
