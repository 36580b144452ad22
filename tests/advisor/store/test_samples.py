import math

import numpy as np
import pytest

from advisor.core.wording import DAY, HOUR
from advisor.store import Reader, Scrape, SeriesInfo, Store, downsampling, lives
from collectors.base import Observation, Reading
from tests.support.scrapes import START, scrape, spans, stored


def test_a_reader_sees_what_the_running_daemon_stored(store, database):
    store.add([scrape(0, 10), scrape(0, 70, target="db")])
    with Reader.open(database) as reader:
        store.add([scrape(15, 11)])
        assert stored(reader) == [(0, 10), (15, 11)]
        assert stored(reader, "db") == [(0, 70)]
        assert stored(reader, "stranger") == []
        assert reader.targets() == ["db", "web"]


def test_a_series_has_the_unit_and_limit_of_its_latest_reading(store):
    store.add([scrape(0)])
    store.add([Scrape("web", START + 15, Observation({"memory": Reading(2, "bytes", 2**64, "the host")}))])
    assert store.series("web") == [SeriesInfo("web", "memory", False, "bytes", 2.0**64, "the host")]


def test_a_counter_and_an_index_may_share_a_name(store):
    store.add([scrape(0, 5, counters={"memory": 9})])
    assert list(store.samples("web", "memory", counter=True).values) == [9]
    assert stored(store) == [(0, 5)]


def test_values_that_are_not_finite_are_left_out(store):
    store.add([scrape(0, math.nan), scrape(1, math.inf), scrape(2, 3)])
    assert stored(store) == [(2, 3)]


def test_since_cuts_packed_and_recent_samples_alike(store):
    store.add(scrape(second, second) for second in range(10))
    store.downsample(START + 10)
    store.add(scrape(second, second) for second in range(10, 20))
    for since in (4, 14):
        assert list(store.samples("web", "memory", since=START + since).values) == list(range(since, 20))


def test_downsampling_keeps_each_interval_s_minimum_mean_and_maximum(store):
    values = np.random.default_rng(1).normal(500, 50, 48 * 60)
    store.add(scrape(60 * minute, value) for minute, value in enumerate(values))
    for now, per_point in ((3 * DAY, 5), (20 * DAY, 60)):
        store.downsample(START + now)
        samples, intervals = store.samples("web", "memory"), values.reshape(-1, per_point)
        assert list(samples.values) == pytest.approx(intervals.mean(axis=1))
        assert list(samples.lows) == list(intervals.min(axis=1))
        assert list(samples.highs) == list(intervals.max(axis=1))


@pytest.mark.slow
def test_a_line_stays_a_line_through_every_tier(store):
    times = np.cumsum(np.random.default_rng(2).uniform(5, 400, 9000))
    for day in np.array_split(times, 20):
        store.add(scrape(time, 3 * time) for time in day)
        store.downsample(START + day[-1])
    kept = np.array(stored(store))
    assert len(kept) < 0.7 * len(times)
    assert np.all(np.diff(kept[:, 0]) > 0)
    assert kept[:, 1] == pytest.approx(3 * kept[:, 0], abs=1e-3)
    assert kept[-100:, 0] == pytest.approx(times[-100:], abs=1e-6)


def test_no_downsampled_point_mixes_two_lives(store):
    store.add(scrape(second, 900, run=("a", 0)) for second in range(0, 1000, 10))
    store.add(scrape(second, 100, run=("b", 995)) for second in range(1000, 2000, 10))
    store.downsample(START + 30 * DAY)
    samples = store.samples("web", "memory")
    assert list(samples.lows) == list(samples.highs) == [900, 100]


def test_no_downsampled_point_spans_the_reset_of_a_counter(store):
    store.add(
        scrape(10 * step, counters={"requests": step % 20, "in_flight": step % 2}) for step in range(30)
    )
    store.downsample(START + DAY)
    assert list(store.samples("web", "requests", counter=True).highs) == [19, 9]
    assert list(store.samples("web", "in_flight", counter=True).values) == [0.5]


def test_old_samples_are_dropped_and_lives_are_kept(store):
    store.add([scrape(0, run=("a", 0)), scrape(10, None, down="gone"), scrape(100 * DAY, 7, target="db")])
    store.downsample(START + 100 * DAY)
    store.downsample(START + 401 * DAY)
    assert [series.target for series in store.series()] == ["db"]
    assert spans(store) == [(0, 5, "unknown")]
    store.add([scrape(402 * DAY, 2)])
    assert stored(store) == [(402 * DAY, 2)]


@pytest.mark.parametrize("step", [-HOUR, 2 * HOUR])
def test_history_moves_with_a_step_of_the_clock(store, step):
    store.add(scrape(second, second, run=("a", -5)) for second in (0, 10))
    store.downsample(START + 10)
    store.add([scrape(20, 20, run=("a", -5))])
    store.clock_stepped(step)
    store.add([scrape(30 + step, 30, run=("a", step - 5))])
    assert stored(store) == [(second + step, second) for second in (0, 10, 20, 30)]
    assert spans(store) == [(step - 5, None, None)]
    store.downsample(START + 30 * DAY)
    assert stored(store) == [(15 + step, 15)]


def test_a_clock_set_back_while_the_daemon_was_stopped_loses_nothing(database):
    with Store.open(database) as store:
        store.add(scrape(10 * step, step) for step in range(400))
        store.downsample(START + 4000)
    with Store.open(database) as store:
        store.add(scrape(10 * step - HOUR, step) for step in range(400, 800))
        times, values = zip(*stored(store), strict=True)
    assert values == tuple(range(800))
    assert np.all(np.diff(times) > 0)


def test_a_look_that_arrives_late_or_twice_is_no_step_of_the_clock(store):
    rounds = [scrape(second, second, run=("b", 50)) for second in (60, 75, 90)]
    store.add(rounds)
    store.add([scrape(0, 0, run=("a", -5)), *rounds, scrape(105, 105, run=("b", 50))])
    assert stored(store) == [(second, second) for second in (60, 75, 90, 105)]
    assert spans(store) == [(50, None, None)]


def test_a_repeated_time_is_stored_once(store):
    store.add([scrape(10, 1), scrape(10, 2)])
    store.add([scrape(9, 3), scrape(11, 4)])
    assert stored(store) == [(10, 1), (11, 4)]


@pytest.mark.slow
def test_a_crash_loop_leaves_a_bounded_history(store, monkeypatch):
    monkeypatch.setattr(lives, "MOST_KEPT", 100)
    store.add(scrape(15 * step, step, run=(str(step), 15 * step - 1)) for step in range(480))
    store.downsample(START + 30 * DAY)
    samples = store.samples("web", "memory")
    assert [life.key for life in store.lives("web")] == [str(step) for step in range(380, 480)]
    assert list(zip(samples.lows, samples.highs, strict=True)) == [(0, 239), (240, 479)]


@pytest.mark.slow
def test_targets_that_are_gone_cost_no_memory_and_no_work(store, monkeypatch):
    store.add(scrape(0, target=f"job-{number}") for number in range(300))
    store.downsample(START + 300)
    store.add([scrape(2 * HOUR)])
    packed = []
    monkeypatch.setattr(downsampling, "pack_recent", lambda _, low, high: packed.append((low, high)))
    store.downsample(START + 2 * HOUR)
    assert (list(store._trackers), packed) == (["web"], [(301, 301)])
    store.add([scrape(3 * HOUR, 2, target="job-7")])
    assert stored(store, "job-7") == [(0, 1), (3 * HOUR, 2)]
