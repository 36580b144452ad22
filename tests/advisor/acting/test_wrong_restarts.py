"""Restarts that are due by the advice, and would still be wrong."""

import pytest

from advisor.acting.pauses import Pause, pause
from advisor.core.wording import HOUR, MINUTE
from collectors.base import Ending, Reading
from tests.support.scrapes import START, scrape

SHOP = {"group": "shop"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("level", "latest", "held"),
    [
        (900, Reading(0, limit=1000), "relieved"),
        (990, Reading(950, limit=1000), "relieved"),
        (900, Reading(905, limit=2000), "relieved"),
        (900, Reading(880, limit=1000), ""),
        (999, Reading(995, limit=1002), ""),
    ],
    ids=["emptied", "headroom doubled", "limit raised", "noise", "noise at the limit"],
)
def test_the_latest_sample_is_checked_first(world, level, latest, held):
    vars(world.add()).update(level=level, latest=latest)
    world.round()
    assert world.held() == held
    assert world.runs() == ([] if held else ["web"])


def test_more_free_space_is_relief_where_lower_is_worse(world):
    vars(world.add()).update(level=20, limit=10, lower_is_worse=True, latest=Reading(500, limit=10))
    world.round()
    assert world.held() == "relieved"


@pytest.mark.parametrize("index", ["memory", "age"])
def test_what_a_collector_calls_ambiguous_is_not_acted_on(world, index):
    vars(world.add()).update(index=index, error="2 processes match.")
    world.round()
    assert world.held() == "unreadable"
    assert world.runs() == []


def twins(world, **rules):
    services = [world.add(name, **rules) for name in "ab"]
    services[0].pids, services[1].pids = [7], [8, 7]
    return services


def test_two_targets_on_one_process_restart_it_once_and_both_book_that(world):
    a, b = twins(world, max_per_day=1)
    world.round()
    world.round(15)
    assert world.held("b") == "same_service"
    for service in (a, b):
        vars(service).update(started=world.now + 1, level=100, due=False)
    world.wait(12)
    assert [world.store.lives(name)[0].outcome for name in "ab"] == ["restart"] * 2
    b.due = True
    world.round(HOUR)
    assert world.held("b") == "max_per_day"
    assert world.runs() == ["a"]


def test_a_dry_run_shows_one_restart_of_one_process(world):
    twins(world, dry_run=True)
    world.wait(3)
    assert world.results() == ["dry_run"]


def test_a_pause_holds_for_every_target_on_that_process(world):
    twins(world)
    pause(world.store, "b", Pause())
    world.round()
    assert (world.held("a"), world.held("b")) == ("same_service", "paused")


def test_a_file_and_its_writer_with_one_command_do_not_run_it_together(world):
    app, log = world.add("app"), world.add("log")
    log.pids = []
    world.round()
    world.round(15)
    assert world.held("log") == "same_service"
    log.latest = Reading(0, limit=1000)
    world.comes_back(app)
    assert world.runs() == ["app"]


@pytest.mark.parametrize(
    ("peer", "held"),
    [({"down": "Gone."}, "group"), ({"error": "No answer."}, "group"), ({"started": -5}, "group"), ({}, "")],
    ids=["down", "unreadable", "still starting", "serving"],
)
def test_the_last_serving_replica_is_not_restarted(world, peer, held):
    a, b, _ = (world.add(name, settings=SHOP) for name in "abc")
    world.targets["b"] = world.targets["b"].model_copy(update={"action": None})
    vars(a).update(due=False, down="Gone.")
    vars(b).update(peer)
    world.round()
    assert world.held("c") == held
    assert world.runs() == ([] if held else ["c"])


def test_the_same_process_under_another_name_is_no_replica(world):
    twins(world, settings=SHOP)
    world.add("c", settings=SHOP).down = "Gone."
    world.round()
    assert world.runs() == []


def test_a_pause_of_a_group_covers_its_members(world):
    world.add(settings=SHOP), world.add("db")
    pause(world.store, "shop", Pause())
    world.round()
    assert world.runs() == ["db"]


def test_a_command_that_leaves_the_service_to_crash_halts_acting(world):
    web = world.add()
    world.round()
    world.wait(3)
    crash = Ending(str(web.started), START + world.now + 1, "crash", "memory reached its limit")
    world.store.add([scrape(world.now + 1, None, down="Gone.", endings=[crash])])
    web.started, web.level = world.now + 2, 100
    world.round(MINUTE)
    assert world.held() == "halted"
    assert [life.outcome for life in world.store.lives("web")] == ["crash", None]
