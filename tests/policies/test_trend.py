"""The policies for a forecast, on an index that grows by 1 a second and overshoots by an exponential."""

from types import SimpleNamespace

import numpy as np
import pytest

from estimators.sampled import Sampled
from policies.costs import Costs
from policies.threshold import sampled_thresholds
from policies.trend import by_interval, by_risk, by_threshold

COSTS = Costs(restart=1, crash=10)
OVERSHOOTS = -np.log((np.arange(4000) + 0.5) / 4000)


def outlook(headroom, life=100.0):
    times = np.maximum(headroom - OVERSHOOTS, 0)
    return SimpleNamespace(
        interval=0.01,
        age=life - headroom,
        time_left=Sampled(times),
        whole_life=Sampled(life - headroom + times),
        thresholds=sampled_thresholds(OVERSHOOTS, 1, life, COSTS),
        time_to=lambda level: headroom + level,
        level_after=lambda wait: wait - headroom,
    )


def test_the_risk_policy_keeps_the_headroom_of_its_quantile():
    plan = by_risk(outlook(40), 0.05, COSTS)
    assert (plan.level, plan.wait) == pytest.approx((np.log(0.05), 40 + np.log(0.05)), abs=0.02)
    assert plan.weigh(np.array([plan.wait])) <= 0.05 + 1e-9
    assert (plan.due, by_risk(outlook(2.9), 0.05, COSTS).due) == (False, True)


@pytest.mark.parametrize("policy", [by_interval, by_threshold])
def test_the_cheapest_restart_is_where_the_hazard_meets_the_cost_rate(policy):
    """9 exp(-h) = 1 / (100 - h), to first order."""
    plan = policy(outlook(40), 0.05, COSTS)
    assert plan.level == pytest.approx(-np.log(9 * 93.3), abs=0.2)
    assert plan.weigh(plan.wait + np.array([-3, 0, 3])).argmin() == 1
