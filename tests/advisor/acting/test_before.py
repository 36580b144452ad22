"""The `before` command."""

import pytest
from pydantic import ValidationError

from advisor.acting.pauses import Pause, pause


def waiting_for(world, gate, **rules):
    script = 'echo before >> "$0"; until [ -e "$1" ]; do sleep 0.02; done'
    return world.add(before=["sh", "-c", script, str(world.file), str(gate)], **rules)


def test_the_restart_follows_it_even_if_draining_has_lowered_the_index(world, tmp_path):
    web = waiting_for(world, gate := tmp_path / "gate")
    world.round()
    world.until(world.file.read_text)
    assert (world.held(), world.results()) == ("running", ["preparing"])
    web.level, web.due = 100, False
    gate.touch()
    world.until(lambda: world.results() == ["done"])
    assert world.runs() == ["before", "web"]


@pytest.mark.parametrize(
    ("before", "said"), [(["false"], "exited with status 1"), (["sleep", "600"], "had not finished after")]
)
def test_the_restart_goes_ahead_if_it_fails_or_hangs(world, caplog, before, said):
    world.add(before=before, before_timeout="0.2s" if "sleep" in before else "1m")
    world.until(lambda: world.results() == ["done"])
    assert f"The `before` command {said}" in caplog.text


@pytest.mark.parametrize("meanwhile", ["crashed", "replaced", "paused", "last replica"])
def test_the_restart_is_called_off_if_it_has_become_wrong(world, tmp_path, meanwhile):
    web = waiting_for(world, gate := tmp_path / "gate", settings={"group": "shop"})
    (peer := world.add("peer", settings={"group": "shop"})).due = False
    world.round()
    if meanwhile == "paused":
        pause(world.store, "web", Pause())
    elif meanwhile == "replaced":
        web.started = 0.5
    else:
        (web if meanwhile == "crashed" else peer).down = "Gone."
    gate.touch()
    world.until(lambda: world.results() == ["cancelled"])
    assert world.runs() == ["before"]
    assert world.store.lives("web")[0].outcome != "restart"


def test_a_daemon_that_stops_during_it_restarts_nothing_and_is_not_halted(world):
    world.add(before=["true"])
    world.round()
    world.round(15)
    assert (world.results(), world.held()) == (["cancelled"], "min_uptime")


def test_a_dry_run_does_not_run_it(world, tmp_path):
    waiting_for(world, tmp_path, dry_run=True)
    world.wait(2)
    assert world.runs() == []


def test_a_time_out_without_the_command_is_refused(world):
    with pytest.raises(ValidationError, match="This needs `before`"):
        world.add(before_timeout="1m")
