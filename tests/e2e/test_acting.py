"""The real daemon restarts a real service, and takes the word of `record`, `pause` and `resume`."""

import contextlib
import json
import os
import threading
from types import SimpleNamespace

import pytest

from advisor.core.wording import HOUR
from advisor.output.metrics import catalogue as m
from advisor.store import Reader
from tests.support import children
from tests.support.daemon import daemon
from tests.support.programs import advisor, eventually
from tests.support.sizes import MIB
from tests.support.webhook import TOKEN, webhook

pytestmark = pytest.mark.slow
LEAK = {"rate": 2 * MIB, "room": 36 * MIB}
LIVES, LEAD = 2, 3
WEB = '[targets.web]\npidfile = "web.pid"\nwarm_up = 0\n'


def action(command, **rules):
    keys = {"command": [str(word) for word in command], "max_per_day": 100} | rules
    return "[targets.web.action]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


@contextlib.contextmanager
def supervised(pidfile, request, tag):
    """Keeps a leaking child running, and replaces it when `request` appears. Yields how each ended."""
    endings, over = [], threading.Event()

    def supervise():
        while not over.is_set():
            with children.leaking(**LEAK, pidfile=pidfile, tag=tag) as child:
                while child.poll() is None and not request.exists() and not over.wait(0.02):
                    pass
                if not over.is_set():
                    endings.append("asked" if child.poll() is None else "crashed")
                request.unlink(missing_ok=True)

    (thread := threading.Thread(target=supervise)).start()
    try:
        yield endings
    finally:
        over.set()
        thread.join()


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    """What became of two children with the same leak, of which the daemon was told of one."""
    folder, seen = tmp_path_factory.mktemp("acting"), SimpleNamespace()
    request = folder / "restart, please"
    dump = ["sh", "-c", 'echo "$ADVISOR_PID" >> "$0"', str(folder / "dumps")]
    config = (
        WEB
        + f"lead = {LEAD}\n"
        + action(["touch", request], min_uptime="2s", before=dump, before_timeout="1s")
    )
    config += '[targets.twin]\nprocess = "' + (tag := f"twin-{os.getpid()}") + '"\n'
    with webhook() as hook, daemon(folder, config, advise_every="1s", notify=hook.url) as running:
        running.wait_for(m.ADVICE_TIME, target="web")
        with children.leaking(**LEAK) as unwatched, supervised(folder / "web.pid", request, tag) as endings:
            eventually(lambda: len(endings) >= LIVES, 200)
            running.wait_until(m.LIVES, LIVES, target="web", outcome="restart")
            seen.endings, seen.unwatched = list(endings), unwatched.wait(60)
            seen.done = running.value(m.ACTIONS, target="web", result="done")
            eventually(lambda: running.log().count("stopped as planned") == 2 * LIVES)
            eventually(lambda: sum(one["event"] == "restart" for one in hook.taken) >= LIVES)
            seen.log, seen.told, seen.dumps = running.log(), list(hook.taken), (folder / "dumps").read_text()
            with Reader.open(str(running.database)) as reader:
                seen.lives, seen.actions = reader.lives("web"), reader.actions("web")
    return seen


def test_a_leaking_child_never_crashes_where_the_same_child_unwatched_does(kept):
    assert kept.unwatched == 1
    assert kept.endings == ["asked"] * LIVES, kept.log


def test_it_is_restarted_with_its_lead_but_not_long_before_the_need(kept):
    until_the_crash = LEAK["room"] / LEAK["rate"]
    assert all(0.4 * until_the_crash < life.duration < until_the_crash - LEAD for life in kept.lives[:LIVES])


def test_the_before_command_runs_for_each_life_with_its_pid(kept):
    assert len({int(pid) for pid in kept.dumps.split()}) == LIVES


def test_each_change_is_logged_and_sent_once_and_no_restart_is_called_a_crash(kept):
    """Memory and address space reach their limits together, so either may be the one that is due."""
    of_web = (one for one in kept.told if one["target"] == "web")
    told = [one["event"] for one in of_web if one["event"] != "aging" or one["index"] == "memory"]
    assert told[: 3 * LIVES] == ["aging", "due", "restart"] * LIVES
    assert kept.log.count("web: A restart is due, for") == LIVES
    assert "crashed" not in kept.log
    assert TOKEN not in kept.log


def test_every_restart_is_logged_counted_and_recorded_as_planned(kept):
    assert [life.outcome for life in kept.lives] == ["restart"] * LIVES + [None]
    assert kept.done == kept.log.count("web: Restarting it") == LIVES
    assert [one.helped for one in kept.actions[:-1]] == [True] * (LIVES - 1)


def test_a_pause_and_a_halt_hold_across_restarts_of_the_daemon(tmp_path):
    """The child outgrows a limit that nothing enforces, and the command restarts nothing."""
    (runs := tmp_path / "runs").touch()
    config = WEB + 'limits.memory = "20MiB"\n'
    config += action(["sh", "-c", 'echo run >> "$0"', runs], min_uptime="0.5s", timeout="1s")

    def tell(*arguments):
        done = advisor(*arguments, "--config", running.config)
        assert done.returncode == 0, done.stderr

    with daemon(tmp_path, config) as running:
        tell("pause", "web")
    with children.leaking(rate=MIB, room=None, pidfile=tmp_path / "web.pid"):
        with daemon(tmp_path, config) as running:
            running.wait_for(m.ACTING_HELD, guard="paused")
            assert runs.read_text() == ""
            tell("resume")
            running.wait_until(m.ACTING_HALTED, 1, target="web")
            running.process.kill()
        with daemon(tmp_path, config) as running:
            running.wait_for(m.ACTING_HELD, guard="halted")
            assert runs.read_text() == "run\n"
            tell("resume", "web")
            eventually(lambda: runs.read_text() == "run\nrun\n")


def test_lives_imported_while_the_daemon_runs_give_a_restart_time(tmp_path):
    hours = [96, 104, 99, 110, 91, 101, 107, 94]
    (lives := tmp_path / "lives.csv").write_text("hours\n" + "".join(f"{hour}\n" for hour in hours))
    with children.idle(pidfile=tmp_path / "web.pid"), daemon(tmp_path, WEB) as running:
        started = running.wait_for(m.START_TIME)
        assert advisor("record", "web", "--import", lives, "--config", running.config).returncode == 0
        age = running.wait_for(m.RECOMMENDED, target="web", policy="risk") - started
        assert 70 * HOUR < age < 95 * HOUR
        assert running.value(m.LIVES, target="web", outcome="crash") == len(hours)


def test_the_daemon_refuses_a_command_from_a_config_that_others_can_write(tmp_path):
    (config := tmp_path / "advisor.toml").write_text('database = "advisor.db"\n' + WEB + action(["true"]))
    config.chmod(0o666)
    done = advisor("run", "--config", config)
    assert done.returncode == 2
    assert "other users can write" in done.stderr
