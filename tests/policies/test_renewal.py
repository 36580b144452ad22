import numpy as np
import pytest

from estimators.distributions import Weibull
from policies.costs import Costs
from policies.renewal import crash_share, long_run


@pytest.mark.parametrize("age", [60, None])
def test_the_long_run_is_that_of_a_simulated_service(age):
    ends = 100 * np.random.default_rng(1).weibull(2.5, 400_000)
    crashed, up = ends < (age or np.inf), np.minimum(ends, age or np.inf)
    cost, down = np.where(crashed, 20, 1), np.where(crashed, 5, 0.5)
    found = long_run(Weibull(2.5, 100), age, Costs(1, 20), downtimes=Costs(0.5, 5))
    assert found.cost_rate == pytest.approx(cost.sum() / up.sum(), rel=0.01)
    assert 1 - found.availability == pytest.approx(down.sum() / (up + down).sum(), rel=0.01)
    share = crash_share(np.array(found.crash_probability), Costs(1, 20))
    assert share == pytest.approx(cost[crashed].sum() / cost.sum(), rel=0.01)
