import os
import sys

import psutil
import pytest

from advisor.acting.actor import Actor
from advisor.acting.pauses import EVERYONE, Pause, pause, resume
from advisor.config.target import Target
from advisor.core.wording import DAY, HOUR, MINUTE
from advisor.store import StoreError
from tests.support.programs import eventually
from tests.support.scrapes import START


def test_a_due_restart_is_run_once_logged_and_recorded_as_planned(world, caplog):
    web = world.add()
    world.round()
    world.round(15)
    assert world.held() == "settling"
    world.comes_back(web)
    assert world.actor.status("web").counts["done"] == 1
    assert world.runs() == ["web"]
    assert "web: Restarting it, for its memory. It grows." in caplog.text
    assert [life.outcome for life in world.store.lives("web")] == ["restart", None]
    assert [(action.result, action.helped) for action in world.store.actions()] == [("done", True)]


def test_nothing_is_run_when_nothing_is_due_or_no_action_is_named(world):
    world.add().due = False
    world.add("db")
    world.targets["db"] = Target(process="db")
    world.round()
    assert (world.held(), world.actor.status("db")) == ("", None)
    assert world.runs() == []


@pytest.mark.parametrize(
    ("change", "guard"),
    [
        ({"stale": True}, "stale"),
        ({"as_of": -2 * DAY}, "stale"),
        ({"down": "No process matches."}, "down"),
        ({"advice": {"verdict": "learning"}}, "learning"),
        ({"advice": {"caution": "restart_will_not_help"}}, "futile"),
        ({"started": -29 * MINUTE}, "min_uptime"),
    ],
)
def test_a_guard_holds_back_a_restart_that_is_due(world, change, guard):
    vars(world.add()).update(change)
    world.round()
    assert world.held() == guard
    assert world.runs() == []


@pytest.mark.parametrize(("outside_window", "at_once"), [(False, []), (True, ["web"])])
def test_acting_keeps_to_the_window_unless_told_otherwise(world, outside_window, at_once):
    world.add(settings={"window": "02:00-03:00"}, outside_window=outside_window)
    world.round()
    assert world.runs() == at_once
    world.round(2 * HOUR)
    assert world.runs() == ["web"]


def test_the_daily_cap_counts_the_last_24_hours(world):
    web = world.add(max_per_day=2)
    for _ in range(2):
        world.round(HOUR)
        world.comes_back(web)
    for after in (HOUR, 21 * HOUR):
        world.round(after)
        assert world.held() == "max_per_day"
    world.round(HOUR)
    assert world.runs() == ["web"] * 3


def test_a_dry_run_runs_nothing_and_does_not_use_up_the_real_cap(world, caplog):
    world.add(dry_run=True, max_per_day=1)
    world.wait(40)
    assert world.actor.status("web").counts["dry_run"] == caplog.text.count("Dry run") == 1
    assert world.runs() == []
    world.add(max_per_day=1)
    world.round()
    assert world.runs() == ["web"]


@pytest.mark.parametrize("whom", ["web", EVERYONE])
def test_a_pause_lasts_until_it_is_ended(world, whom):
    world.add()
    pause(world.store, whom, Pause(reason="sale"))
    world.round(DAY)
    assert world.held() == "paused"
    assert world.actor.status("web").why.endswith("sale")
    assert resume(world.store, whom, START) == ([whom], [])
    world.round(15)
    assert world.runs() == ["web"]


def test_a_pause_ends_by_itself_and_is_only_for_its_target(world):
    world.add(), world.add("db")
    pause(world.store, "web", Pause(START + HOUR))
    world.round()
    assert world.runs() == ["db"]
    world.round(HOUR)
    assert world.runs() == ["db", "web"]


def test_a_restart_that_does_not_bring_the_index_down_halts_acting_until_resumed(world, caplog):
    web = world.add()
    world.round()
    world.comes_back(web, level=880)
    world.round(3 * DAY)
    status = world.actor.status("web")
    assert (status.halted, status.held) == (True, "halted")
    assert "memory stood at 900 before it and 880 after" in status.why
    assert "did not help" in caplog.text
    assert resume(world.store, "web", START) == ([], ["web"])
    world.round(15)
    assert world.runs() == ["web", "web"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("before", "after", "limit", "lower_is_worse", "helped"),
    [
        (900, 800, None, False, True),
        (900, 850, None, False, False),
        (980, 920, 1000, False, True),
        (999, 990, 1000, False, False),
        (800, 780, 700, False, False),
        (50, 600, 10, True, True),
        (50, 20, 10, True, False),
    ],
)
def test_what_counts_as_coming_down(world, before, after, limit, lower_is_worse, helped):
    web = world.add()
    web.level, web.limit, web.lower_is_worse = before, limit, lower_is_worse
    world.round()
    world.comes_back(web, after)
    assert world.store.actions()[0].helped is helped


def test_a_low_first_sample_does_not_make_a_restart_helpful(world):
    web = world.add()
    world.round()
    web.started, web.level = 1, 5
    world.round(2)
    web.level = 900
    world.wait(12)
    assert world.held() == "halted"


@pytest.mark.slow
@pytest.mark.parametrize("index", ["memory", "age"])
def test_a_command_that_restarts_nothing_halts_acting(world, index):
    world.add().index = index
    world.round()
    world.wait(14)
    assert world.held() == "settling"
    world.wait(60)
    assert world.held() == "halted"
    assert world.runs() == ["web"]


def test_a_slow_shutdown_after_a_quick_command_is_waited_for(world):
    web = world.add(min_uptime="1m")
    world.round()
    world.wait(4)
    world.comes_back(web)
    assert world.store.actions()[0].helped is True


def test_a_reload_helps_although_the_process_stays(world):
    web = world.add()
    world.round()
    web.level = 100
    world.wait(20)
    assert (world.store.actions()[0].helped, world.held()) == (True, "min_uptime")


def test_growth_while_the_daemon_was_stopped_is_not_held_against_the_restart(world):
    web = world.add()
    world.round()
    web.started, web.due = 1, False
    world.round(2 * DAY)
    world.wait(3)
    assert world.store.actions()[0].helped is True


def test_a_group_goes_one_at_a_time_with_its_spacing(world):
    services = {name: world.add(name, settings={"group": "shop", "spacing": "2m"}) for name in "abc"}
    for count, name in enumerate("abc", 1):
        world.round(MINUTE)
        assert world.runs() == list("abc"[:count])
        vars(services[name]).update(started=world.now + 1, level=100, due=False)
        world.round(MINUTE)
        assert world.held("c") == ("" if name == "c" else "group")


def test_a_replica_that_does_not_come_back_keeps_the_others_running(world):
    first, _ = (world.add(name, settings={"group": "shop"}) for name in "ab")
    world.add("other", settings={"group": "else"})
    world.round()
    first.down = "No process matches."
    world.wait(30)
    assert "did not come back" in world.actor.status("a").why
    assert world.held("b") == "group"
    assert sorted(world.runs()) == ["a", "other"]
    world.comes_back(first)
    assert world.runs()[2:] == ["b"]


def test_a_command_cut_off_from_its_daemon_is_not_run_again(world, monkeypatch):
    for name in "ab":
        world.add(name, settings={"group": "shop", "spacing": "1s"})
    with monkeypatch.context() as killed:
        killed.setattr(Actor, "close", lambda self: None)
        world.round()
        world.round(MINUTE)
    assert [action.result for action in world.store.actions()] == ["interrupted"]
    assert (world.held("a"), world.held("b")) == ("settling", "group")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "detail"),
    [(["sh", "-c", "exit 3", "secret"], "status 3"), (["no such program secret"], "could not be started")],
)
def test_a_command_that_fails_is_tried_again_only_after_the_minimum_uptime(world, command, detail):
    world.add(command=command)
    world.round()
    world.round(29 * MINUTE)
    status = world.actor.status("web")
    assert (status.held, status.last_result) == ("min_uptime", "failed")
    assert detail in status.why
    assert "secret" not in status.why
    world.round(2 * MINUTE)
    assert len(world.store.actions()) == 2


@pytest.mark.slow
def test_a_command_that_hangs_is_stopped_with_its_children(world):
    world.add(command=["sh", "-c", 'sleep 600 & echo $! > "$0"; wait', str(world.file)], timeout=2)
    world.round()
    child = psutil.Process(int(eventually(world.file.read_text)))

    def timed_out():
        world.round(anew=False)
        return world.actor.status("web").counts["timeout"]

    eventually(timed_out)
    eventually(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)


def test_arguments_reach_the_command_as_they_are_written(world, monkeypatch):
    monkeypatch.setenv("NOTIFY_SOCKET", os.devnull)
    source = "import os, sys; print(sys.argv[2], 'NOTIFY_SOCKET' in os.environ, file=open(sys.argv[1], 'w'))"
    world.add(command=[sys.executable, "-Sc", source, str(world.file), "$HOME;*"])
    world.round()
    assert eventually(world.file.read_text) == "$HOME;* False\n"


def test_nothing_is_run_that_cannot_be_recorded(world, monkeypatch):
    def full(action):
        raise StoreError("the disk is full")

    world.add()
    with monkeypatch.context() as full_disk:
        full_disk.setattr(world.store, "save_action", full)
        world.round()
        assert world.held() == "store"
        assert world.runs() == []
    world.round(15)
    assert world.runs() == ["web"]


def test_setting_the_clock_forward_does_not_open_the_cap(world):
    web = world.add(max_per_day=1)
    world.round()
    world.comes_back(web)
    world.store.clock_stepped(2 * DAY)
    web.started += 2 * DAY
    world.round(2 * DAY + HOUR)
    assert world.held() == "max_per_day"
