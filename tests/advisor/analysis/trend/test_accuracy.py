"""The quick, seeded part of the accuracy benchmark."""

import pytest

from tests.support.simulated import AGING, HEALTHY
from tests.support.trials import RECORDED_AGING, RECORDED_HEALTHY, figures, recorded_looks, simulated_looks

SEEDS = range(20)


@pytest.mark.slow
def test_leaks_are_found_and_the_stated_risk_holds():
    measured = figures([look for shape in AGING for seed in SEEDS for look in simulated_looks(shape, seed)])
    assert measured["found"] >= 0.95
    assert measured["late"] <= 0.07
    assert measured["time used"] >= 0.65
    assert 0.85 <= measured["covered"] <= 0.95


@pytest.mark.slow
def test_healthy_services_are_left_alone():
    looks = [look for shape in HEALTHY for seed in SEEDS for look in simulated_looks(shape, seed)]
    assert figures(looks)["false alarms"] <= 0.015


@pytest.mark.parametrize("name", RECORDED_AGING + RECORDED_HEALTHY)
def test_recorded_services_get_their_verdict(name):
    assert {look.advice.verdict == "aging" for look in recorded_looks(name)} == {name in RECORDED_AGING}
