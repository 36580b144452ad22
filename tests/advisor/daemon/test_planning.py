from datetime import UTC, datetime
from itertools import pairwise

import pytest

from advisor.config.terms import Terms
from advisor.daemon.planning import Demand, Planner, is_due

HOUR, DAY = 3600, 86_400
NOON = datetime(2026, 1, 5, 12, tzinfo=UTC).timestamp()
NIGHTS = Terms(window="02:00-04:00 UTC")


def call(wait, *, life="a", policy="risk", terms=None, group=""):
    return Demand(NOON + wait, policy, "memory", life, terms or Terms(), group, age=10 * DAY)


def times(*calls):
    """The restart time, from noon, after each of successive calls for one target."""
    planner = Planner()
    return [planner.plan({"web": each}, NOON)["web"].time - NOON for each in calls]


def test_a_wobble_leaves_the_time_alone_but_a_real_change_moves_it():
    assert times(call(1000), call(1100), call(990), call(800), call(2000)) == [1000, 1000, 1000, 800, 2000]


def test_nothing_is_kept_from_another_life_or_policy():
    assert times(call(1000), call(1100, life="b"), call(1200, life="b", policy="interval")) == [
        1000,
        1100,
        1200,
    ]


def test_what_is_due_stays_due_until_the_danger_has_clearly_passed():
    assert times(call(0), call(HOUR), call(5 * DAY)) == [0, 0, 5 * DAY]


def test_a_restart_goes_in_the_last_window_before_its_deadline():
    plan = Planner().plan({"web": call(2 * DAY, terms=NIGHTS)}, NOON)["web"]
    assert DAY + 14 * HOUR <= plan.time - NOON < DAY + 16 * HOUR
    assert not plan.cannot_wait
    due = [is_due(plan, NIGHTS.window, now) for now in (NOON, plan.time, plan.time + 3 * HOUR, plan.deadline)]
    assert due == [False, True, False, True]


def test_a_deadline_before_the_next_window_cannot_wait():
    plan = Planner().plan({"web": call(HOUR, terms=NIGHTS)}, NOON)["web"]
    assert (plan.time, plan.cannot_wait) == (NOON + HOUR, True)


def test_an_alert_level_that_is_passed_waits_for_the_window_that_it_allowed_for():
    plan = Planner().plan({"web": call(0, policy="threshold", terms=NIGHTS)}, NOON)["web"]
    assert 14 * HOUR <= plan.time - NOON < 16 * HOUR
    assert not plan.cannot_wait


def test_identical_replicas_get_spaced_slots_that_hold_still():
    planner, calls = Planner(), {name: call(DAY, group="web") for name in "abcd"}
    plans = planner.plan(calls, NOON)
    slots = sorted(plan.time for plan in plans.values())
    assert [later - earlier for earlier, later in pairwise(slots)] == pytest.approx([300] * 3)
    assert slots[-1] <= NOON + DAY
    assert planner.plan(calls, NOON + HOUR) == plans
