import numpy as np
import pytest
from scipy import stats

from estimators.hazard import fit_hazard
from estimators.lives import Lives

CLOSE = [90, 100, 110, 95, 80]


@pytest.mark.slow
@pytest.mark.parametrize(("shape", "records"), [(1.5, 1500), (3, 400), (8, 300)])
def test_a_stated_risk_holds_from_five_lives_at_any_age(shape, records):
    truth, grid = stats.weibull_min(shape), np.geomspace(1e-3, 5, 400)
    drawn = truth.rvs((records, 5), np.random.default_rng(7))
    advised = [-life.log_survival(grid) for one in drawn if (life := fit_hazard(Lives.of(one)).cautious)]
    assert len(advised) > 200
    ages = truth.ppf([0, 0.2, 0.5, 0.8])
    ends = [np.interp(np.interp(ages, grid, total) - np.log(0.95), total, grid) for total in advised]
    late = (1 - truth.sf(ends) / truth.sf(ages)).mean(axis=0)
    assert late[0] < 0.05 + 0.12 / np.sqrt(len(advised))  # Two standard errors of this sample.
    assert 0.01 < late.min() < late.max() < 0.06


def test_with_many_lives_the_cautious_lifetime_is_the_true_one():
    truth = stats.weibull_min(3, scale=50)
    found = fit_hazard(Lives.of(truth.rvs(3000, np.random.default_rng(1))))
    assert (found.kind, found.fitted.shape) == ("weibull", pytest.approx(3, rel=0.05))
    assert found.cautious.quantile([0.05, 0.5, 0.95]) == pytest.approx(truth.ppf([0.05, 0.5, 0.95]), rel=0.04)


def test_the_present_life_counts_against_aging_only_once_it_has_outlived_the_rest():
    fresh, old, outlived = (fit_hazard(Lives.of(CLOSE), age) for age in (0, 115, 2000))
    assert (fresh.verdict, old.verdict, outlived.verdict) == ("aging", "aging", "stable")
    assert old.p_value > fresh.p_value
    assert old.cautious.quantile(0.05) == fresh.cautious.quantile(0.05)
