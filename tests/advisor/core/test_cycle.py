from dataclasses import replace

import pytest

from advisor.core.cycle import Cycle

BUSY, QUIET = {"requests": 6000, "in_flight": 3}, {"requests": 6000, "in_flight": 0}


def cycle(policy):
    requests, wait = 5000 if "count" in policy else None, 250 if "idle" in policy else None
    return Cycle(started=0, age=1000, restart_at=1000, requests=requests, longest_wait=wait)


def test_the_time_policy_is_due_at_the_last_chance_before_its_time():
    assert not cycle("time").is_due(980, BUSY, interval=15)
    assert cycle("time").is_due(990, BUSY, interval=15)


def test_the_count_policy_goes_by_the_counter_and_not_by_the_clock():
    assert cycle("count").is_due(600, BUSY)
    assert not cycle("count").is_due(2000, {"requests": 4999})


@pytest.mark.parametrize("policy", ["time_idle", "count_idle"])
class TestTheWaitForAQuietMoment:
    def test_it_begins_at_the_threshold(self, policy):
        assert not cycle(policy).is_due(900, QUIET | {"requests": 4500})

    def test_it_ends_when_nothing_is_in_flight(self, policy):
        assert not cycle(policy).is_due(1100, BUSY)
        assert cycle(policy).is_due(1100, QUIET)

    def test_it_ends_before_the_crash_risk_deadline(self, policy):
        assert not cycle(policy).is_due(1100, BUSY, deadline=1120, interval=15)
        assert cycle(policy).is_due(1110, BUSY, deadline=1120, interval=15)

    def test_it_ends_if_no_quiet_moment_comes(self, policy):
        assert cycle(policy).is_due(1250, BUSY)

    def test_a_failed_scrape_is_no_quiet_moment(self, policy):
        assert not cycle(policy).is_due(1100, {})

    def test_what_is_always_in_flight_does_not_count(self, policy):
        assert replace(cycle(policy), idle_level=3).is_due(1100, BUSY)


def test_the_rule_moves_to_the_next_life():
    moved = cycle("count_idle").for_life(4000)
    assert (moved.restart_at, moved.longest_wait, moved.requests) == (5000, 250, 5000)
