import tracemalloc
from dataclasses import replace

import numpy as np
import pytest

from estimators.distributions import Constant, Exponential, Gamma, Lognormal, Weibull
from policies.checkpoint.exact import Exact
from policies.checkpoint.expansion import Expansion
from policies.checkpoint.model import Checkpointed
from policies.costs import Costs
from policies.interval import cheapest_interval

PAPER = Checkpointed(
    failure=Weibull.from_mean_and_cv(10, 0.5),
    interval=Lognormal.from_mean_and_cv(1, 0.2),
    checkpoint=Lognormal.from_mean_and_cv(0.05, 0.2),
    load=Lognormal.from_mean_and_cv(0.5, 0.2),
    recovery=Lognormal.from_mean_and_cv(0.5, 0.2),
    restart=Lognormal.from_mean_and_cv(0.5, 0.2),
    trigger_cv=0.1,
    checkpoint_error_rate=1 / 1.5,
    recovery_error_rate=1 / 16.67,
)


def simulate(service, trigger, lives=200_000):
    """Availability and the share of failures, event by event."""
    random = np.random.default_rng(1)

    def draw(life):
        return life.quantile(random.random(lives))

    def errors(rate):
        return random.exponential(1 / rate, lives) if rate else np.full(lives, np.inf)

    fails = draw(service.failure)
    due = draw(Lognormal.from_mean_and_cv(trigger, service.trigger_cv)) if service.trigger_cv else trigger
    now, worked, failed, running = np.zeros(lives), 0.0, np.zeros(lives, bool), np.ones(lives, bool)
    while running.any():
        until = np.minimum(now + draw(service.interval), np.minimum(fails, due))
        worked += (until - now)[running].sum()
        now = np.where(running, until, now)
        failed |= running & (now >= fails)
        running &= ~failed & (now < due)
        saved, broken = (
            now + draw(service.checkpoint),
            np.minimum(now + errors(service.checkpoint_error_rate), fails),
        )
        now = np.where(running, np.minimum(saved, broken), now)
        failed |= running & (broken < saved)
        running &= ~failed & (now < due)
    total, repairing = now.sum() + draw(service.restart)[~failed].sum(), failed.copy()
    while repairing.any():
        needed, error = draw(service.recovery), errors(service.recovery_error_rate)
        total += (draw(service.load) + np.minimum(needed, error))[repairing].sum()
        repairing &= error < needed
    return worked / total, failed.mean()


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {"interval": Constant(2), "checkpoint": Constant(0.7), "trigger_cv": 0},
        {"failure": Weibull(0.4, 3), "interval": Exponential(1), "recovery_error_rate": 2},
        {"checkpoint": Lognormal.from_mean_and_cv(2, 1.5), "checkpoint_error_rate": 0, "trigger_cv": 0.6},
        {"failure": Constant(5.5)},
    ],
    ids=["fixed times", "long tail", "long checkpoints", "fixed life"],
)
def test_the_exact_method_matches_a_simulation(changes):
    service = replace(PAPER, **changes)
    plan = Exact(service).plan_at(5.0)
    assert (plan.availability, plan.crash_probability) == pytest.approx(simulate(service, 5.0), abs=0.003)


def test_a_million_checkpoints_in_a_life_take_their_plain_share():
    life, instant = Weibull(3, 1e7), Constant(0)
    service = Checkpointed(
        failure=life,
        interval=Constant(9),
        checkpoint=Constant(1),
        load=instant,
        recovery=Constant(1e5),
        restart=Constant(1e4),
    )
    plan, plain = Exact(service).best(), cheapest_interval(life, Costs(1e4, 1e5))
    assert plan.restart_after == pytest.approx(plain.restart_after, rel=0.01)
    assert plan.availability == pytest.approx(0.9 / (1 + plain.cost_rate), abs=1e-5)


@pytest.mark.slow
def test_without_wear_both_methods_never_restart():
    service = replace(PAPER, failure=Exponential(0.1), interval=Exponential(1))
    assert Exact(service).best().restart_after is None
    assert Expansion(service, phases=4, failure_phases=1).best().restart_after is None


@pytest.mark.slow
def test_where_every_time_is_a_phase_type_the_two_methods_agree():
    service = replace(
        PAPER, failure=Gamma(4, 0.4), interval=Gamma(3, 2), checkpoint=Gamma(3, 10), recovery=Gamma(3, 6)
    )
    expanded, exact = Expansion(service, 3, 4).plan_at(None), Exact(service).plan_at(None)
    assert expanded.availability == pytest.approx(exact.availability, abs=2e-5)


@pytest.mark.slow
def test_the_papers_expansion_is_small_and_close_to_the_exact_result():
    expansion = Expansion(PAPER)
    tracemalloc.start()
    availability = expansion.plan_at(5).availability
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert expansion.states == 201_400
    assert peak < 20e6
    assert availability == pytest.approx(0.8358615, abs=2e-4)


def test_a_random_trigger_among_fixed_checkpoints_follows_the_closed_form():
    service = replace(
        PAPER, failure=Constant(60), interval=Constant(2), checkpoint=Constant(1), checkpoint_error_rate=0
    )
    begins, triggers = np.arange(2.0, 60, 3), np.linspace(1, 3, 9)
    for mean, found in zip(
        triggers, Exact(replace(service, trigger_cv=0.5)).figures(triggers)[0], strict=True
    ):
        trigger = Lognormal.from_mean_and_cv(mean, 0.5)
        worked = (trigger.restricted_mean(begins) - trigger.restricted_mean(begins - 2)).sum()
        assert found == pytest.approx(worked / (worked + trigger.survival(begins).sum() + 0.5), abs=1e-5)
