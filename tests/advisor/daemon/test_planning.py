from datetime import UTC, datetime
from itertools import pairwise

import pytest

from advisor.config.advice import AdviceKeys
from advisor.core.advice import Advice
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.daemon.planning import Demand, Lead, Planner, demand_of, is_due

HOUR, DAY = 3600, 86_400
NOON = datetime(2026, 1, 5, 12, tzinfo=UTC).timestamp()
NIGHTS = AdviceKeys(window="02:00-04:00 UTC")


def demand(wait, *, life="a", policy="risk", keys=None, group=""):
    return Demand(NOON + wait, policy, "memory", life, keys or AdviceKeys(), group, age=10 * DAY)


def times(*demands):
    """The restart time, from noon, after each of successive demands for one target."""
    planner = Planner()
    return [planner.plan({"web": each}, NOON)["web"].time - NOON for each in demands]


def test_a_wobble_leaves_the_time_alone_but_a_real_change_moves_it():
    assert times(demand(1000), demand(1100), demand(990), demand(800), demand(2000)) == [
        1000,
        1000,
        1000,
        800,
        2000,
    ]


def test_nothing_is_kept_from_another_life_or_policy():
    assert times(demand(1000), demand(1100, life="b"), demand(1200, life="b", policy="interval")) == [
        1000,
        1100,
        1200,
    ]


def test_what_is_due_stays_due_until_the_danger_has_clearly_passed():
    assert times(demand(0), demand(HOUR), demand(5 * DAY)) == [0, 0, 5 * DAY]


def test_a_restart_goes_in_the_last_window_before_its_deadline():
    plan = Planner().plan({"web": demand(2 * DAY, keys=NIGHTS)}, NOON)["web"]
    assert DAY + 14 * HOUR <= plan.time - NOON < DAY + 16 * HOUR
    assert not plan.cannot_wait
    due = [is_due(plan, NIGHTS.window, now) for now in (NOON, plan.time, plan.time + 3 * HOUR, plan.deadline)]
    assert due == [False, True, False, True]


def test_a_deadline_before_the_next_window_cannot_wait():
    plan = Planner().plan({"web": demand(HOUR, keys=NIGHTS)}, NOON)["web"]
    assert (plan.time, plan.cannot_wait) == (NOON + HOUR, True)


def test_an_alert_level_that_is_passed_waits_for_the_window_that_it_allowed_for():
    plan = Planner().plan({"web": demand(0, policy="threshold", keys=NIGHTS)}, NOON)["web"]
    assert 14 * HOUR <= plan.time - NOON < 16 * HOUR
    assert not plan.cannot_wait


def test_identical_replicas_get_spaced_slots_that_hold_still():
    planner, demands = Planner(), {name: demand(DAY, group="web") for name in "abcd"}
    plans = planner.plan(demands, NOON)
    slots = sorted(plan.time for plan in plans.values())
    assert [later - earlier for earlier, later in pairwise(slots)] == pytest.approx([300] * 3)
    assert slots[-1] <= NOON + DAY
    assert planner.plan(demands, NOON + HOUR) == plans


def margin(life, lead, *, advise_every, policy="risk", slack=0.0, quiet=0.0):
    """How long before an even leak's crash it is due, if each advice names the very last moment."""
    planner, keys = Planner(), AdviceKeys()
    for now in range(0, life, 15):
        as_of = now - now % advise_every
        left = life - as_of
        advice = Advice(
            verdict="aging",
            reason="",
            level=as_of,
            limit=life,
            growth_per_second=1,
            crash_in_seconds=left,
            restart_in_seconds=max(left - slack, 0),
            age_seconds=quiet + as_of,
            policy=policy,
        )
        index = IndexStatus("memory", advice=advice, as_of=NOON + as_of)
        asked = demand_of(TargetStatus(name="web", indices=[index], life="a"), keys, NOON + now, lead)
        if is_due(planner.plan({"web": asked}, NOON + now)["web"], (), NOON + now, 15):
            return life - now
    return 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("life", "lead", "promised"),
    [
        (DAY, Lead(300), 0.015 * DAY),
        (2 * HOUR, Lead(300), 300),
        (DAY, Lead(300, wanted=HOUR), HOUR),
        (DAY, Lead(300, wanted=60), 0.015 * DAY),
        (2 * HOUR, Lead(300, wanted=600, preparation=120), 720),
    ],
    ids=["1.5% of the life", "one round of advice", "a longer lead", "a shorter lead", "a before command"],
)
def test_an_even_leak_is_restarted_with_the_promised_margin(life, lead, promised):
    assert promised <= margin(life, lead, advise_every=300) <= promised + 30


def test_a_quiet_year_before_the_leak_does_not_widen_the_margin():
    assert margin(DAY, Lead(300), advise_every=300, quiet=365 * DAY) == pytest.approx(0.015 * DAY, abs=30)


def test_a_policy_that_leaves_more_than_the_margin_is_not_moved():
    assert margin(DAY, Lead(300), advise_every=300, slack=2 * HOUR) == pytest.approx(2 * HOUR, abs=30)


def test_the_lead_applies_under_every_policy():
    early = margin(DAY, Lead(300, wanted=600), advise_every=300, policy="interval", slack=HOUR)
    assert early == pytest.approx(HOUR + 600, abs=30)
