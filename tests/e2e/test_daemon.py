"""The main job, on the real daemon: watch processes, advise, and tell Prometheus."""

import json
import math
import subprocess
import time
from types import SimpleNamespace

import pytest

from advisor.output.metrics import catalogue as m
from advisor.store import Reader
from tests.support import children, servers
from tests.support.children import MiB
from tests.support.daemon import daemon, series_in
from tests.support.programs import advisor, eventually, free_port, require

pytestmark = pytest.mark.slow
WEB = '[targets.web]\npidfile = "web.pid"\nwarm_up = 0\n'
IDLE = WEB.replace("web", "idle")


def lives(running, target):
    with Reader.open(str(running.database)) as reader:
        return reader.lives(target)


@pytest.fixture(scope="module")
def leak(tmp_path_factory):
    """What was seen while one child leaked until it crashed and another idled, with Prometheus scraping."""
    folder = tmp_path_factory.mktemp("leak")
    seen = SimpleNamespace(idle_times=[])
    with (
        children.idle(20 * MiB, pidfile=folder / "idle.pid"),
        daemon(folder, WEB + IDLE, textfile="advisor.prom") as running,
        servers.prometheus(folder / "prometheus", scrape={"advisor": running.address}) as prometheus,
    ):
        eventually(lambda: prometheus.query(f"{m.ADVICE_TIME}"))
        with children.leaking(rate=2 * MiB, room=50 * MiB, pidfile=folder / "web.pid") as web:
            query = f'{m.RECOMMENDED}{{target="web",policy="risk"}}'
            ((_, seen.restart_at),) = eventually(lambda: prometheus.query(query))
            seen.answered = time.time()
            seen.metrics, seen.textfile = running.get("/metrics").text, (folder / "advisor.prom").read_text()
            seen.rows = running.status()
            seen.printed = advisor("status", "web", "--config", running.config)
            seen.exit_status = web.wait(120)
            seen.crashed = time.time()
        seen.idle_times = prometheus.query(f'count_over_time({m.RECOMMENDED}{{target="idle"}}[1h])')
        running.wait_until(m.LIVES, 1, target="web", outcome="crash")
        seen.after, seen.lives = running.get("/metrics").text, lives(running, "web")
        seen.json = advisor("status", "--config", running.config, "--json")
        seen.maps = open(f"/proc/{running.process.pid}/maps").read()  # noqa: PTH123, SIM115
    return seen


def test_prometheus_has_a_restart_time_that_comes_before_the_real_crash(leak):
    assert leak.exit_status == 1
    assert leak.answered < leak.crashed
    assert leak.crashed - 35 < leak.restart_at < leak.crashed


def test_an_idle_process_never_gets_a_restart_time(leak):
    assert leak.idle_times == []
    assert [value for _, value in series_in(leak.after, m.VERDICT, target="idle", verdict="aging")] == [0] * 3
    assert series_in(leak.after, m.VERDICT, target="idle", index="memory", verdict="stable")[0][1] == 1


def test_a_limit_that_was_found_names_its_source(leak):
    first = leak.rows[0]
    assert (first["target"], first["verdict"]) == ("web", "aging")
    assert "RLIMIT_AS" in first["limit_source"]
    assert leak.printed.returncode == 0
    assert "RLIMIT_AS" in leak.printed.stdout


def test_an_end_at_the_limit_is_a_crash_and_ends_the_advice(leak):
    (life,) = leak.lives
    assert (life.outcome, life.ended) == ("crash", pytest.approx(leak.crashed, abs=3))
    assert "reached its limit" in life.cause
    assert not series_in(leak.after, m.RECOMMENDED)
    assert not series_in(leak.after, m.LEVEL, target="web")
    assert {value for _, value in series_in(leak.after, m.COLLECTOR_SUCCESS, target="web")} == {0}
    assert series_in(leak.after, m.FORECASTS, target="web", outcome="late")[0][1] == 0
    assert series_in(leak.after, m.FORECASTS, target="web", outcome="in_time")[0][1] >= 1


def test_status_as_json_lists_each_index(leak):
    rows = json.loads(leak.json.stdout)
    assert {row["down"] for row in rows if row["target"] == "web"} == {True}
    assert {row["index"] for row in rows if row["target"] == "idle"} == {"memory", "threads", "descriptors"}


@pytest.mark.parametrize("page", ["metrics", "textfile"])
def test_promtool_accepts_the_metrics(leak, page):
    text = getattr(leak, page)
    done = subprocess.run(
        [require("promtool"), "check", "metrics"], input=text, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert series_in(text, m.RECOMMENDED, target="web")
    # node_exporter has process metrics of its own, which the textfile's would clash with.
    assert ("process_resident_memory_bytes" in text) == (page == "metrics")


def test_the_resident_process_loads_no_mathematics(leak):
    assert "psutil" in leak.maps
    assert "numpy" not in leak.maps
    assert "scipy" not in leak.maps


def test_lives_survive_a_restart_of_the_daemon(tmp_path):
    pidfile = tmp_path / "web.pid"
    with children.idle(pidfile=pidfile):
        with daemon(tmp_path, WEB, textfile="advisor.prom") as running:
            (first,) = eventually(lambda: lives(running, "web"))
            eventually((tmp_path / "advisor.prom").exists)
            workers = eventually(running.workers)
            assert running.stop() == 0
            assert "ERROR" not in running.log()
            assert not any(worker.is_running() for worker in workers)
            assert not list(tmp_path.glob("advisor.prom*"))
        with daemon(tmp_path, WEB) as running:
            assert running.wait_for(m.START_TIME) == pytest.approx(first.started, abs=1.5)
    assert len(lives(running, "web")) == 1
    with children.idle(pidfile=pidfile), daemon(tmp_path, WEB) as running:
        eventually(lambda: len(lives(running, "web")) == 2)
        assert [life.outcome for life in lives(running, "web")] == ["unknown", None]


def test_a_reload_drops_what_is_gone_and_a_bad_one_changes_nothing(tmp_path):
    with (
        children.idle(pidfile=tmp_path / "web.pid"),
        children.idle(pidfile=tmp_path / "idle.pid"),
        daemon(tmp_path, WEB + IDLE) as running,
    ):
        running.wait_for(m.LEVEL, target="idle", index="memory")
        running.reload(WEB + 'limits = { memory = "2 gigs" }\n')
        assert running.value(m.CONFIG_SUCCESS) == 0
        assert running.value(m.LEVEL, target="idle", index="memory")
        assert 'targets.web.limits.memory: "2 gigs" is not a size' in running.log()

        running.reload(WEB + 'limits = { memory = "2GiB" }\n')
        assert 'target="idle"' not in running.get("/metrics").text
        running.wait_until(m.LIMIT, 2**31, target="web", index="memory")
        assert running.value(m.CONFIG_SUCCESS) == 1

        running.keys["database"] = "other.db"
        running.reload(WEB)
        assert "A change of `database` needs a restart" in running.log()
        assert running.value(m.LIMIT, target="web", index="memory") == 2**31


def test_without_a_config_the_host_is_watched_and_no_command_line_shows(tmp_path):
    address, secret = f"127.0.0.1:{free_port()}", "--password=hunter2"
    options = {
        "arguments": ["--listen", address],
        "env": {"XDG_STATE_HOME": str(tmp_path)},
        "listen": address,
    }
    with children.idle(400 * MiB, tag=secret), daemon(tmp_path, **options) as running:
        assert 0 < running.wait_for(m.USAGE, target="host", index="memory") < 1
        eventually(lambda: running.series(m.LEVEL, index="space"))
        (name, *_) = eventually(
            lambda: [
                s["target"] for s, size in running.series(m.LEVEL, index="memory") if 400 < size / MiB < 430
            ]
        )
        pages = [
            running.get(route).text for route in ("/metrics", "/status.json", "/", f"/target?name={name}")
        ]
        assert all(name in page and "hunter2" not in page for page in pages)
        assert "hunter2" not in running.log()
        assert "host" in advisor("status", "--listen", address).stdout
    database = tmp_path / "rejuvenation-advisor/advisor.db"
    assert database.stat().st_mode & 0o077 == 0
    assert all(b"hunter2" not in file.read_bytes() for file in database.parent.iterdir())


def test_a_slow_source_is_advised_on_without_waiting_for_a_round_and_the_worker_then_ends(tmp_path):
    slow = '[targets.slow]\ncommand = ["sh", "-c", "sleep 1; echo 5"]'
    with daemon(tmp_path, slow, advise_every="1h", constants={"advisor.daemon.child._IDLE": 0.5}) as running:
        eventually(lambda: any(row["history"] for row in running.status()), seconds=50)
        eventually(lambda: not running.workers(), seconds=40)
        assert running.value(m.FIT_FAILURES) == 0


def test_a_child_that_crashes_with_age_gets_a_time_from_its_lives(tmp_path):
    ages = [1.5, 1.7, 1.35, 1.6, 1.85, 1.45, 1.65]
    with daemon(tmp_path, WEB, sample_every="0.1s", advise_every="0.2s") as running:
        for age in ages:
            with children.crashing(after=age, pidfile=tmp_path / "web.pid"):
                # Until it is waited for, the daemon can see which signal it died of.
                running.wait_until(m.COLLECTOR_SUCCESS, 1, target="web", index="memory")
                running.wait_until(m.COLLECTOR_SUCCESS, 0, target="web", index="memory")
        running.wait_until(m.LIVES, len(ages), target="web", outcome="crash")
        eventually(lambda: running.log().count("SIGABRT") == len(ages))
        durations = [life.duration for life in lives(running, "web")]
        with children.idle(pidfile=tmp_path / "web.pid"):
            started = running.wait_for(m.START_TIME)
            age = running.wait_for(m.RECOMMENDED, target="web", policy="risk") - started
            (row,) = [row for row in running.status() if row["restart_at"]]
            assert (row["index"], row["verdict"]) == ("age", "aging")
            assert "7 crashes" in row["reason"]
            # A Weibull distribution with this spread has its 5% point two deviations below its mean.
            mean = sum(durations) / len(durations)
            deviation = math.dist(durations, [mean] * len(durations)) / math.sqrt(len(durations))
            assert mean - 6 * deviation < age < mean - deviation
            running.wait_until(m.DUE, 1, target="web")

            running.reload(WEB + 'policy = "interval"\n')
            running.wait_for(m.RECOMMENDED, target="web", policy="interval")
            assert not running.series(m.RECOMMENDED, policy="risk")
