import numpy as np
import pytest
from scipy import stats

from estimators.choice import fit_distribution, rank_distributions
from estimators.distributions import Exponential
from estimators.goodness import judge_lives
from estimators.likelihood import fit_gamma, fit_lognormal
from estimators.lives import Lives


def test_censored_gamma_and_lognormal_fits_agree_with_scipy():
    ends = np.random.default_rng(1).gamma(3, 50, 80)
    lives = Lives.of(np.minimum(ends, 180), ends < 180)
    data = stats.CensoredData.right_censored(lives.durations, ~lives.failed)
    gamma, lognormal = fit_gamma(lives), fit_lognormal(lives)
    assert (gamma.shape, 0, 1 / gamma.rate) == pytest.approx(stats.gamma.fit(data, floc=0), rel=1e-3)
    assert (lognormal.sigma, 0, np.exp(lognormal.mu)) == pytest.approx(
        stats.lognorm.fit(data, floc=0), rel=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "draw"),
    [
        ("exponential", lambda random: random.exponential(5, 300)),
        ("weibull", lambda random: random.weibull(5, 300)),
        ("lognormal", lambda random: random.lognormal(0, 1, 300)),
        ("phase-type", lambda random: random.exponential(np.repeat([1, 500], 150))),
    ],
)
def test_the_distribution_that_made_the_lives_is_chosen(kind, draw):
    assert rank_distributions(Lives.of(draw(np.random.default_rng(2))))[0].kind == kind


@pytest.mark.parametrize("count", [10, 40, 500])
def test_the_classical_p_value_is_scipys(count):
    durations = np.random.default_rng(count).exponential(1.1, count)
    ours, peer = judge_lives(Exponential(1), Lives.of(durations)), stats.kstest(durations, "expon")
    assert ours.ks_distance == pytest.approx(peer.statistic)
    assert ours.ks_p_value == pytest.approx(peer.pvalue, abs=0.003)


@pytest.mark.slow
def test_the_bootstrap_p_value_is_uniform_under_the_true_distribution_with_censoring():
    random, p_values = np.random.default_rng(3), []
    for _ in range(100):
        ends, stops = random.weibull(2, 40), random.uniform(0.3, 3, 40)
        lives = Lives.of(np.minimum(ends, stops), ends < stops)
        p_values.append(fit_distribution("weibull", lives).judge().bootstrap_p_value)
    assert stats.kstest(p_values, "uniform").statistic < 0.16


def test_a_wrong_distribution_is_called_poor():
    assert fit_distribution("weibull", Lives.of(np.random.default_rng(4).lognormal(0, 1, 300))).judge().poor
