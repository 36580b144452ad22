"""Every lifetime against SciPy, a closed form or a simulation."""

import numpy as np
import pytest
from scipy import integrate, linalg, stats

from estimators.distributions import Constant, Exponential, Gamma, Lognormal, Weibull
from estimators.kaplan_meier import KaplanMeier
from estimators.lifetime import Lifetime, Stretched
from estimators.lives import Lives
from estimators.passage import GammaPassage, ShockPassage, Shocks, steps_to_pass
from estimators.phase_type import PhaseType


class OnlySurvival(Lifetime):
    def __init__(self, peer):
        self.peer = peer

    def survival(self, age):
        return np.asarray(self.peer.sf(age))


PAIRS = [
    (Weibull(2.5, 400), stats.weibull_min(2.5, scale=400)),
    (Weibull(0.6, 3e-3), stats.weibull_min(0.6, scale=3e-3)),
    (Gamma(4, 1e-6), stats.gamma(4, scale=1e6)),
    (Lognormal(1, 0.8), stats.lognorm(0.8, scale=np.e)),
    (Exponential(0.1), stats.expon(scale=10)),
    (PhaseType([1, 0, 0], [2, 2, 2]), stats.gamma(3, scale=0.5)),
    (Stretched(Gamma(3, 1), factor=5, delay=2), stats.gamma(3, loc=2, scale=5)),
    (OnlySurvival(stats.fisk(4, scale=7)), stats.fisk(4, scale=7)),
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy")
@pytest.mark.parametrize(("life", "peer"), PAIRS, ids=lambda value: type(value).__name__)
def test_the_whole_interface_agrees_with_scipy(life, peer):
    shares = np.array([0.001, 0.05, 0.5, 0.99])
    ages = peer.ppf(shares)
    assert life.survival(ages) == pytest.approx(1 - shares)
    assert life.quantile(shares) == pytest.approx(ages)
    assert life.hazard(ages) == pytest.approx(peer.pdf(ages) / peer.sf(ages), rel=1e-5)
    assert life.mean() == pytest.approx(peer.mean(), rel=1e-5)
    assert life.restricted_mean(ages[2]) == pytest.approx(integrate.quad(peer.sf, 0, ages[2])[0], rel=1e-5)
    rate = 1 / ages[2]
    transform = integrate.quad(lambda share: np.exp(-rate * peer.ppf(share)), 0, 1)[0]
    assert life.laplace(rate) == pytest.approx(transform, rel=1e-5)
    assert life.residual(ages[2]).quantile(0.98) == pytest.approx(ages[3] - ages[2], rel=1e-5)


@pytest.mark.parametrize("kind", [Weibull, Gamma, Lognormal])
@pytest.mark.parametrize("cv", [0.1, 1, 3])
def test_a_distribution_given_by_mean_and_cv_has_them(kind, cv):
    life = kind.from_mean_and_cv(10, cv)
    square = integrate.quad(lambda x: 2 * np.exp(2 * x) * life.survival(np.exp(x)), -20, 20, points=[2, 3])[0]
    assert (life.mean(), np.sqrt(square - 100) / 10) == pytest.approx((10, cv), rel=1e-4)


def test_a_constant_has_its_laplace_transform():
    assert Constant(3).laplace(0.5) == pytest.approx(np.exp(-1.5))


def test_sorting_a_phase_type_into_canonical_form_keeps_its_distribution():
    initial, rates = np.array([0.2, 0.5, 0.3]), np.array([5.0, 0.5, 2.0])
    life = PhaseType(initial, rates)
    generator = np.diag(-rates) + np.diag(rates[:-1], 1)
    assert list(life.rates) == sorted(rates)
    for age in (0.1, 1, 20):
        assert life.survival(age) == pytest.approx((initial @ linalg.expm(generator * age)).sum())


def test_a_phase_type_copes_with_rates_that_lie_far_apart():
    life = PhaseType([0.5, 0.5], [1e-20, 1.0])
    assert life.survival(1e20) == pytest.approx(0.5 / np.e)
    assert life.mean() == pytest.approx(0.5e20)


@pytest.mark.slow
def test_kaplan_meier_agrees_with_lifelines():
    from lifelines import KaplanMeierFitter
    from lifelines.utils import restricted_mean_survival_time

    random = np.random.default_rng(1)
    durations, failed = np.ceil(20 * random.weibull(2, 80)), random.random(80) < 0.7
    ours, peer = KaplanMeier(Lives.of(durations, failed)), KaplanMeierFitter().fit(durations, failed)
    ages = np.arange(1.0, 30)
    assert ours.survival(ages) == pytest.approx(peer.predict(ages).to_numpy())
    assert ours.quantile(0.5) == peer.median_survival_time_
    assert ours.restricted_mean(25) == pytest.approx(restricted_mean_survival_time(peer, 25), rel=1e-4)


def test_passage_of_exponential_increments_counts_poisson_steps():
    steps = np.arange(1, 25)
    life = GammaPassage(Gamma(1, 2), 60, 5)
    assert life.survival(60 * steps) == pytest.approx(stats.poisson(10).sf(steps - 1))


@pytest.mark.parametrize("shape", [0.001, 0.05, 1, 40])
@pytest.mark.parametrize("headroom", [1e-4, 0.3, 10, 500])
def test_mean_steps_to_pass_equal_the_plain_sum(shape, headroom):
    counts = np.arange(1, (headroom + 10 * np.sqrt(headroom) + 30) / shape + 2)
    plain = 1 + stats.gamma.cdf(headroom, counts * shape).sum()
    assert steps_to_pass(Gamma(shape, 1), np.array([headroom]))[0] == pytest.approx(plain, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("headroom", [5, 2e5])
def test_passage_under_power_law_shocks_matches_a_simulation(headroom):
    random = np.random.default_rng(2)
    life = ShockPassage(Shocks(Gamma(0.7, 1), rate=0.5, exponent=1.6), headroom, age=3)
    for share in (0.05, 0.5, 0.9):
        counts = random.poisson(0.5 * ((3 + life.quantile(share)) ** 1.6 - 3**1.6), 200_000)
        assert np.mean(random.gamma(0.7 * counts) > headroom) == pytest.approx(share, abs=0.004)
