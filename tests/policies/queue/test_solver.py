import math
from dataclasses import replace

import numpy as np
import pytest

from estimators.distributions import Constant, Exponential, Gamma, Lognormal, Weibull
from estimators.kaplan_meier import KaplanMeier
from estimators.lives import Lives
from estimators.phase_type import PhaseType
from policies.queue import solver as solving
from policies.queue.model import POLICIES, Server
from policies.queue.solver import COUNT_AS_TIME, MAX_EXACT_COUNT, Solver
from tests.support.queue_simulation import MEASURES, simulate
from tests.support.queues import BUSY, PAPER

SMALL = Server(
    arrival_rate=3,
    capacity=8,
    service=((0, 8), (15, 2.5)),
    failure=Weibull.from_mean(20, 2),
    repair=0.85,
    restart=0.15,
)
GENERAL = {
    "a table of rates": {"service": ((0, 5), (2, 9), (6, 8), (9, 3), (20, 4))},
    "thrashing": {"service_by_length": ((1, 1), (8, 0.5))},
    "three workers": {"service": ((0, 3), (15, 1)), "service_by_length": ((1, 1), (3, 3))},
    "a hazard that grows with the queue": {"hazard_by_length": ((0, 0.2), (8, 4))},
    "restarting below three": {"idle_below": 3},
    "no waiting room": {"capacity": 1},
    "overload": {"arrival_rate": 9, "capacity": 100},
    "no failures": {"failure": None},
    "lognormal": {"failure": Lognormal.from_mean_and_cv(15, 0.6), "fails_when_idle": False},
    "a falling hazard": {"failure": Gamma(0.6, 0.03)},
}


def agrees(server, policy, threshold, **options):
    cycle = Solver(server).evaluate(policy, threshold)
    for name, estimate in simulate(server, policy, threshold, cycles=20_000, **options).items():
        assert estimate.error < 0.02 * estimate.value
        assert getattr(cycle, name) == pytest.approx(estimate.value, abs=4 * estimate.error, rel=2e-4), name


def threshold_of(policy):
    return 30 if policy.startswith("count") else 10.0


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("case", GENERAL)
def test_it_agrees_with_a_simulation(case, policy):
    agrees(replace(SMALL, **GENERAL[case]), policy, threshold_of(policy))


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(
    "changed",
    [
        {"clock": "busy", "clock_weights": ((0, 0.3), (8, 3))},
        {
            "clock": "work",
            "service": ((0, 8), (45, 3.5)),
            "service_by_length": ((1, 1), (8, 0.8)),
            "failure": Weibull.from_mean(30, 2),
        },
    ],
    ids=["busy", "work"],
)
def test_weighted_clocks_agree_with_a_simulation_that_shares_them(changed, policy):
    agrees(replace(SMALL, **changed), policy, threshold_of(policy), shared_every=0.08)


def test_with_no_time_to_wait_the_wait_for_idle_is_the_plain_policy():
    plain = Solver(SMALL).evaluate("time", 12)
    assert Solver(SMALL, longest_wait=lambda _: 0).evaluate("time_idle", 12) == plain


def test_a_wait_that_never_sees_idle_ends_at_its_limit():
    swamped = replace(SMALL, arrival_rate=100, capacity=30)
    waited = Solver(swamped, longest_wait=lambda age: age / 2).evaluate("time_idle", 8)
    assert waited.loss_probability == pytest.approx(
        Solver(swamped).evaluate("time", 12).loss_probability, rel=1e-4
    )


@pytest.mark.slow
def test_a_real_server_loses_many_times_more_than_the_work_clock_promises():
    """Which is why advice for a live service rests on the time clock."""
    server = replace(PAPER, clock="work")
    promised = Solver(server).evaluate("time_idle", 36).loss_probability
    assert simulate(server, "time_idle", 36, cycles=1000)["loss_probability"].value > 5 * promised


@pytest.mark.parametrize(("load", "capacity"), [(0.5, 5), (1, 20), (1.3, 300), (0.999, 2000)])
def test_a_server_that_never_ages_is_the_mm1k_queue(load, capacity):
    server = replace(SMALL, arrival_rate=load, capacity=capacity, service=((0, 1),), failure=None)
    shares = float(load) ** np.arange(capacity + 1)
    shares /= shares.sum()
    cycle = Solver(server).evaluate("time", math.inf)
    assert cycle.loss_probability == pytest.approx(shares[-1], rel=1e-3)
    little = shares @ np.arange(capacity + 1) / (load * (1 - shares[-1]))
    assert cycle.response_time == pytest.approx(little, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("age", [5, 12, 40, math.inf])
@pytest.mark.parametrize(
    "failure",
    [
        Exponential(0.05),
        PhaseType([0.7, 0.3, 0], [0.1, 0.2, 0.3]),
        Weibull(0.5, 9),
        Weibull(25, 14),
        Constant(11),
        KaplanMeier(Lives.of([3, 8, 9, 30])),
        KaplanMeier(Lives.of(np.arange(1.5, 60))),
    ],
    ids=lambda failure: type(failure).__name__,
)
def test_availability_under_the_time_policy_is_that_of_age_replacement(failure, age):
    up, survived = float(failure.restricted_mean(min(age, 1e9))), float(failure.survival(min(age, 1e9)))
    outage = 0.15 * survived + 0.85 * (1 - survived)
    cycle = Solver(replace(SMALL, failure=failure)).evaluate("time", age)
    assert cycle.unavailability == pytest.approx(outage / (up + outage), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("server", [SMALL, BUSY], ids=["small", "busy"])
def test_every_request_is_served_refused_or_dropped(server, policy):
    solver, age = Solver(server), server.service[-1][0]
    cycle = solver.evaluate(policy, round(solver.count_at(age)) if policy.startswith("count") else age)
    admitted = server.arrival_rate * (cycle.up - cycle.full)
    assert cycle.served + cycle.dropped == pytest.approx(admitted, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("count", [1, 2, 17, 400, 5000])
def test_a_server_that_never_fails_serves_exactly_its_count(count):
    assert Solver(replace(SMALL, failure=None)).evaluate("count", count).served == pytest.approx(
        count, rel=5e-4
    )


def test_cycles_that_collapse_and_fall_far_behind_still_serve_their_count():
    collapsing = replace(
        SMALL, capacity=20, service=((0, 10),), service_by_length=((6, 1), (12, 0.1)), failure=None
    )
    assert Solver(collapsing).evaluate("count", 600).served == pytest.approx(600, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["count", "count_idle"])
@pytest.mark.parametrize("count", [60, 362, 3000])
@pytest.mark.parametrize(
    "changed",
    [{}, {"capacity": 1}, {"clock": "busy"}, {"failure": Weibull(0.7, 300)}],
    ids=["plain", "a regular count", "busy clock", "a falling hazard"],
)
def test_the_head_start_gives_what_following_every_frequency_does(changed, count, policy, monkeypatch):
    server = serving(count, 90, **changed)
    quick = Solver(server).evaluate(policy, count)
    monkeypatch.setattr(solving, "head_start", lambda *_: None)
    whole = Solver(server).evaluate(policy, count)
    for name in ("unavailability", *MEASURES):
        assert getattr(quick, name) == pytest.approx(getattr(whole, name), rel=2e-4), name


@pytest.mark.slow
@pytest.mark.parametrize("policy", POLICIES)
def test_the_unit_of_time_changes_nothing(policy):
    in_seconds = Server(
        arrival_rate=3 / 3600,
        capacity=8,
        service=((0, 8 / 3600), (15 * 3600, 2.5 / 3600)),
        failure=Weibull.from_mean(20 * 3600, 2),
        repair=0.85 * 3600,
        restart=0.15 * 3600,
    )
    hours = Solver(SMALL).evaluate(policy, 12)
    seconds = Solver(in_seconds).evaluate(policy, 12 if policy.startswith("count") else 12 * 3600)
    assert seconds.loss_probability == pytest.approx(hours.loss_probability, rel=1e-5)
    assert seconds.response_time == pytest.approx(3600 * hours.response_time, rel=1e-5)


def serving(count, by_age, **changed):
    """The papers' server, sped up to get `count` requests by that age. Arrivals overtake it at 160."""
    rate = count / by_age
    return replace(PAPER, arrival_rate=rate, service=((0, 3 * rate), (180, 0.75 * rate)), **changed)


def last_exact_count(solver):
    low, high = 1, MAX_EXACT_COUNT + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if solver.is_exact(middle) else (low, middle)
    return low


@pytest.mark.slow
@pytest.mark.parametrize("policy", ["count", "count_idle"])
@pytest.mark.parametrize(
    ("server", "bound"),
    [
        (serving(MAX_EXACT_COUNT, 90), 1e-4),
        (serving(MAX_EXACT_COUNT, 90, clock="busy", fails_when_idle=False), 1e-4),
        (serving(MAX_EXACT_COUNT, 145), 1e-4),
        (serving(MAX_EXACT_COUNT, 160), 5e-3),
        (serving(MAX_EXACT_COUNT, 200), 1e-3),
        (serving(12_000, 140, capacity=10_000), 5e-3),
        (serving(6000, 150, capacity=10_000), 2e-2),
    ],
    ids=[
        "keeping up",
        "busy clock",
        "nearly saturated",
        "saturated",
        "overloaded",
        "a long queue",
        "a backlog",
    ],
)
def test_the_approximation_takes_over_within_its_stated_error(server, bound, policy):
    solver = Solver(server)
    count = last_exact_count(solver)
    exact, approximate = solver.evaluate(policy, count), solver.evaluate(policy, count + 1)
    assert (exact.approximation, approximate.approximation) == (None, COUNT_AS_TIME)
    for name in ("unavailability", *MEASURES):
        assert getattr(approximate, name) == pytest.approx(getattr(exact, name), rel=bound), name


def test_the_number_of_steps_hardly_grows_with_the_request_rate():
    slow, fast = (len(Solver(serving(count, 90)).step_times(90)) for count in (400, 1e9))
    assert fast < 2 * slow


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"arrival_rate": math.nan}, "arrival_rate"),
        ({"idle_below": 9}, "idle_below"),
        ({"service": ((5, 1), (2, 3))}, "rising order"),
        ({"service": ((0, 0), (2, 3))}, "start at a rate above 0"),
        ({"service_by_length": ((1, 1), (4, 0))}, "service_by_length"),
        ({"clock_weights": ((0, 1),)}, "no effect"),
    ],
)
def test_an_impossible_server_is_refused(changed, cause):
    with pytest.raises(ValueError, match=cause):
        replace(SMALL, **changed)
