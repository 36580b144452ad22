"""Gamma increments and shocks, from clean paths and from ones that also fall."""

import numpy as np
import pytest
from scipy import optimize, stats

from estimators.gains import trend_gains, trend_steps
from estimators.goodness import judge_increments
from estimators.growth.trace import clean
from estimators.increments import fit_increments, increments_log_likelihood
from estimators.shocks import fit_shocks


@pytest.mark.parametrize("shape", [0.2, 1, 50])
def test_even_increments_agree_with_scipy(shape):
    gains = np.random.default_rng(1).gamma(shape, 1e6, 300)
    law = fit_increments(gains, np.ones(300))
    assert (law.shape, 0, 1 / law.rate) == pytest.approx(stats.gamma.fit(gains, floc=0), rel=1e-6)


def test_uneven_increments_reach_the_maximum_that_a_general_optimiser_finds():
    random = np.random.default_rng(2)
    spans = random.uniform(0.2, 8, 300)
    gains = random.gamma(0.6 * spans, 2)
    peer = optimize.minimize(
        lambda x: -stats.gamma.logpdf(gains, np.exp(x[0]) * spans, scale=np.exp(-x[1])).sum(), [0, 0]
    )
    law = fit_increments(gains, spans)
    assert (law.shape, law.rate) == pytest.approx(np.exp(peer.x), rel=1e-4)
    assert increments_log_likelihood(law, gains, spans) == pytest.approx(-peer.fun)
    assert not judge_increments(law, gains, spans).poor


def test_gains_lost_to_rounding_do_not_bias_the_shape():
    gains = np.diff(np.round(np.cumsum(np.random.default_rng(3).gamma(0.1, 1000, 5000))))
    assert np.mean(gains == 0) > 0.4
    assert fit_increments(gains, np.ones_like(gains)).shape == pytest.approx(0.1, rel=0.1)


def test_increments_of_two_kinds_are_a_poor_fit():
    random = np.random.default_rng(4)
    gains, spans = random.normal(random.choice([10, 40], 200), 1), np.ones(200)
    assert judge_increments(fit_increments(gains, spans), gains, spans).poor


@pytest.mark.parametrize(
    ("gains", "cause"), [([2, 2, 2], "straight line"), ([1, -1, 2], "negative"), ([0, 0, 3], "too few")]
)
def test_increments_that_cannot_be_fitted_name_the_cause(gains, cause):
    with pytest.raises(ValueError, match=cause):
        fit_increments(np.array(gains, float), np.ones(3))


@pytest.mark.parametrize("per_hour", [0, 5])
def test_only_the_floor_under_a_collectors_sawtooth_counts(per_hour):
    times = np.arange(0, 24 * 3600, 30.0)
    gains = trend_gains([clean(times, 300 + 500 * (times % 600) / 600 + per_hour * times / 3600)])
    assert 3600 * gains.rate == pytest.approx(per_hour, rel=0.02)


def staircase(random, rate, exponent, count=4000, noise=0.0):
    times = 60.0 * np.arange(count)
    shocks = random.poisson(np.diff(rate * times**exponent, prepend=0))
    return clean(times, 1000 + np.cumsum(random.gamma(4 * shocks, 10)) + random.normal(0, noise, count))


@pytest.mark.slow
@pytest.mark.parametrize(("per_sample", "noise"), [(0.05, 0), (1.0, 0), (0.05, 0.5)])
def test_steady_shocks_are_recovered_even_when_several_share_a_sample(per_sample, noise):
    life = staircase(np.random.default_rng(5), per_sample / 60, 1, noise=noise)
    shocks = fit_shocks(trend_steps([life])).shocks
    assert shocks.exponent == 1
    assert (60 * shocks.rate, shocks.size.mean()) == pytest.approx((per_sample, 40), rel=0.15)
    assert shocks.size.shape == pytest.approx(4, rel=0.25)


def test_a_power_law_is_recovered_from_several_lives():
    random = np.random.default_rng(6)
    fit = fit_shocks(trend_steps([staircase(random, 3e-7, 1.6) for _ in range(4)]))
    assert fit.shocks.exponent == pytest.approx(1.6, rel=0.1)
    assert fit.shocks.expected(0, 240_000) == pytest.approx(3e-7 * 240_000**1.6, rel=0.12)


def test_steps_of_one_size_are_shocks_too():
    values = 4096.0 * np.cumsum(np.random.default_rng(7).poisson(0.1, 2000)) + 1
    shocks = fit_shocks(trend_steps([clean(np.arange(2000), values)])).shocks
    assert (shocks.rate, shocks.size.mean()) == pytest.approx((values[-1] / 4096 / 2000, 4096), rel=0.02)


def test_gains_too_small_to_see_are_censored_as_scipy_censors_them():
    gains = np.random.default_rng(8).gamma(0.8, 1, 3000)
    gains[gains < 0.1] = 0
    seen = gains[gains > 0]
    data = stats.CensoredData(seen, left=np.full(len(gains) - len(seen), seen.min()))
    assert fit_increments(gains, np.ones(3000)).shape == pytest.approx(stats.gamma.fit(data, floc=0)[0], 0.02)


@pytest.mark.parametrize("shape", [0.01, 0.05])
def test_a_leak_of_less_than_a_page_a_sample_keeps_its_shape(shape):
    random = np.random.default_rng(9)
    pages = [np.ceil(1 + np.cumsum(random.gamma(shape, 0.3 / shape, 10_000))) for _ in range(2)]
    gains = trend_gains([clean(np.arange(10_000), 4096 * life) for life in pages]).resolved()
    assert gains.spans.sum() == 2 * 9999
    assert fit_increments(gains.sizes, gains.spans).shape == pytest.approx(shape, rel=0.2)
