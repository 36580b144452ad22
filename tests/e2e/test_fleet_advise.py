"""`advisor advise --prometheus`, on real servers that hold a made-up cluster."""

import contextlib
import json
import os
import pty
import subprocess

import pytest
import trustme

import advisor as library
from advisor.analysis.analyse import analyse
from advisor.analysis.history import History
from advisor.analysis.method import Subject
from advisor.core.settings import Settings
from advisor.core.wording import DAY
from collectors.prometheus.presets import PRESETS
from tests.support.cluster import LEAK, cluster, hosts, servers
from tests.support.fleets import constant, just_now, memory, passed_on, scripted, services, ticks
from tests.support.programs import ADVISOR, advisor, eventually, running
from tests.support.servers import prometheus, victoria_metrics
from tests.support.sizes import GIB, MIB

pytestmark = pytest.mark.slow

HISTOGRAM = "http_request_duration_seconds"
WORKING_SET = "container_memory_working_set_bytes"


@pytest.fixture(scope="module", params=[prometheus, victoria_metrics])
def server(request, tmp_path_factory):
    now = just_now() - 60
    history = [*cluster(now), *hosts(now), *servers(now)]
    with request.param(tmp_path_factory.mktemp("server"), history=history) as started:
        started.now, started.history = now, history
        yield started


on_one_server = pytest.mark.parametrize("server", [prometheus], indirect=True)


def rows(url, *arguments):
    done = advisor("advise", "--prometheus", url, *arguments, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_url_alone_gives_advice_on_all_that_the_presets_know_the_most_urgent_first(server):
    found = {(row["target"], row["index"]): row for row in rows(server.url)}
    days_left = {
        ("shop/leaky-0/app", "memory"): 1.24,
        ("db-1:9256/postgres", "descriptors"): 2.0,
        ("api/db-1:8080", "descriptors"): 724 / 150,
        ("shop/oom-0/app", "memory"): 6.24,
        ("shop/web-5c6d7b8f9d-k8k4q/app", "memory"): 8.16,
        ("db-1:9100", "memory"): (3072 - 1400) / 200,
        ("shop/slow-0/app", "memory"): 10.48,
        ("db-1:9100/data", "space"): 5.0,
    }
    healthy = {
        *((f"shop/{pod}-0/app", "memory") for pod in ("cached", "nightly", "unbounded")),
        *(("db-1:9100/", index) for index in ("space", "inodes")),
        ("db-1:9100", "descriptors"),
        ("db-1:9256/postgres", "memory"),
        ("api/db-1:8080", "memory"),
    }
    assert found.keys() == days_left.keys() | healthy
    assert {key for key, row in found.items() if row["verdict"] == "stable"} == healthy
    for key, days in days_left.items():
        assert found[key]["crash_in_seconds"] == pytest.approx(days * DAY, rel=0.12), key
        assert (found[key]["restart_in_seconds"] or 0) < days * DAY, key
    waits = [row["restart_in_seconds"] for row in found.values()]
    assert waits == [*sorted(waits[:7]), *[None] * 9]
    assert found["db-1:9100/data", "space"]["caution"] == "restart_will_not_help"
    assert found["db-1:9256/postgres", "memory"]["last_value"] == pytest.approx(GIB, rel=0.02)
    assert found["db-1:9256/postgres", "memory"]["limit"] == pytest.approx(4 * GIB - 1400 * MIB, rel=0.01)
    assert found["db-1:9100", "descriptors"]["limit"] is None
    unbounded = found["shop/unbounded-0/app", "memory"]
    assert 11 * GIB < unbounded["limit"] < 13 * GIB
    assert unbounded["limit_source"] == "the node's memory, less what others use"


@pytest.mark.parametrize("large", [False, True])
def test_containers_are_lives_and_only_the_kill_is_a_crash_however_thinned(server, large, monkeypatch):
    monkeypatch.setattr("collectors.prometheus.fleet._SMALL_FLEET", 1 if large else 2000)
    found = services(server.url, PRESETS["kubernetes"], server.now)
    (killed, _), (nightly, _) = (found[f"shop/{pod}-0/app", "memory"].history() for pod in ("oom", "nightly"))
    assert killed.restarts == [pytest.approx(server.now - 3 * DAY, abs=3600)]
    assert killed.crashes == [pytest.approx(killed.restarts[0], abs=0.01)]
    assert killed.highs.max() < GIB
    assert killed.highs[killed.times >= killed.restarts[0]].max() < 420 * MIB
    assert (len(nightly.restarts), nightly.crashes) == (7, [])


def test_a_query_gives_a_row_for_each_series_with_the_advice_that_its_raw_samples_give(server):
    found = {row["labels"]["pod"]: row for row in rows(server.url, "--query", WORKING_SET, "--limit", "1GiB")}
    assert len(found) == 8
    for name, labels, times, values in server.history:
        if name == WORKING_SET and labels["pod"] in ("leaky-0", "slow-0", "cached-0", "unbounded-0"):
            row, raw = found[labels["pod"]], library.advise(times, values, limit=GIB)
            assert (row["verdict"], row["last_value"]) == (raw.verdict, values[-1])
            assert (row["restart_in_seconds"] or 0) == pytest.approx(raw.restart_in_seconds or 0, rel=0.1)
    *_, replaced = found.values()
    assert (replaced["labels"]["pod"], replaced["restart_in_seconds"]) == ("web-7d4b9c8f6d-x2x9z", None)
    assert found["web-5c6d7b8f9d-k8k4q"]["growth_per_second"] == pytest.approx(LEAK / DAY, rel=0.3)


def test_limits_and_starts_come_from_further_queries(server):
    further = "--limit-query", "process_max_fds", "--start-query", "process_start_time_seconds"
    (row,) = rows(server.url, "--query", "process_open_fds", *further)
    assert (row["limit"], row["verdict"]) == (1024, "aging")
    assert row["age_seconds"] == pytest.approx(2 * DAY + 100, abs=2)


def test_free_memory_falls_towards_none(server):
    (row,) = rows(server.url, "--query", "node_memory_MemAvailable_bytes")
    assert row["limit"] == 0
    assert row["crash_in_seconds"] == pytest.approx((3072 - 1400) / 200 * DAY, rel=0.1)


@on_one_server
def test_matchers_narrow_a_preset_and_what_it_leaves_out_is_counted(server):
    done = advisor("advise", "--prometheus", server.url, "--match", 'pod=~"leaky.*"', "--json")
    assert [row["target"] for row in json.loads(done.stdout)] == ["shop/leaky-0/app"]
    assert "2 series are left out" in done.stderr


def test_request_counters_give_the_restart_that_their_raw_samples_give(server):
    found = {row["target"]: row for row in rows(server.url, "--requests-query", f"{HISTOGRAM}_count")}
    assert {name: row["verdict"] for name, row in found.items()} == {
        "slowing/app:80": "aging",
        "steady/app:80": "stable",
    }

    def total(metric):
        own = [each for each in server.history if each[0] == metric and each[1]["job"] == "slowing"]
        return History(own[0][2], sum(values for *_, values in own))

    counters = {"requests": total(f"{HISTOGRAM}_count"), "busy_seconds": total(f"{HISTOGRAM}_sum")}
    (raw,) = analyse(Subject(now=server.now, counters=counters), Settings(policy="count"))
    row = found["slowing/app:80"]
    assert (row["index"], row["policy"]) == ("service_rate", "count")
    assert row["restart_in_seconds"] == pytest.approx(raw.status.advice.restart_in_seconds, rel=0.1)
    # At 20 requests a second, it is saturated once each takes 50 ms: after 2.7 days.
    assert DAY < row["age_seconds"] + row["restart_in_seconds"] < 4 / 1.5 * DAY


@on_one_server
def test_a_policy_that_goes_by_requests_finds_the_usual_histogram(server):
    (row,) = rows(server.url, "--policy", "time", "--match", 'job="slowing"')
    assert (row["target"], row["verdict"], row["policy"]) == ("slowing/app:80", "aging", "time")


@on_one_server
def test_shards_together_give_the_whole(server):
    whole, *parts = (
        [
            (row["target"], row["verdict"])
            for row in rows(server.url, "--preset", "kubernetes", "--shard", part)
        ]
        for part in ("0/1", "0/2", "1/2")
    )
    assert all(parts)
    assert sorted(parts[0] + parts[1]) == sorted(whole)


@on_one_server
def test_one_series_far_from_the_limit_does_not_refuse_it_for_all(server):
    query = 'container_memory_rss{pod="leaky-0",container="app"} * 1 or process_open_fds'
    assert [row["limit"] for row in rows(server.url, "--query", query, "--limit", "1GiB")] == [GIB, GIB]


@on_one_server
def test_text_and_page_name_the_services_and_a_useless_query_is_pointed_out(server, tmp_path):
    asked = "--query", WORKING_SET, "--limit-query", "misspelt", "--html", tmp_path / "page.html"
    done = advisor("advise", "--prometheus", server.url, *asked)
    assert f'{WORKING_SET}{{pod="leaky-0"}}' in done.stdout
    assert "The limit query gives nothing for any series." in done.stderr
    assert "leaky-0" in (tmp_path / "page.html").read_text()


@on_one_server
@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--query", "sum("], "refused the query"),
        (["--query", "absent_bytes"], "no series for this query in the last 7 days"),
        (["--query", "process_open_fds[5m]"], "must give series"),
        (["--query", "process_open_fds * NaN"], "no finite values"),
        (["--query", "process_open_fds", "--limit", "1GiB"], "is a count"),
        (["--query", "process_open_fds * 1", "--limit", "1GiB"], "Scale the query to bytes."),
        (["--query", "up", "--preset", "node"], "does not go with --query"),
        (["--limit-query", "up"], "needs --query"),
        (["--match", "namespace=shop"], "not a list of label matchers"),
        (["--requests-query", "process_open_fds"], "needs --busy-query"),
        (["--preset", "node", "--match", 'job="node"', "--policy", "count"], "no request counters"),
        (["--policy", "discounted"], "needs recorded lives"),
        (["--shard", "2/2"], "They count from 0"),
    ],
)
def test_bad_input_is_named(server, arguments, words):
    done = advisor("advise", "--prometheus", server.url, *arguments, "--json")
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr
    assert "Traceback" not in done.stderr


@on_one_server
def test_a_guarded_server_takes_the_token_and_tenant_and_no_output_shows_the_token(server, tmp_path):
    def guard(request):
        given = request.headers["Authorization"], request.headers["X-Scope-OrgID"]
        return passed_on(request, server.url) if given == ("Bearer hush-hush", "shop") else (401, str(given))

    (token := tmp_path / "token").write_text("hush-hush\n")
    asked = "--query", "process_open_fds", "--bearer-token-file", token
    with scripted(guard) as proxy:
        assert "hush" not in str(rows(proxy.url, *asked, "--tenant", "shop"))
        refused = advisor("advise", "--prometheus", proxy.url, *asked)
    assert refused.returncode == 1
    assert "refused access" in refused.stderr
    assert "hush" not in refused.stderr


@on_one_server
def test_a_terminal_shows_progress(server):
    ours, theirs = pty.openpty()
    command = [*ADVISOR, "advise", "--prometheus", server.url, "--preset", "node", "--json"]
    shown = b""
    with running(command, stdout=subprocess.PIPE, stderr=theirs, env=os.environ | {"TERM": "xterm"}) as run:
        os.close(theirs)
        with os.fdopen(ours, "rb", 0) as terminal, contextlib.suppress(OSError):
            while chunk := terminal.read(4096):
                shown += chunk
        assert len(json.load(run.stdout)) == 5
    assert b"Reading http" in shown
    assert b"Advising 5 series" in shown


def test_an_alert_on_names_with_dots_selects_its_own_series(tmp_path):
    times = ticks(just_now() - 3 * DAY, just_now() - 60)
    history = [
        ("jvm.memory.used", {"service.name": name}, times, memory(times, name, leak=leak))
        for name, leak in (("web", LEAK), ("db", 0))
    ]
    with victoria_metrics(tmp_path, history=history) as server:
        asked = "--query", "jvm.memory.used", "--limit", "1GiB", "--setting", "prometheus", "--service", "web"
        rule = advisor("advise", "--prometheus", server.url, *asked).stdout
    assert json.dumps('{__name__="jvm.memory.used","service.name"="web"} > ')[:-1] in rule


def test_prometheus_own_tls_and_password(tmp_path):
    authority, history = trustme.CA(), [constant("queue_length", {}, ticks(just_now() - DAY, just_now()), 5)]
    authority.cert_pem.write_to_path(ca := tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        own := tmp_path / "own.pem"
    )
    (password := tmp_path / "password").write_text("hush-hush")
    settings = {
        "tls_server_config": {"cert_file": str(own), "key_file": str(own)},
        "basic_auth_users": {"ann": "$2b$04$IbPuauPky9iDzUPYEQNLnu6P6wkdNjIsQNLz2THPNgM5xDNht.9dy"},
    }
    (web := tmp_path / "web.yml").write_text(json.dumps(settings))
    flags = [f"--web.config.file={web}"]
    with prometheus(tmp_path / "server", history=history, flags=flags, scheme="https") as server:
        asked = "--query", "queue_length", "--username", "ann", "--password-file", password
        assert "is not trusted" in advisor("advise", "--prometheus", server.url, *asked).stderr
        eventually(lambda: "Server is ready" in server.log.read_text())
        assert [row["last_value"] for row in rows(server.url, *asked, "--ca-file", ca)] == [5]
