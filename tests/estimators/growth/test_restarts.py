"""Cleaning the samples, and finding the restarts that nobody marked."""

import numpy as np
import pytest

from estimators.growth.restarts import find_restarts
from estimators.growth.trace import Trace, clean, running_min
from tests.support.shapes import DAY, HOUR, MINUTE, clock, white_noise

AGES = clock(14 * DAY, 10 * MINUTE)


def lives(lengths):
    """An index that gains 1 a day in lives of so many days, and the later starts."""
    starts = np.cumsum([0, *lengths]) * DAY
    return (AGES - starts[starts.searchsorted(AGES, side="right") - 1]) / DAY, starts[1:]


@pytest.mark.parametrize("baseline", [0.5, 10, 1e4])
@pytest.mark.parametrize("spike", [0, 100])
def test_restarts_are_found_at_any_level_and_under_any_spike(baseline, spike):
    values, starts = lives([4, 2.5, 5])
    values += baseline + white_noise(AGES, 0.05) + spike * (np.arange(AGES.size) == 200)
    assert find_restarts(clean(AGES, values), None) == (starts.tolist(), None)


def test_a_spell_of_load_a_dip_and_a_trim_are_no_restarts():
    spell, dip = abs(AGES / DAY - 5) < 1, abs(AGES / DAY - 9) < 0.02
    values = 10 + AGES / DAY + 20 * spell - 9 * dip - 2 * (AGES > 12 * DAY) + white_noise(AGES, 0.05)
    assert find_restarts(clean(AGES, values), None) == ([], None)


def test_finer_samples_after_thinned_ones_are_no_fall():
    for seed in range(20):
        noise = 400 + np.random.default_rng(seed).normal(0, 4, (AGES.size, 30))
        noise[-300:] = noise[-300:, :1]
        downsampled = Trace(AGES, noise.mean(axis=1), noise.min(axis=1), noise.max(axis=1))
        assert find_restarts(downsampled, None) == ([], None)


def test_daily_falls_are_a_sawtooth_only_if_they_are_regular():
    starts, sawtooth = find_restarts(clean(AGES, 1 + (AGES / DAY + 0.5) % 1), None)
    assert (starts, sawtooth.period, sawtooth.stopped) == ([], pytest.approx(DAY), False)
    values, starts = lives([1.25, 0.75, 1, 1.25, 0.875, 1.125, 0.875, 1.375, 0.75, 1.25, 1, 1.5])
    assert find_restarts(clean(AGES, 1 + values), None) == (starts.tolist(), None)


def test_a_rotation_that_has_stopped_is_noticed():
    values, starts = lives([1] * 12)
    sawtooth = find_restarts(clean(AGES, 1 + values), None)[1]
    assert (sawtooth.stopped, sawtooth.last_fall) == (True, starts[-1])


@pytest.mark.parametrize(
    ("start", "length", "kept"),
    [(5 * DAY, 2 * HOUR, False), (5 * DAY, 2 * DAY, True), (14 * DAY, DAY, False), (13.9 * DAY, DAY, True)],
)
def test_zeros_are_failed_samples_unless_they_last(start, length, kept):
    values = np.where((start <= AGES) & (start + length > AGES), 0, 100 + white_noise(AGES, 1))
    assert (0 in clean(AGES, values).values) == kept


@pytest.mark.parametrize("count", [1, 3, 8, 50])
def test_the_running_minimum_is_that_of_each_window(count):
    values = white_noise(AGES[:30], 1)
    assert running_min(values, count).tolist() == [min(values[: n + 1][-count:]) for n in range(30)]
