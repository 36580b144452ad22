"""The threshold policy for shocks, and from sampled overshoots."""

import numpy as np
import pytest

from estimators.distributions import Gamma
from estimators.passage import GammaPassage, ShockPassage, Shocks
from policies.costs import Costs
from policies.threshold import sampled_thresholds, threshold_at, thresholds

COSTS = Costs(restart=1, crash=10)


def test_exponential_shocks_follow_the_closed_form():
    """They have no memory, so the overshoot is exponential, and 1 + level shocks pass the level."""
    plan = threshold_at(ShockPassage(Shocks(Gamma(1, 1), rate=0.5), 10), 8, COSTS)
    assert plan.crash_probability == pytest.approx(np.exp(-2), rel=1e-4)
    assert plan.cost_rate == pytest.approx((1 + 9 * np.exp(-2)) / (9 / 0.5), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("exponent", [0.6, 1, 2])
@pytest.mark.parametrize(("shape", "limit"), [(0.3, 10), (4, 10), (4, 150)])
def test_the_cheapest_level_for_shocks_matches_a_simulation(exponent, shape, limit):
    plan = thresholds(ShockPassage(Shocks(Gamma(shape, shape), 0.2, exponent), limit), COSTS).cheapest()
    random, size = np.random.default_rng(2), (6000, limit + 60)
    levels = random.gamma(shape, 1 / shape, size).cumsum(axis=1)
    ages = (random.exponential(size=size).cumsum(axis=1) / 0.2) ** (1 / exponent)
    last = np.arange(size[0]), (levels > plan.level).argmax(axis=1)
    crashed = np.mean(levels[last] > limit)
    assert plan.crash_probability == pytest.approx(crashed, abs=0.012)
    assert plan.cost_rate == pytest.approx((1 + 9 * plan.crash_probability) / ages[last].mean(), rel=0.03)


def test_sampled_overshoots_give_the_exact_curve():
    exact = thresholds(GammaPassage(Gamma(1, 1), 1, 30), COSTS)
    overshoots = -np.log((np.arange(4000) + 0.5) / 4000)
    sampled = sampled_thresholds(overshoots, rate=1, full_life=31, costs=COSTS)
    assert sampled.at_risk(0.05).level == pytest.approx(np.log(0.05), abs=0.01)
    assert 30 + sampled.cheapest().level == pytest.approx(exact.cheapest().level, abs=0.1)
    assert sampled.cheapest().cost_rate == pytest.approx(exact.cheapest().cost_rate, rel=0.05)
    assert sampled.never().cost_rate == pytest.approx(exact.never().cost_rate, rel=1e-3)
