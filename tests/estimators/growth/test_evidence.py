"""From the samples of one life to the odds of growth: blocks, the screen, steps, cycles and jumps."""

import numpy as np
import pytest

from estimators.growth.blocks import reduce, summarise
from estimators.growth.cycles import without_cycle
from estimators.growth.fit import fit_growth
from estimators.growth.heap import collections, surviving
from estimators.growth.jumps import find_jumps
from estimators.growth.screen import rising_windows, settles_at, sustained_rise
from estimators.growth.steps import without_steps
from estimators.growth.trace import clean
from estimators.increments import fit_increments

U = np.linspace(0, 1, 3201)
NOISE = np.random.default_rng(0).normal(0, 0.002, U.size)


def trace(values):
    return clean(U, 10 + values + NOISE)


def blocks(values):
    return summarise(trace(values))


def stairs(places):
    return sum(1.0 * (place < U) for place in places)


@pytest.mark.parametrize("size", [5, -5])
def test_the_level_of_a_block_ignores_spikes_and_dips(size):
    found = blocks(U + size * (np.random.default_rng(1).random(U.size) < 0.02))
    assert found.levels == pytest.approx(10 + found.centres, abs=0.025)


@pytest.mark.parametrize(("values", "rise"), [(U, 1), (U**2, 2 / 3), (stairs([0.8]), 0), (U.clip(0, 0.3), 0)])
def test_the_sustained_rise_is_that_of_the_slower_half(values, rise):
    assert sustained_rise(blocks(values)) == pytest.approx(rise, abs=0.05)


@pytest.mark.parametrize(
    "values",
    [np.sin(37 * U), 3.3 * U % 1, np.where(U < 0.6, 1, (U - 0.6) / 0.4), -U],
    ids=["cycle", "sawtooth", "recovery", "fall"],
)
def test_what_gains_no_new_ground_is_never_fitted(values):
    assert list(rising_windows(blocks(values), floor=False)) == []


def test_most_level_series_are_screened_out():
    noises = np.random.default_rng(2).normal(size=(100, U.size))
    assert sum(fit_growth(trace(noise)).growth is None for noise in noises) >= 80


def test_a_leak_in_the_last_fiftieth_of_a_life_gets_a_window_of_its_own():
    growth = fit_growth(trace(np.maximum(U - 0.98, 0) * 50)).growth
    assert (growth.began, growth.rate) == (pytest.approx(0.98, abs=0.003), pytest.approx(50, rel=0.05))


def test_a_deploy_and_trims_are_taken_out_of_a_leak():
    level, steps = without_steps(blocks(3 * U + stairs([0.3]) - 0.6 * stairs([0.5, 0.8])))
    assert np.array(steps) == pytest.approx(np.array([(0.3, 1), (0.5, -0.6), (0.8, -0.6)]), abs=0.05)
    assert np.diff(level) == pytest.approx(3 / 32, abs=0.01)


@pytest.mark.parametrize("values", [2.7 * U % 1, U.clip(0, 0.67)], ids=["sawtooth", "plateau"])
def test_no_trend_is_made_by_taking_out_steps(values):
    assert without_steps(reduce(trace(values)))[1] == []


def test_the_strongest_cycle_is_taken_out():
    found = reduce(trace(U + np.sin(2 * np.pi * 5 * U)))
    steady, period = without_cycle(found, found.means)
    assert period == pytest.approx(0.2)
    assert steady == pytest.approx(10 + found.centres, abs=0.01)


@pytest.mark.parametrize(
    ("places", "shocks"),
    [
        ([0.1, 0.35, 0.5, 0.72, 0.9], True),
        ([0.04, 0.11, 0.2, 0.3], False),
        ([0.5, 0.57, 0.64, 0.71], False),
    ],
    ids=["shocks", "high-water mark", "one warm-up"],
)
def test_jumps_are_growth_only_if_they_keep_coming(places, shocks):
    jumps = find_jumps(blocks(stairs(places)))
    assert jumps.sizes == pytest.approx(np.ones(len(places)), abs=0.05)
    assert (jumps.log_odds > 2) == shocks


def test_an_index_that_never_falls_gets_the_scale_of_its_increments():
    gains = np.random.default_rng(3).gamma(0.05, 2, U.size)
    growth = fit_growth(clean(U, 10 + gains.cumsum())).growth
    assert growth.exact_scale == pytest.approx(1 / fit_increments(gains, np.ones(U.size)).rate, rel=0.4)
    assert fit_growth(trace(U)).growth.exact_scale == 0


def heap(samples):
    """A minor collection every 20 samples promotes garbage, which a full one frees every 200."""
    ticks = np.arange(samples)
    return clean(ticks, 20 + 2.0 * (ticks % 20) + 10 * (ticks % 200 // 20))


def test_a_heap_shows_its_floor_only_after_several_full_collections():
    every, full = collections(heap(650))
    assert (every.size, full.tolist()) == (32, [200, 400, 600])
    assert [surviving(heap(samples)) for samples in (190, 390, 590)] == [None] * 3
    assert set(surviving(heap(790))[0].lows) == {20}


def test_a_warm_up_settles_where_it_ends():
    assert settles_at(blocks(U.clip(0, 0.25))) == pytest.approx(0.25, abs=1 / 32)
    assert settles_at(blocks(0 * U)) == 0
