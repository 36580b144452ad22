"""From a real store to findings, under each kind of policy."""

import math

import numpy as np
import pytest

from advisor.analysis.by_trend import settings_for
from advisor.analysis.lifetime.outages import downtimes_of
from advisor.analysis.method import Index
from advisor.config.target import Target
from advisor.core.life import IMPORTED
from advisor.core.snapshot import AGE
from advisor.daemon.findings import Request
from advisor.daemon.worker.target import draw, find
from advisor.store import Life, Scrape, Store
from collectors.base import Ending, Observation, Reading, Run

HOUR, DAY = 3600.0, 86_400.0
START = 1_767_225_600.0


@pytest.fixture
def database(tmp_path):
    return str(tmp_path / "advisor.db")


def record(database, durations, level, *, restart_frees=True):
    """Lives that crash, but for the last, with `level(age)` read every half hour. Gives the last scrape."""
    noise, started, scrapes = np.random.default_rng(1), START, []
    for number, duration in enumerate(durations):
        run = Run(str(number), started)
        for age in np.arange(1, duration, HOUR / 2):
            reading = Reading(level(age) + noise.normal(0, 2), limit=1000, restart_frees=restart_frees)
            scrapes.append(Scrape("web", started + age, Observation({"memory": reading}, run=run)))
        ending = Ending(run.key, started + duration, "crash")
        scrapes.append(Scrape("web", ending.ended, Observation(down="Ended.", endings=[ending])))
        started += duration + 600
    with Store.open(database) as store:
        store.add(scrapes[:-1])
    return scrapes[-2]


def request(database, last, **settings):
    seen = last.observation
    return Request(
        database=database,
        shard="",
        target="web",
        life=seen.run.key if seen.run else "",
        settings=Target(host=True, **settings),
        readings=seen.readings,
        now=last.time,
        sample_every=15,
        interval=300,
        previous={},
        peers={},
    )


def weibull_lives(count, shape=5, scale=2 * DAY):
    """Evenly spread quantiles, so that a fit should give these parameters back."""
    return [scale * (-math.log(1 - (n + 0.5) / count)) ** (1 / shape) for n in range(count)]


@pytest.mark.parametrize("policy", ["risk", "interval", "threshold"])
def test_a_leak_is_restarted_shortly_before_it_reaches_its_limit(database, policy):
    last = record(database, [4 * DAY], lambda age: 100 + 100 * age / DAY)
    advice = find(request(database, last, policy=policy)).indices["memory"].advice
    assert (advice.verdict, advice.policy) == ("aging", policy)
    assert 3 * DAY < advice.restart_in_seconds < 5.05 * DAY


@pytest.mark.parametrize(("policy", "interval"), [("risk", 300), ("threshold", 23 * HOUR)])
def test_only_an_alert_level_allows_for_the_wait_between_windows(policy, interval):
    of_target = Target(host=True, policy=policy, window="02:00-03:00 UTC").to_settings(START, 300)
    settings = settings_for(Index(None, Reading(1)), of_target)
    assert (settings.interval, settings.between_windows) == (interval, 23 * HOUR)


def test_a_disk_that_fills_gets_a_warning_and_no_restart(database):
    last = record(database, [4 * DAY], lambda age: 100 + 100 * age / DAY, restart_frees=False)
    advice = find(request(database, last)).indices["memory"].advice
    assert (advice.restart_in_seconds, advice.caution) == (None, "restart_will_not_help")
    assert advice.crash_in_seconds == pytest.approx(5 * DAY, rel=0.1)


@pytest.mark.slow
def test_crashes_that_no_index_shows_give_the_weibull_quantile(database):
    last = record(database, [*weibull_lives(30), HOUR], lambda age: 100)
    findings = find(request(database, last))
    assert findings.lives == {"crash": 30, "restart": 0, "unknown": 0}
    assert findings.indices[AGE].cycle.age == pytest.approx(2 * DAY * (-math.log(0.95)) ** (1 / 5), rel=0.12)
    assert findings.indices["memory"].advice.restart_in_seconds is None


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"policy": "interval"},
        {"policy": "discounted", "discount_horizon": "30d"},
        {"policy": "checkpoint", "checkpoint": {"every": "1h", "takes": "1m"}},
    ],
    ids=lambda settings: settings["policy"],
)
def test_each_policy_on_lives_restarts_before_the_usual_crash(database, settings):
    last = record(database, [*weibull_lives(12), HOUR], lambda age: 100)
    asked = request(database, last, restart_cost="2m", crash_cost="2h", **settings)
    advice = find(asked).indices[AGE].advice
    assert advice.policy == settings["policy"]
    assert 0.2 * DAY < advice.restart_in_seconds < 1.8 * DAY
    assert draw(asked).charts.keys() == {"memory", AGE}


def test_under_discounting_the_healthy_time_ends_where_growth_begins(database):
    def level(age):
        return 100 + 200 * max(age / DAY - 3, 0)

    earlier = [3 * DAY + duration for duration in weibull_lives(6)]
    settings = {"policy": "discounted", "restart_cost": 1, "crash_cost": 20}
    last = record(database, [*earlier, 3.5 * DAY], level)
    advice = find(request(database, last, **settings)).indices[AGE].advice
    assert "growth" in advice.reason
    assert advice.restart_in_seconds < 1.3 * DAY


def test_a_target_that_is_down_has_no_advice_but_still_its_charts(database):
    last = record(database, [DAY, DAY], lambda age: 100)
    asked = request(database, Scrape("web", last.time, Observation(down="Ended.")))
    assert find(asked).indices == {}
    assert list(draw(asked).charts) == ["memory"]


@pytest.mark.parametrize(
    ("life", "downtime"),
    [
        (Life("a", 0, 100, "crash"), 60),
        (Life("a", 0, 100, "restart"), 60),
        (Life("a", 0, 155, "crash"), None),
        (Life("a", 0, 100, "unknown"), None),
        (Life(f"{IMPORTED}a", 0, 100, "crash"), None),
        (Life("a", -3 * DAY, -2 * DAY, "restart"), None),
        (Life("a", -3 * DAY, -2 * DAY, "crash"), 2 * DAY + 160),
    ],
    ids=[
        "crash",
        "restart",
        "between samples",
        "unexplained",
        "last imported",
        "switched off",
        "left crashed",
    ],
)
def test_only_a_gap_that_was_seen_and_explained_is_a_downtime(life, downtime):
    found = downtimes_of([life, Life("b", 160)], sample_every=15)
    assert (found.crash if life.outcome == "crash" else found.restart) == downtime
