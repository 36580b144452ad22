"""The risk, interval, threshold and discounted policies."""

from dataclasses import replace

import numpy as np
import pytest

from estimators.distributions import Constant, Exponential, Gamma, Weibull
from estimators.kaplan_meier import KaplanMeier
from estimators.lives import Lives
from estimators.passage import GammaPassage
from policies.costs import Costs
from policies.discounted import TwoStage, cheapest_discounted, discounted_at
from policies.interval import cheapest_interval, cheapest_wait
from policies.risk import restart_at_risk
from policies.threshold import threshold_at, thresholds

COSTS = Costs(restart=1, crash=10)
SERVICE = TwoStage(
    healthy=Exponential(1 / 240),
    failure=Weibull(2.5, 400),
    repair=Constant(0.5),
    restart=Constant(0.17),
    repair_cost_rate=5000,
    restart_cost_rate=2000,
    discount_rate=0.001,
)


def test_risk_from_a_present_age_follows_the_closed_form():
    wait = 100 * np.sqrt(0.25 - np.log(0.95)) - 50
    assert restart_at_risk(Weibull(2, 100), 0.05, age=50) == pytest.approx(wait)


def test_a_constant_life_is_restarted_just_before_its_end():
    assert 23.9 < restart_at_risk(Constant(24), 0.05) < 24
    assert 23.9 < cheapest_interval(Constant(24), COSTS).restart_after < 24


@pytest.mark.parametrize(
    ("life", "costs"), [(Weibull(1, 240), COSTS), (Weibull(0.5, 9), COSTS), (Weibull(5, 9), Costs(2, 2))]
)
def test_a_restart_never_pays_without_wear_or_without_a_dearer_crash(life, costs):
    assert cheapest_interval(life, costs).restart_after is None


@pytest.mark.parametrize("scale", [1e-3, 1, 1e8])
def test_at_the_cheapest_age_the_cost_rate_is_the_hazard_times_the_extra_cost(scale):
    life = Weibull(3, scale)
    plan = cheapest_interval(life, COSTS)
    assert plan.cost_rate == pytest.approx(9 * life.hazard(plan.restart_after), rel=1e-4)


def test_the_present_life_waits_until_the_cheapest_age_and_no_longer():
    life = Weibull(3, 100)
    plan = cheapest_interval(life, COSTS)
    assert cheapest_wait(life.residual(10), COSTS, plan.cost_rate) == pytest.approx(
        plan.restart_after - 10, 1e-4
    )
    assert cheapest_wait(life.residual(90), COSTS, plan.cost_rate) == 0


def test_kaplan_meier_gives_the_optimum_of_the_total_time_on_test():
    ages = np.sort(np.random.default_rng(1).weibull(3, 40))
    ranks = np.arange(1, 41)
    on_test = np.cumsum(ages) + (40 - ranks) * ages
    best = ages[np.argmax(on_test / (ranks / 40 + 1 / 9))]
    assert cheapest_interval(KaplanMeier(Lives.of(ages)), COSTS).restart_after == best


@pytest.mark.parametrize("headroom", [2, 10, 1e7])
def test_a_threshold_on_exponential_increments_follows_the_closed_form(headroom):
    plan = threshold_at(GammaPassage(Gamma(1, 1), 2, headroom), headroom - 1.5, COSTS)
    assert plan.crash_probability == pytest.approx(np.exp(-1.5), rel=1e-4)
    assert plan.cost_rate == pytest.approx((1 + 9 * np.exp(-1.5)) / (2 * (headroom - 0.5)), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [0.03, 300])
def test_the_cheapest_threshold_matches_a_simulation(shape):
    plan = thresholds(GammaPassage(Gamma(shape, shape), 1, 10), COSTS).cheapest()
    paths = np.cumsum(np.random.default_rng(2).gamma(shape, 1 / shape, (20_000, 250)), axis=1)
    checks = (paths > plan.level).argmax(axis=1)
    crashed = np.mean(paths[np.arange(len(paths)), checks] > 10)
    assert plan.crash_probability == pytest.approx(crashed, abs=0.01)
    assert plan.cost_rate == pytest.approx((1 + 9 * crashed) / np.mean(checks + 1), rel=0.03)


def test_discounted_cost_matches_a_simulation():
    random = np.random.default_rng(3)
    failures = 400 * random.weibull(2.5, (20_000, 50))
    crashed = failures < 150
    outages = np.where(crashed, 0.5, 0.17)
    ends = np.cumsum(random.exponential(240, failures.shape) + np.minimum(failures, 150) + outages, axis=1)
    paid = np.where(crashed, 5000, 2000) * np.exp(-0.001 * ends) * np.expm1(0.001 * outages) / 0.001
    assert discounted_at(SERVICE, 150).total_cost == pytest.approx(paid.sum(axis=1).mean(), rel=0.02)


def test_a_discount_rate_of_zero_is_the_limit_of_small_ones():
    none, tiny = (cheapest_discounted(replace(SERVICE, discount_rate=rate)) for rate in (0, 1e-12))
    assert none.total_cost == np.inf
    assert (none.restart_after, none.cost_rate) == pytest.approx(
        (tiny.restart_after, tiny.cost_rate), rel=1e-4
    )


def test_the_discounted_total_time_on_test_converges_to_the_true_optimum():
    sample = KaplanMeier(Lives.of(400 * np.random.default_rng(4).weibull(2.5, 5000)))
    found, true = cheapest_discounted(replace(SERVICE, failure=sample)), cheapest_discounted(SERVICE)
    assert discounted_at(SERVICE, found.restart_after).total_cost == pytest.approx(true.total_cost, rel=0.01)
