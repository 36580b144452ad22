import time
from datetime import UTC, datetime

import click
import pytest

from advisor.cli.main import cli
from advisor.core.wording import DAY, HOUR
from advisor.store import Store
from collectors.base import Ending
from tests.support.programs import advisor
from tests.support.scrapes import START, scrape, spans

SYSTEMD = ("SERVICE_RESULT", "EXIT_CODE", "EXIT_STATUS")


@pytest.fixture
def config(tmp_path):
    (path := tmp_path / "advisor.toml").write_text('database = "advisor.db"\n[targets.web]\nprocess = "web"')
    return path


@pytest.fixture
def store(config):
    """Claimed, as by a daemon that is running."""
    with Store.open(str(config.with_name("advisor.db"))) as opened:
        yield opened


@pytest.fixture
def record(config, capsys, monkeypatch):
    def run(*arguments, systemd=""):
        for name, value in zip(SYSTEMD, [*systemd.split(), "", "", ""], strict=False):
            monkeypatch.setenv(name, value)
        cli.main(["record", "--config", str(config), *map(str, arguments)], standalone_mode=False)
        return capsys.readouterr().out

    return run


@pytest.fixture
def imported(record, tmp_path):
    def run(text, *flags):
        (path := tmp_path / "lives.csv").write_text(text)
        return record("web", "--import", path, *flags)

    return run


def ends(store, ago=0.0, **observed):
    """The daemon sees a life of an hour end so long ago, and the next begin."""
    end = time.time() - ago - START
    store.add([scrape(end - 1, run=("a", end - HOUR)), scrape(end + 0.01, run=("b", end), **observed)])


def outcomes(store):
    return [life.outcome for life in store.lives("web")]


@pytest.mark.slow
def test_the_command_labels_an_end_while_the_daemon_has_the_database(store, config):
    ends(store)
    done = advisor("record", "web", "crash", "--cause", "50% <b>'\x1b", "--config", config)
    assert (done.returncode, done.stderr) == (0, "")
    assert [(life.outcome, life.cause) for life in store.lives("web")[:1]] == [("crash", r"50% <b>'\x1b")]


def test_a_deploy_script_may_speak_before_the_end(store, record):
    store.add([scrape(now := time.time() - START - 5, run=("a", now - HOUR))])
    record("web", "restart")
    ends(store)
    assert outcomes(store) == ["restart", None]


def test_an_end_long_ago_is_labelled_only_when_it_is_named(store, record):
    ends(store, ago=2 * HOUR)
    assert "again with --last" in record("web", "crash")
    assert outcomes(store) == ["unknown", None]
    record("web", "crash", "--last")
    assert outcomes(store) == ["crash", None]
    record("web", "restart", "--at", "2h ago")
    assert outcomes(store) == ["restart", None]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("variables", "outcome"),
    [
        ("success killed TERM", "restart"),
        ("timeout killed KILL", "restart"),
        ("success exited 0", "unknown"),
        ("success killed PIPE", "unknown"),
        ("exit-code exited 143", "unknown"),
        ("some-later-result exited 1", "unknown"),
        ("exit-code exited 1", "crash"),
        ("signal killed KILL", "crash"),
        ("core-dump dumped SEGV", "crash"),
        ("watchdog dumped ABRT", "crash"),
        ("oom-kill killed KILL", "crash"),
        ("oom-kill", "crash"),
    ],
)
def test_exec_stop_post_takes_the_outcome_from_systemd(store, record, variables, outcome):
    ends(store)
    record("web", systemd=variables)
    assert outcomes(store) == [outcome, None]


@pytest.mark.parametrize(
    "result", ["resources", "start-limit-hit", "exec-condition", "protocol", "exit-code"]
)
def test_a_start_that_failed_is_no_life(store, record, result):
    assert "never started" in record("web", systemd=result)
    assert store.lives("web") == []


def test_a_service_that_exits_badly_when_asked_to_stop_has_not_crashed(store, record):
    ends(store, endings=[Ending("a", time.time(), "restart", "stopped on request")])
    record("web", systemd="exit-code exited 1")
    assert outcomes(store) == ["restart", None]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["web"], "Say how it ended"),
        (["wbe", "crash"], 'Did you mean "web"'),
        (["web", "crash", "--at", "noonish"], "is not a time"),
        (["web", "crash", "--at", "2999-01-01"], "in the future"),
        (["web", "crash", "--at", "30m ago"], "was running at"),
        (["web", "crash", "--at", "1m ago", "--last"], "not both"),
        (["web", "crash", "--import", "lives.csv"], "Leave out the others"),
        (["web", "crash", "--unit", "h"], "only with --import"),
    ],
)
def test_a_label_that_cannot_be_meant_is_refused(store, record, arguments, message):
    ends(store)
    with pytest.raises((ValueError, click.UsageError), match=message):
        record(*arguments)
    assert outcomes(store) == ["unknown", None]


@pytest.mark.slow
def test_no_database_is_made_where_the_daemon_may_not_look(tmp_path, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    done = advisor("record", "web", "crash")
    assert (done.returncode, list(tmp_path.iterdir())) == (2, [])
    assert "--config" in done.stderr


@pytest.mark.slow
def test_dated_lives_are_imported_once(store, imported):
    text = (
        "start,end,outcome\n"
        "2026-01-01 00:00,2026-01-02 00:00,crash\n"
        "2026-01-02 01:00,2026-01-04 00:00,deploy\n"
    )
    assert "Added to web: 2." in imported(text, "--time-zone", "UTC")
    assert "Already known: 2." in imported(text, "--time-zone", "UTC")
    assert spans(store) == [(0, DAY, "crash"), (DAY + HOUR, 3 * DAY, "restart")]


def test_undated_lives_come_before_the_known_ones_and_their_file_may_grow(store, imported):
    ends(store)
    imported("hours,crashed\n30,1\n30,0\n")
    assert "Added to web: 1." in imported("hours,crashed\n30,1\n30,0\n45,1\n")
    *past, seen, present = store.lives("web")
    assert (seen.key, present.key, present.ended) == ("a", "b", None)
    assert all(life.imported and life.ended <= seen.started for life in past)
    found = sorted((round(life.duration / HOUR), life.outcome == "crash") for life in past)
    assert found == [(30, False), (30, True), (45, True)]


def test_a_file_explains_an_end_that_the_daemon_saw_and_does_not_count_it_twice(store, imported):
    ends(store, ago=DAY)
    start, end = (datetime.fromtimestamp(time.time() - DAY - back, UTC) for back in (HOUR, 40))
    text = f"start,end,outcome\n{start.isoformat()},{end.isoformat()},crash\n"
    assert "now have an outcome: 1." in imported(text)
    assert "now have" not in imported(text)
    assert outcomes(store) == ["crash", None]


def test_an_import_can_be_undone(store, record, imported):
    ends(store, ago=DAY)
    before = store.lives("web")
    imported("hours\n30\n45\n")
    imported(f"start,end\n{before[0].started:.0f},{before[0].ended:.0f}\n")
    assert outcomes(store) == ["crash", "crash", "crash", None]
    assert "removed from web: 2." in record("web", "--undo-imports")
    assert store.lives("web") == before


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("duration\n5\n7\n", "Give it with --unit"),
        ("hours\n5\n-7\n", "not above zero"),
        ("hours\n5\n1e300\n", "over 100 years"),
        ("start,end\n2026-01-01,2099-01-01\n", "from now"),
    ],
)
def test_a_file_that_cannot_be_right_adds_nothing(store, imported, text, message):
    with pytest.raises(ValueError, match=message):
        imported(text)
    assert store.lives("web") == []
