"""The estimate of what survives collection, against simulated heaps whose live size is known."""

import pytest

from collectors.runtimes.collected import Concurrent, Generational, Heap

HOUR, LIMIT = 3600, 1000


def serial(live, garbage_per_hour, hours):
    """An old generation of 667 that is collected when it is full, sampled every minute."""
    garbage, full = 0.0, 0
    for minute in range(60 * hours):
        garbage += garbage_per_hour / 60
        if live(minute / 60) + garbage > 667:
            garbage, full = 0.0, full + 1
        yield 60 * minute, live(minute / 60), Heap(int(live(minute / 60) + garbage), LIMIT, 0, minute, full)


def g1(live, garbage_per_hour, hours):
    """Marks from 45%, and frees what it found in the second to fifth collections after that."""
    garbage, pauses, frees = 0.0, 0, []
    for minute in range(60 * hours):
        garbage += garbage_per_hour / 60 - (frees.pop(0) if frees else 0)
        if not frees and live(minute / 60) + garbage > 450:
            pauses, frees = pauses + 2, [0, *[garbage / 4] * 4]
        yield (
            60 * minute,
            live(minute / 60),
            Heap(int(live(minute / 60) + garbage), LIMIT, 0, minute, 0, pauses),
        )


def followed(samples, kind=Generational):
    """Hours, the live size and its estimate."""
    samples = list(samples)
    estimator = kind(samples[0][0], samples[0][2])
    return [(now / HOUR, live, estimator.level(now, heap)) for now, live, heap in samples]


@pytest.mark.slow
@pytest.mark.parametrize("collector", [serial, g1])
def test_garbage_promoted_over_days_is_not_growth(collector):
    estimates = [level for hour, _, level in followed(collector(lambda hour: 200, 10, 200)) if hour > 1]
    assert 199 <= min(estimates) <= max(estimates) <= 211


@pytest.mark.parametrize("collector", [serial, g1])
def test_what_was_loaded_at_the_start_does_not_make_later_garbage_count(collector):
    warming = followed(collector(lambda hour: min(2000 * hour, 440), 30, 48))
    assert max(level for _, _, level in warming) <= 440 + 31


@pytest.mark.parametrize("collector", [serial, g1])
def test_fast_leak_is_followed_before_any_old_collection(collector):
    for _, live, level in followed(collector(lambda hour: 100 + 300 * hour, 0, 1)):
        assert level == pytest.approx(live, abs=1)


@pytest.mark.slow
@pytest.mark.parametrize("garbage_per_hour", [0, 3, 100])
@pytest.mark.parametrize("collector", [serial, g1])
def test_slow_leak_is_followed_with_a_third_of_the_heap_left(collector, garbage_per_hour):
    late = [
        row for row in followed(collector(lambda hour: 100 + 8 * hour, garbage_per_hour, 110)) if row[1] > 670
    ]
    assert all(level == pytest.approx(live, abs=10) for _, live, level in late)


def test_leak_is_a_line_between_young_collections_that_are_far_apart():
    samples = ((now, now, Heap(now - now % 100, LIMIT, now % 100, now // 100)) for now in range(0, 600, 5))
    assert all(level == live for _, live, level in followed(samples) if live >= 100)


def test_garbage_in_eden_never_counts():
    samples = ((now, 50, Heap(50, LIMIT, now % 100, now // 100)) for now in range(0, 600, 5))
    assert {level for _, _, level in followed(samples)} == {50}


def test_concurrent_collector_is_read_at_the_floor_of_its_sawtooth():
    samples = (
        (now, 100 + now / 100, Heap(int(100 + now / 100 + 9 * (now % 70)), LIMIT, cycle_pauses=now // 70))
        for now in range(0, 20_000, 15)
    )
    assert all(
        level == pytest.approx(live, abs=46)
        for hour, live, level in followed(samples, Concurrent)
        if hour > 2
    )


def test_what_is_promoted_after_a_cycle_is_not_taken_for_what_the_cycle_freed():
    held = [10, 10, 10, 300, 310, 320, 330]
    samples = ((step, size, Heap(size, LIMIT, 0, step, 0, min(step, 1))) for step, size in enumerate(held))
    assert [level for _, _, level in followed(samples)] == held
