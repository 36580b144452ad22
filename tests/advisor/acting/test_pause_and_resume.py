import time

import pytest

from advisor.acting.guards import Past, operator_hold
from advisor.cli.main import cli
from advisor.core.errors import AdvisorError
from advisor.core.wording import HOUR
from advisor.store import Action, Store

CONFIG = """
database = "advisor.db"
targets.web = { process = "web", action.command = ["true"] }
targets.db = { process = "db" }
"""


@pytest.fixture
def store(tmp_path):
    with Store.open(str(tmp_path / "advisor.db")) as opened:
        yield opened


@pytest.fixture
def run(tmp_path, capsys):
    (config := tmp_path / "advisor.toml").write_text(CONFIG)

    def run(*arguments):
        cli.main([*arguments, "--config", str(config)], standalone_mode=False)
        return "".join(capsys.readouterr())

    return run


def hold(store, name="web", later=0.0):
    now = time.time() + later
    return operator_hold(name, Past.read(store, now, 0), now)


def test_a_pause_holds_its_target_with_its_reason_until_resumed(store, run):
    run("pause", "web", "--reason", "heap dump")
    assert hold(store, later=1000 * HOUR).why.endswith("heap dump")
    assert hold(store, "db") is None
    assert "pause of web has ended" in run("resume", "web")
    assert hold(store) is None


def test_a_pause_with_a_length_ends_by_itself(store, run):
    run("pause", "--for", "2h")
    assert hold(store, later=1.9 * HOUR).guard == "paused"
    assert hold(store, later=2.1 * HOUR) is None


def test_resuming_one_target_does_not_end_the_pause_of_all(store, run):
    run("pause")
    with pytest.raises(AdvisorError, match="still paused"):
        run("resume", "web")
    assert hold(store).guard == "paused"
    run("resume")
    assert hold(store) is None


def test_resume_ends_a_halt_but_not_the_next(store, run):
    for _ in range(2):
        store.save_action(Action(target="web", time=time.time(), result="done", helped=False))
        assert hold(store).guard == "halted"
        assert "halt of web has ended" in run("resume", "web")
        assert hold(store) is None


def test_what_changes_nothing_is_said(store, run):
    assert "Nothing was paused" in run("resume")
    assert "db has no `action`" in run("pause", "db")
    with pytest.raises(ValueError, match='Did you mean "web"'):
        run("pause", "wbe")
