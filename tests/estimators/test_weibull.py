import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from estimators.distributions import Weibull
from estimators.lives import Lives
from estimators.weibull import WeibullForecast, fit_weibull


def censored(random, shape, count):
    ends, stops = 100 * random.weibull(shape, count), random.uniform(20, 300, count)
    return Lives.of(np.minimum(ends, stops), ends <= stops)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [0.5, 1, 4])
def test_the_fit_agrees_with_scipy_and_lifelines(shape):
    from lifelines import WeibullFitter

    lives = censored(np.random.default_rng(3), shape, 60)
    fitted = fit_weibull(lives)
    data = stats.CensoredData.right_censored(lives.durations, ~lives.failed)
    assert (fitted.shape, 0, fitted.scale) == pytest.approx(stats.weibull_min.fit(data, floc=0), rel=1e-4)
    peer = WeibullFitter().fit(lives.durations, lives.failed)
    assert lives.log_likelihood(fitted) == pytest.approx(peer.log_likelihood_, abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "published"),
    [("automotive", -128.974), ("defective_sample", -12273.2), ("electronics", -144.617)],
)
def test_it_reaches_the_log_likelihoods_that_reliability_publishes(name, published):
    from reliability import Datasets

    data = getattr(Datasets, name)()
    failed = [True] * len(data.failures) + [False] * len(data.right_censored)
    lives = Lives.of([*data.failures, *data.right_censored], failed)
    assert lives.log_likelihood(fit_weibull(lives)) == pytest.approx(published, rel=5e-6)


@given(st.lists(st.floats(1e-9, 1e12), min_size=2, max_size=20, unique_by=lambda x: f"{x:.3g}"))
def test_no_neighbour_is_likelier_than_the_fit(durations):
    lives = Lives.of(durations)
    fitted = fit_weibull(lives)
    for shape, scale in ((1.01, 1), (0.99, 1), (1, 1.01), (1, 0.99)):
        other = Weibull(fitted.shape * shape, fitted.scale * scale)
        assert lives.log_likelihood(other) <= lives.log_likelihood(fitted) + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(("count", "cut"), [(5, False), (10, False), (10, True)])
def test_intervals_from_a_few_lives_cover_nine_times_in_ten(count, cut):
    random, hits = np.random.default_rng(count), []
    for _ in range(700):
        lives = censored(random, 2, count) if cut else Lives.of(100 * random.weibull(2, count))
        if lives.failures >= 2:
            spread = WeibullForecast(lives)
            (low, high), (least, most) = spread.shape_interval(), spread.scale_interval()
            hits.append((low < 2 < high, least < 100 < most, Weibull(2, 100).survival(spread.quantile(0.1))))
    assert np.mean(hits, axis=0) == pytest.approx([0.9, 0.9, 0.9], abs=0.03)


def test_intervals_from_many_lives_are_the_asymptotic_ones():
    lives = Lives.of(100 * np.random.default_rng(4).weibull(2, 50_000))
    fitted, spread = fit_weibull(lives), WeibullForecast(lives)
    reach = 1.645 / np.sqrt(50_000) * np.array([-1, 1])
    assert np.log(np.array(spread.shape_interval()) / fitted.shape) == pytest.approx(0.78 * reach, rel=0.03)
    assert np.log(np.array(spread.scale_interval()) / fitted.scale) == pytest.approx(
        1.053 / 2 * reach, rel=0.03
    )


@pytest.mark.parametrize(
    ("durations", "failed", "cause"),
    [
        ([3, -1], None, "Life 2 has a duration of -1"),
        ([0, 1], None, "Life 1 has a duration of 0"),
        ([1, 2], [False, False], "All 2 lives are censored"),
        ([24, 24, 24], None, "identical age of 24"),
        ([5, 9], [False, True], "only one crash"),
    ],
)
def test_lives_that_cannot_be_fitted_name_the_cause(durations, failed, cause):
    with pytest.raises(ValueError, match=cause):
        fit_weibull(Lives.of(durations, failed))
