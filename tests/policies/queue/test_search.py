import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from estimators.distributions import Exponential, Weibull
from policies.queue.model import POLICIES
from policies.queue.search import Goal, best_plan
from policies.queue.solver import COUNT_AS_TIME, Solver
from tests.support.queues import BUSY, PAPER

SHORT = replace(PAPER, capacity=10, service=((0, 12), (20, 3)), failure=Weibull.from_mean(25, 2))


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["loss", "availability"])
@pytest.mark.parametrize("policy", POLICIES)
def test_no_other_threshold_is_better(policy, objective):
    solver, goal = Solver(SHORT), Goal(objective)
    plan = best_plan(solver, policy, goal)
    others = plan.restart_after * np.array([0.1, 0.5, 0.8, 0.97, 1.03, 1.3, 2, 5])
    for other in (*(others.round() if policy.startswith("count") else others), math.inf):
        assert goal.score(solver.evaluate(policy, other)) >= goal.score(plan.cycle)


def test_the_most_available_age_is_that_of_age_replacement():
    failure = PAPER.failure
    expected = minimize_scalar(
        lambda age: (0.85 - 0.7 * failure.survival(age)) / failure.restricted_mean(age), bounds=(1, 1000)
    )
    plan = best_plan(Solver(PAPER), "time", Goal("availability"))
    assert plan.restart_after == pytest.approx(expected.x, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("failure", [Exponential(0.1), None])
def test_a_server_that_does_not_age_is_never_restarted(failure, policy):
    server = replace(SHORT, service=((0, 12),), failure=failure)
    assert best_plan(Solver(server), policy, Goal("loss")).restart_after is None


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_a_bound_on_the_response_time_brings_the_restart_forward_to_just_meet_it(policy):
    solver = Solver(SHORT)
    free = best_plan(solver, policy, Goal("availability"))
    bound = 0.8 * free.cycle.response_time
    plan = best_plan(solver, policy, Goal("availability", bound))
    later = plan.restart_after + (1 if policy.startswith("count") else 0.01)
    assert plan.restart_after < free.restart_after
    assert plan.cycle.response_time <= bound < solver.evaluate(policy, later).response_time


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_a_bound_below_one_service_time_cannot_be_met(policy):
    solver = Solver(SHORT)
    plan = best_plan(solver, policy, Goal("loss", 0.05))
    assert 1 / 12 < plan.least_response_time < plan.cycle.response_time
    assert plan.restart_after == best_plan(solver, policy, Goal("loss")).restart_after


def test_a_free_restart_when_idle_is_taken_at_once():
    assert best_plan(Solver(replace(SHORT, restart=0)), "time_idle", Goal("loss")).restart_after == 0


def test_at_a_thousand_requests_a_second_the_count_is_what_the_best_time_serves():
    solver = Solver(BUSY)
    by_time, by_count = (best_plan(solver, policy, Goal("loss")) for policy in ("time", "count"))
    assert by_count.restart_after == pytest.approx(BUSY.arrival_rate * by_time.restart_after, rel=0.01)
    assert by_count.cycle.approximation == COUNT_AS_TIME
