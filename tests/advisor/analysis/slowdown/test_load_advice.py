from dataclasses import replace

import pytest

from advisor.core.load import LoadAdvice, for_life, is_due

BUSY, QUIET = {"requests": 6000, "in_flight": 3}, {"requests": 6000, "in_flight": 0}


def advice(policy):
    return LoadAdvice(
        verdict="aging",
        reason="",
        policy=policy,
        as_of=500,
        started=0,
        restart_at=1000,
        restart_after_seconds=1000,
        restart_after_requests=5000,
        wait_until=1250 if policy.endswith("_idle") else None,
    )


def test_the_time_policy_is_due_at_the_last_chance_before_its_time():
    assert not is_due(advice("time"), 980, BUSY, interval=15)
    assert is_due(advice("time"), 990, BUSY, interval=15)


def test_the_count_policy_goes_by_the_counter_and_not_by_the_clock():
    assert is_due(advice("count"), 600, BUSY)
    assert not is_due(advice("count"), 2000, {"requests": 4999})


@pytest.mark.parametrize("policy", ["time_idle", "count_idle"])
class TestTheWaitForAQuietMoment:
    def test_it_begins_at_the_threshold(self, policy):
        assert not is_due(advice(policy), 900, QUIET | {"requests": 4500})

    def test_it_ends_when_nothing_is_in_flight(self, policy):
        assert not is_due(advice(policy), 1100, BUSY)
        assert is_due(advice(policy), 1100, QUIET)

    def test_it_ends_before_the_crash_risk_deadline(self, policy):
        assert not is_due(advice(policy), 1100, BUSY, deadline=1120, interval=15)
        assert is_due(advice(policy), 1110, BUSY, deadline=1120, interval=15)

    def test_it_ends_if_no_quiet_moment_comes(self, policy):
        assert is_due(advice(policy), 1250, BUSY)

    def test_a_failed_scrape_is_no_quiet_moment(self, policy):
        assert not is_due(advice(policy), 1100, {})

    def test_what_is_always_in_flight_does_not_count(self, policy):
        assert is_due(replace(advice(policy), idle_level=3), 1100, BUSY)


def test_a_service_that_needs_no_restart_is_never_due():
    assert not is_due(replace(advice("count_idle"), restart_at=None), 1e9, QUIET)


def test_the_plan_moves_to_the_next_life():
    moved = for_life(advice("time_idle"), 4000)
    assert (moved.restart_at, moved.wait_until, moved.restart_after_requests) == (5000, 5250, 5000)
