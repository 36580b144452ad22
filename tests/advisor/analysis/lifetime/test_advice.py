import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from advisor.analysis.lifetime.advice import advise_from_lives
from advisor.analysis.lifetime.terms import PastLife
from advisor.core.settings import Settings
from estimators.laws import Weibull
from policies.costs import Costs
from policies.interval import cheapest_interval
from policies.table import POLICIES, Checkpoints

HOUR = 3600.0
LIFE_POLICIES = [name for name, policy in POLICIES.items() if policy.by_lifetime]
RISK = Settings()
CHECKPOINTS = Checkpoints(every=HOUR, takes=60)


def crashes(hours, **more):
    return [PastLife(HOUR * float(length), True, **more) for length in hours]


WORN = crashes([90, 100, 110, 95, 80])


@pytest.mark.parametrize("count", [5, 10])
@pytest.mark.parametrize(
    "truth",
    [stats.weibull_min(2, scale=100), stats.weibull_min(5, scale=100), stats.lognorm(0.3, scale=100)],
    ids=["mild wear", "sharp wear", "lognormal"],
)
def test_the_stated_risk_holds_with_a_few_lives(truth, count):
    random = np.random.default_rng(count)
    advised = (advise_from_lives(crashes(truth.rvs(count, random)), 0, RISK) for _ in range(200))
    ages = [advice.restart_age_seconds / HOUR for advice in advised if advice.verdict == "aging"]
    assert len(ages) > 60
    assert truth.cdf(ages).mean() < 0.065
    assert np.median(ages) > 0.5 * truth.ppf(0.05)


def test_the_stated_risk_holds_when_the_advice_is_followed():
    random, late = np.random.default_rng(1), []
    for _ in range(8):
        past = crashes(100 * random.weibull(4, 5))
        for ends in 100 * HOUR * random.weibull(4, 40):
            restart = advise_from_lives(past, 0, RISK).restart_age_seconds or np.inf
            past.append(PastLife(min(ends, restart), ends < restart))
            late.append(stats.weibull_min.cdf(restart, 4, scale=100 * HOUR) if restart < np.inf else np.nan)
    assert np.isnan(late).mean() < 0.1
    assert 0.02 < np.nanmean(late) < 0.065


def test_crashes_at_random_seldom_pass_for_aging():
    random = np.random.default_rng(2)
    verdicts = [advise_from_lives(crashes(random.exponential(9, 8)), 0, RISK).verdict for _ in range(400)]
    assert verdicts.count("aging") < 0.08 * 400


@pytest.mark.parametrize(
    ("past", "age", "verdict", "why"),
    [
        ([], 0, "learning", "No life has ended in a crash"),
        ([PastLife(24 * HOUR, False)] * 10, 60, "learning", "No life has ended in a crash"),
        (crashes([5, 6, 0]), 60, "learning", "only 2 crashes"),
        (crashes([3, 40, 9, 100, 22]), 60, "stable", "do not show the risk rising"),
        (crashes([0.001, 0.0011, 0.0012]), 9 * HOUR, "learning", "right after a start"),
        (WORN, 2000 * HOUR, "stable", "do not show the risk rising"),
    ],
    ids=["no lives", "a timer", "too few", "at random", "an old crash loop", "long outlived"],
)
def test_age_gives_no_reason_to_restart_and_says_why(past, age, verdict, why):
    advice = advise_from_lives(past, age, RISK)
    assert (advice.verdict, advice.restart_in_seconds, advice.due) == (verdict, None, False)
    assert why in advice.reason
    assert "age gives no reason to restart" in advice.reason


def test_a_crash_loop_does_not_hide_wear():
    plain, looped = (advise_from_lives(past, 0, RISK) for past in (WORN, WORN + crashes([0.001] * 30)))
    assert looped.restart_age_seconds == pytest.approx(plain.restart_age_seconds, rel=0.02)


def test_identical_lives_are_restarted_shortly_before_their_end():
    assert 22 * HOUR < advise_from_lives(crashes([24] * 5), 0, RISK).restart_age_seconds < 24 * HOUR


def test_the_time_holds_still_as_the_life_ages_and_then_falls_due():
    restart = advise_from_lives(WORN, 0, RISK).restart_age_seconds
    near = advise_from_lives(WORN, restart - HOUR, RISK)
    assert near.restart_age_seconds == restart
    assert not near.due
    assert advise_from_lives(WORN, restart - HOUR, replace(RISK, interval=24 * HOUR)).due
    assert advise_from_lives(WORN, 1.05 * restart, RISK).due


def test_measured_downtimes_serve_as_costs_unless_the_config_gives_some():
    past = crashes(100 * np.random.default_rng(3).weibull(3, 400), downtime=900)
    past.append(PastLife(HOUR, False, downtime=30))
    for question, costs in (
        (Settings(policy="interval"), Costs(30, 900)),
        (Settings(policy="interval", restart_cost=1, crash_cost=3), Costs(1, 3)),
    ):
        best = cheapest_interval(Weibull(3, 100 * HOUR), costs).restart_after
        assert advise_from_lives(past, 0, question).restart_age_seconds == pytest.approx(best, rel=0.1)


def test_a_crash_as_cheap_as_a_restart_is_not_worth_avoiding():
    past = [*crashes([90, 100, 110, 95], downtime=2), PastLife(HOUR, False, downtime=2)]
    advice = advise_from_lives(past, 0, Settings(policy="interval"))
    assert (advice.verdict, advice.restart_in_seconds) == ("aging", None)
    assert "Set crash_cost" in advice.reason


def test_many_lives_that_are_not_weibull_get_a_law_that_fits():
    truth = stats.lognorm(0.5, scale=100)
    advice = advise_from_lives(crashes(truth.rvs(500, np.random.default_rng(4))), 0, RISK)
    assert truth.cdf(advice.restart_age_seconds / HOUR) == pytest.approx(0.05, abs=0.02)


def test_the_discounted_wait_counts_from_where_growth_begins():
    past = [
        PastLife(HOUR * (at + 100 + more), True, HOUR * at)
        for at, more in [(9, 0), (70, 8), (30, -9), (5, 4)]
    ]
    question = Settings(policy="discounted")
    assert advise_from_lives(past, 50 * HOUR, question).restart_in_seconds is None
    early, late = (advise_from_lives(past, HOUR * (at + 1), question, onset=HOUR * at) for at in (20, 45))
    assert 30 * HOUR < early.restart_in_seconds < 91 * HOUR
    assert late.restart_in_seconds == pytest.approx(early.restart_in_seconds, rel=0.05)


def test_after_a_long_healthy_time_a_random_crash_is_avoided_at_once():
    past = [PastLife(HOUR * (300 + more), True, 300 * HOUR) for more in (1, 30, 4, 12, 2)]
    assert advise_from_lives(past, 281 * HOUR, Settings(policy="discounted"), onset=280 * HOUR).due


def test_restarts_do_not_stand_in_for_checkpoints():
    advice = advise_from_lives(WORN, 0, Settings(policy="checkpoint", checkpoint=CHECKPOINTS))
    assert advice.policy == "checkpoint"
    assert 10 * HOUR < advice.restart_age_seconds < 80 * HOUR


def test_the_advice_unpickles_without_numpy():
    script = "import pickle, sys; pickle.load(sys.stdin.buffer); assert 'numpy' not in sys.modules"
    for policy in LIFE_POLICIES:
        advice = advise_from_lives(WORN, HOUR, Settings(policy=policy, checkpoint=CHECKPOINTS))
        subprocess.run([sys.executable, "-c", script], input=pickle.dumps(advice), check=True)


_SECONDS = st.floats(0, 1e8) | st.floats(90, 110) | st.sampled_from([0.0, 1e-3, 100.0])


@given(
    st.lists(
        st.builds(PastLife, _SECONDS, st.booleans(), st.none() | _SECONDS, st.none() | _SECONDS), max_size=12
    ),
    st.lists(st.floats(90, 110), max_size=6),
    _SECONDS,
    st.sampled_from(LIFE_POLICIES),
)
def test_any_record_gets_an_answer_that_hangs_together(past, worn, age, policy):
    past += [PastLife(seconds, True, seconds / 2) for seconds in worn]
    advice = advise_from_lives(past, age, Settings(policy=policy, checkpoint=CHECKPOINTS), onset=age / 2)
    assert advice.reason.endswith(".")
    assert advice.restart_in_seconds is None or (advice.verdict == "aging" and advice.restart_in_seconds >= 0)
    if advice.verdict == "aging":
        assert 0 <= advice.crash_earliest_seconds <= advice.crash_in_seconds <= advice.crash_latest_seconds
