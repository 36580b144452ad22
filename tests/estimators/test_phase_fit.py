import numpy as np
import pytest
from scipy import stats

from estimators.distributions import Gamma, Lognormal, Weibull
from estimators.lives import Lives
from estimators.phase_em import Climber, Guess
from estimators.phase_fit import approximate, fit_phase_type
from estimators.phase_type import PhaseType


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning:phasedist")
def test_it_is_at_least_as_likely_as_phasedists_fit():
    import phasedist

    durations = np.random.default_rng(1).lognormal(0, 0.6, 100)
    peer = phasedist.fit(obs=durations, nphases=4, dtype="gencoxian", seed=1, itermax=200)
    fitted = fit_phase_type(Lives.of(durations), 4)
    assert Lives.of(durations).log_likelihood(fitted) >= peer.getloglik() - 1e-3
    assert fitted.survival(1.0) == pytest.approx(1 - peer.getdist().getcumprob(1.0), abs=0.05)


def test_each_step_reports_the_true_likelihood_and_never_lowers_it():
    random = np.random.default_rng(2)
    lives = Lives.of(random.weibull(0.7, 50), random.random(50) < 0.7)
    climber = Climber(lives.durations, 1.0 * lives.failed, 1.0 - lives.failed)
    guess, climbed = Guess(np.full(4, 0.25), np.array([0.3, 1, 8, 200])), []
    for _ in range(20):
        climbed.append(lives.log_likelihood(PhaseType(guess.initial, guess.rates)))
        guess = climber.step(guess)
        assert guess.log_likelihood == pytest.approx(climbed[-1])
    assert climbed == sorted(climbed)


def test_one_phase_is_the_censored_exponential():
    fitted = fit_phase_type(Lives.of([2, 3, 5, 10], [True, True, False, False]), 1)
    assert fitted.rates == pytest.approx([2 / 20])


def test_it_recovers_a_mixture_from_many_censored_lives_and_chooses_two_phases():
    random = np.random.default_rng(3)
    ends = random.exponential(1, 20_000) + random.exponential(1000, 20_000) * (random.random(20_000) < 0.4)
    fitted = fit_phase_type(Lives.of(np.minimum(ends, 1500), ends < 1500))
    assert fitted.initial == pytest.approx([0.4, 0.6], abs=0.02)
    assert fitted.rates == pytest.approx([0.001, 1], rel=0.05)


def test_an_erlang_density_is_recovered_with_its_own_number_of_phases():
    fitted = approximate(Gamma(3, 0.01))
    assert fitted.rates == pytest.approx([0.01] * 3, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("life", "phases"), [(Lognormal.from_mean_and_cv(5, 0.2), 100), (Weibull(2, 9), 10)])
def test_a_density_is_followed_closely_and_keeps_its_mean(life, phases):
    fitted, ages = approximate(life, phases), life.quantile(np.linspace(0.01, 0.99, 50))
    assert fitted.survival(ages) == pytest.approx(life.survival(ages), abs=0.003)
    assert fitted.mean() == pytest.approx(life.mean())


def test_identical_lives_get_the_least_variable_phase_type():
    assert fit_phase_type(Lives.of([4, 4, 4]), 8).rates == pytest.approx([2] * 8, rel=1e-3)


def test_too_many_phases_are_refused():
    with pytest.raises(ValueError, match="from 1 to 100"):
        fit_phase_type(Lives.of([1, 2]), 101)


def test_a_few_close_lives_get_a_long_chain_rather_than_an_exponential():
    durations = np.array([72.0, 96, 84, 60, 100])
    fitted = fit_phase_type(Lives.of(durations))
    assert len(fitted.rates) == round(stats.gamma.fit(durations, floc=0)[0])
    assert fitted.mean() == pytest.approx(durations.mean())
