"""The floor of a whole history, the peaks above it, and when they reach a limit."""

import numpy as np
import pytest

from estimators.growth import parameters
from estimators.growth.floor import find_floor
from estimators.growth.forecast import borrowed_paths, with_peaks
from estimators.growth.peaks import Peaks
from estimators.growth.trace import clean

DAYS = np.arange(0, 20, 1 / 144)
AGE = DAYS % 6
DRAWS = -np.log((np.arange(2000) + 0.5) / 2000)


def floor_of(values):
    return find_floor(clean(DAYS, 1 + values), rate=1.0, hold=2.0)


@pytest.mark.parametrize("warm_up", [0, 5])
def test_restarts_and_warm_ups_are_no_peaks(warm_up):
    assert floor_of(AGE + warm_up * np.minimum(AGE / 0.3, 1)).peaks().highest < 0.01


def test_a_peak_of_an_earlier_life_keeps_its_height():
    assert floor_of(AGE + 3 * (abs(DAYS - 5.5) < 0.02)).peaks().highest == pytest.approx(3, abs=0.01)


def test_load_that_was_given_back_before_is_not_taken_for_level():
    spells = 2 * ((abs(DAYS - 9) < 0.5) | (DAYS > 19.5))
    paths = borrowed_paths(level=1 + 2 + 2, rate=1.0, scale=0.5, span=6.0)
    forecast = with_peaks(paths, floor_of(AGE + spells), None, fresh_headroom=20)
    assert forecast.level == pytest.approx(1 + 2, abs=0.15)
    assert forecast.scales.max() < 0.05


def test_equal_peaks_are_met_as_a_poisson_process():
    """Ten a day of height 3 come within reach at a headroom of 3, and the first ends the life."""
    exposure = Peaks(np.append(np.zeros(100), np.full(100, 3.0)), seconds=10.0).exposure(100)
    margins = exposure.margins(np.full(DRAWS.size, 2.0), DRAWS)
    assert margins == pytest.approx(3 - 2.0 * DRAWS / 10, rel=0.02)


def test_the_tail_of_a_few_wild_peaks_stays_near_the_evidence():
    exposure = Peaks(np.append(np.full(28, 0.1), [0.5, 1, 2, 6]), seconds=7.0).exposure(15)
    margins = exposure.margins(np.full(DRAWS.size, 0.05), DRAWS)
    assert 6 < np.median(margins) < 6 + 4 * parameters.PEAK_REACH * (15 - 6)
    assert not exposure.too_tall


def test_peaks_that_would_end_a_fresh_start_too_are_flagged():
    assert Peaks(np.array([0.1, 14.0]), seconds=7.0).exposure(15).too_tall
