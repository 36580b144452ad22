import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from advisor.analysis.history import History
from advisor.analysis.lifetime.advice import advise_from_lives
from advisor.core.settings import Settings
from estimators.distributions import Weibull
from policies.costs import Costs
from policies.interval import cheapest_interval
from policies.table import POLICIES, Checkpoints
from tests.support.lives import Past, advised, subject_of

HOUR = 3600.0
LIFE_POLICIES = [name for name, policy in POLICIES.items() if policy.by_lifetime]
RISK = Settings()
CHECKPOINTS = Checkpoints(every=HOUR, takes=60)


def crashes(hours, **more):
    return [Past(HOUR * float(length), True, **more) for length in hours]


CLOSE = crashes([90, 100, 110, 95, 80])


@pytest.mark.slow
@pytest.mark.parametrize("count", [5, 10])
@pytest.mark.parametrize(
    "truth",
    [stats.weibull_min(2, scale=100), stats.weibull_min(5, scale=100), stats.lognorm(0.3, scale=100)],
    ids=["mild aging", "sharp aging", "lognormal"],
)
def test_the_stated_risk_holds_with_a_few_lives(truth, count):
    random = np.random.default_rng(count)
    records = (advised(crashes(truth.rvs(count, random)), 0, RISK) for _ in range(120))
    ages = [advice.restart_age_seconds / HOUR for advice in records if advice.verdict == "aging"]
    assert len(ages) > 30
    assert truth.cdf(ages).mean() < 0.05
    assert np.median(ages) > (0.4 if count == 10 else 0.2) * truth.ppf(0.05)


@pytest.mark.slow
def test_the_stated_risk_holds_when_the_advice_is_followed():
    random, late = np.random.default_rng(1), []
    for _ in range(8):
        past = crashes(100 * random.weibull(4, 5))
        for ends in 100 * HOUR * random.weibull(4, 40):
            restart = advised(past, 0, RISK).restart_age_seconds or np.inf
            past.append(Past(min(ends, restart), ends < restart))
            late.append(stats.weibull_min.cdf(restart, 4, scale=100 * HOUR) if restart < np.inf else np.nan)
    assert np.isnan(late).mean() < 0.1
    assert 0.01 < np.nanmean(late) < 0.05


@pytest.mark.slow
def test_crashes_at_random_seldom_pass_for_aging():
    random = np.random.default_rng(2)
    verdicts = [advised(crashes(random.exponential(9, 8)), 0, RISK).verdict for _ in range(400)]
    assert verdicts.count("aging") < 0.08 * 400


@pytest.mark.parametrize(
    ("past", "age", "verdict", "why"),
    [
        ([], 0, "learning", "No life has ended in a crash"),
        ([Past(24 * HOUR, False)] * 10, 60, "learning", "No life has ended in a crash"),
        (crashes([5, 6, 0]), 60, "learning", "only 2 crashes"),
        (crashes([3, 40, 9, 100, 22]), 60, "stable", "do not show the risk rising"),
        (crashes([0.001, 0.0011, 0.0012]), 9 * HOUR, "learning", "has far outlasted its 3 crashes"),
        (CLOSE, 2000 * HOUR, "stable", "has far outlasted its 5 crashes"),
    ],
    ids=["no lives", "a timer", "too few", "at random", "an old crash loop", "long outlived"],
)
def test_age_gives_no_reason_to_restart_and_says_why(past, age, verdict, why):
    advice = advised(past, age, RISK)
    assert (advice.verdict, advice.restart_in_seconds, advice.due) == (verdict, None, False)
    assert why in advice.reason
    assert "age gives no reason to restart" in advice.reason


def test_a_crash_loop_does_not_hide_aging():
    plain, looped = (advised(past, 0, RISK) for past in (CLOSE, CLOSE + crashes([0.001] * 30)))
    assert looped.restart_age_seconds == pytest.approx(plain.restart_age_seconds, rel=0.02)


def test_identical_lives_are_restarted_shortly_before_their_end():
    assert 22 * HOUR < advised(crashes([24] * 5), 0, RISK).restart_age_seconds < 24 * HOUR


@pytest.mark.slow
def test_an_old_life_gets_the_wait_that_plan_gives_for_its_age():
    past = crashes(100 * np.random.default_rng(5).weibull(3, 3000))
    for age in (20, 60, 110):
        wait = 100 * ((age / 100) ** 3 - np.log(0.95)) ** (1 / 3) - age
        assert advised(past, age * HOUR, RISK).restart_in_seconds == pytest.approx(wait * HOUR, rel=0.08)


@pytest.mark.parametrize("first", [0, 85 * HOUR])
def test_the_time_holds_still_once_it_was_given_and_then_falls_due(first):
    given = advised(CLOSE, first, RISK)
    restart = first + given.restart_in_seconds
    near = advised(CLOSE, restart - 60, RISK, previous=given.status)
    assert (near.restart_in_seconds, near.due) == (pytest.approx(60), False)
    assert advised(CLOSE, restart - 60, replace(RISK, interval=HOUR), previous=given.status).due
    assert advised(CLOSE, 1.05 * restart, RISK, previous=near.status).due
    assert not advised(CLOSE, 1.05 * restart, RISK).due


def test_the_next_life_starts_from_the_fresh_rule():
    old, fresh = advised(CLOSE, 85 * HOUR, RISK), advised(CLOSE, 0, RISK)
    assert "and later ones at an uptime of" in old.reason
    carried = replace(old.status, cycle=old.status.cycle.for_life(old.status.as_of))
    assert advised(CLOSE, HOUR, RISK, previous=carried).restart_in_seconds == pytest.approx(
        fresh.restart_in_seconds - HOUR
    )


def test_the_fit_and_each_policy_stand_beside_never_restarting():
    past = [
        *crashes(100 * np.random.default_rng(6).weibull(3, 2000), downtime=900),
        Past(HOUR, False, downtime=30),
    ]
    status = advised(past, 0, RISK).status
    assert status.fit.model == "weibull"
    assert status.fit.parameters == pytest.approx(
        {"shape": 3, "scale_seconds": 100 * HOUR, "mean_seconds": 89.3 * HOUR}, rel=0.05
    )
    rows = {row.policy: row for row in status.expected}
    assert list(rows) == ["risk", "interval", "never"]
    assert rows["never"].cost_per_second == pytest.approx(900 / (89.3 * HOUR), rel=0.03)
    assert 1 - rows["never"].availability == pytest.approx(900 / (89.3 * HOUR + 900), rel=0.03)
    assert rows["risk"].crash_probability == pytest.approx(0.05)
    assert min(rows.values(), key=lambda row: row.cost_per_second).policy == "interval"


def dying_by_requests(served_now, resets=True):
    """Twelve lives of about a million requests at different loads, and a present one at 10 a second."""
    random = np.random.default_rng(7)
    totals, loads = 1e6 * random.weibull(10, 12), random.permutation(np.geomspace(2, 9, 12))
    subject = subject_of([Past(seconds, True) for seconds in totals / loads], served_now / 10)
    ages = [np.linspace(0, (life.ended or subject.now) - life.started, 50)[1:] - 1 for life in subject.lives]
    times = np.concatenate([life.started + age for life, age in zip(subject.lives, ages, strict=True)])
    before = np.zeros(13) if resets else np.append(0, np.cumsum(totals))
    served = np.concatenate(
        [start + load * age for start, load, age in zip(before, [*loads, 10], ages, strict=True)]
    )
    return replace(
        subject, counters={"requests": History(times, served), "busy_seconds": History(times, served / 100)}
    )


@pytest.mark.parametrize("resets", [True, False])
def test_a_target_can_age_by_its_requests(resets):
    subject = dying_by_requests(200_000, resets)
    by_time, by_work = (advise_from_lives(subject, Settings(clock=clock)) for clock in (None, "work"))
    assert (by_time.fit.clock, by_time.fit.favoured_clock, by_work.fit.clock) == ("time", "work", "work")
    assert 'set clock = "work"' in by_time.advice.reason
    count = by_work.expected[0].restart_after_requests
    assert 0.55e6 < count < 1e6 * (-np.log(0.95)) ** 0.1 * 1.05
    assert f"after {count // 1000}," in by_work.advice.reason
    late = replace(dying_by_requests(1.02 * count, resets), previous={"age": by_work})
    assert advise_from_lives(late, Settings(clock="work")).advice.due


def test_a_target_that_does_not_fail_while_idle_ages_by_its_busy_time():
    status = advise_from_lives(dying_by_requests(200_000), Settings(fails_when_idle=False))
    assert status.fit.clock == "busy"
    assert status.fit.parameters["scale_seconds"] == pytest.approx(10_000, rel=0.1)
    assert "of busy time" in status.advice.reason


def test_a_clock_that_was_not_recorded_gives_way_to_uptime_and_says_so():
    advice = advised(CLOSE, 0, Settings(clock="work"))
    assert advice.restart_in_seconds == advised(CLOSE, 0, RISK).restart_in_seconds
    assert "so this goes by uptime" in advice.reason


def test_measured_downtimes_serve_as_costs_unless_the_config_gives_some():
    past = crashes(100 * np.random.default_rng(3).weibull(3, 400), downtime=900)
    past.append(Past(HOUR, False, downtime=30))
    for settings, costs in (
        (Settings(policy="interval"), Costs(30, 900)),
        (Settings(policy="interval", restart_cost=1, crash_cost=3), Costs(1, 3)),
    ):
        best = cheapest_interval(Weibull(3, 100 * HOUR), costs).restart_after
        assert advised(past, 0, settings).restart_age_seconds == pytest.approx(best, rel=0.1)


def test_a_crash_as_cheap_as_a_restart_is_not_worth_avoiding():
    past = [*crashes([90, 100, 110, 95], downtime=2), Past(HOUR, False, downtime=2)]
    advice = advised(past, 0, Settings(policy="interval"))
    assert (advice.verdict, advice.restart_in_seconds) == ("aging", None)
    assert "Set crash_cost" in advice.reason


@pytest.mark.slow
def test_many_lives_that_are_not_weibull_get_a_distribution_that_fits():
    truth = stats.lognorm(0.5, scale=100)
    advice = advised(crashes(truth.rvs(500, np.random.default_rng(4))), 0, RISK)
    assert truth.cdf(advice.restart_age_seconds / HOUR) == pytest.approx(0.05, abs=0.02)


def test_the_discounted_wait_counts_from_where_growth_begins():
    past = [
        Past(HOUR * (at + 100 + more), True, HOUR * at) for at, more in [(9, 0), (70, 8), (30, -9), (5, 4)]
    ]
    settings = Settings(policy="discounted")
    assert advised(past, 50 * HOUR, settings).restart_in_seconds is None
    early, late = (advised(past, HOUR * (at + 1), settings, onset=HOUR * at) for at in (20, 45))
    assert 30 * HOUR < early.restart_in_seconds < 91 * HOUR
    assert late.restart_in_seconds == pytest.approx(early.restart_in_seconds, rel=0.05)


def test_after_a_long_healthy_time_a_random_crash_is_avoided_at_once():
    past = [Past(HOUR * (300 + more), True, 300 * HOUR) for more in (1, 30, 4, 12, 2)]
    assert advised(past, 281 * HOUR, Settings(policy="discounted"), onset=280 * HOUR).due


def test_restarts_do_not_stand_in_for_checkpoints():
    advice = advised(CLOSE, 0, Settings(policy="checkpoint", checkpoint=CHECKPOINTS))
    assert advice.policy == "checkpoint"
    assert 10 * HOUR < advice.restart_age_seconds < 80 * HOUR


@pytest.mark.slow
def test_the_advice_unpickles_without_numpy():
    script = "import pickle, sys; pickle.load(sys.stdin.buffer); assert 'numpy' not in sys.modules"
    for policy in LIFE_POLICIES:
        advice = advised(CLOSE, HOUR, Settings(policy=policy, checkpoint=CHECKPOINTS)).status
        subprocess.run([sys.executable, "-c", script], input=pickle.dumps(advice), check=True)


_SECONDS = st.floats(0, 1e8) | st.floats(90, 110) | st.sampled_from([0.0, 1e-3, 100.0])


@pytest.mark.slow
@given(
    st.lists(
        st.builds(Past, _SECONDS, st.booleans(), st.none() | _SECONDS, st.none() | _SECONDS), max_size=12
    ),
    st.lists(st.floats(90, 110), max_size=6),
    _SECONDS,
    st.sampled_from(LIFE_POLICIES),
)
def test_any_record_gets_an_answer_that_hangs_together(past, close, age, policy):
    past += [Past(seconds, True, seconds / 2) for seconds in close]
    advice = advised(past, age, Settings(policy=policy, checkpoint=CHECKPOINTS), onset=age / 2)
    assert advice.reason.endswith(".")
    assert advice.restart_in_seconds is None or (advice.verdict == "aging" and advice.restart_in_seconds >= 0)
    if advice.verdict == "aging":
        assert 0 <= advice.crash_earliest_seconds <= advice.crash_in_seconds <= advice.crash_latest_seconds
