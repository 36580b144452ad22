"""`[[fleets]]` in the real daemon, with real Prometheus, VictoriaMetrics and PostgreSQL."""

import contextlib
import json
import subprocess
import time

import psycopg
import pytest

from advisor.core.wording import DAY
from advisor.output.metrics import catalogue as m
from tests.support.cluster import cluster, servers
from tests.support.daemon import daemon
from tests.support.fleets import constant, just_now, passed_on, scripted, ticks
from tests.support.postgres import PASSWORD, postgres
from tests.support.programs import advisor, eventually, free_port, require
from tests.support.servers import prometheus, victoria_metrics
from tests.support.sizes import GIB

pytestmark = pytest.mark.slow

LEAKY = "k8s/shop/leaky-0/app"
RUNNING = {"leaky-0", "slow-0", "cached-0", "unbounded-0", "oom-0", "nightly-0", "web-5c6d7b8f9d-k8k4q"}


def fleet(url, name="k8s", **keys):
    keys = {"name": name, "url": url} | (keys or {"preset": "kubernetes"})
    return "[[fleets]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())


def pods(running):
    return {labels["pod"] for labels, _ in running.series(m.DUE)}


def test_a_fleet_is_exported_with_its_labels_and_only_what_is_new_is_fetched(tmp_path):
    now = just_now()
    with (
        prometheus(tmp_path / "server", history=cluster(now)) as server,
        scripted(lambda request: passed_on(request, server.url)) as proxy,
        daemon(tmp_path, fleet(proxy.url)) as running,
    ):
        labels = {"fleet": "k8s", "namespace": "shop", "pod": "leaky-0", "container": "app", "target": LEAKY}
        assert now + 0.6 * DAY < running.wait_for(m.RECOMMENDED, **labels) < now + 1.24 * DAY
        assert pods(running) == RUNNING
        assert running.value(m.VERDICT, pod="cached-0", verdict="stable") == 1
        assert running.value(m.RECOMMENDED, pod="cached-0") is None
        assert running.value(m.LIMIT, target=LEAKY) == GIB
        assert running.value(m.LIVES, pod="oom-0", outcome="crash") == 1
        assert running.value(m.LIVES, pod="nightly-0", outcome="crash") == 0
        checked = subprocess.run(
            [require("promtool"), "check", "metrics"], input=running.get("/metrics").content, check=False
        )
        assert checked.returncode == 0
        assert LEAKY in advisor("status", "--config", running.config).stdout

        eventually(lambda: "<figure" in running.get("/target", params={"name": LEAKY}).text)

        before = running.value(m.RECOMMENDED, target=LEAKY)
        proxy.requests.clear()
        eventually(lambda: len(proxy.requests) > 20)
        assert {request.path for request in proxy.requests} == {"/api/v1/query"}
        assert running.value(m.RECOMMENDED, target=LEAKY) == before

        running.reload(f'[targets.here]\npath = "{running.config}"\n')
        assert not running.series(m.DUE, fleet="k8s")
        assert not running.series(m.FLEET_SUCCESS)


def test_a_fleet_of_servers_that_slow_down_is_restarted_by_its_requests(tmp_path):
    keys = {"requests_query": "http_request_duration_seconds_count", "policy": "count"}
    with (
        prometheus(tmp_path / "server", history=servers(now := just_now())) as server,
        daemon(tmp_path, fleet(server.url, "web", **keys)) as running,
    ):
        assert now + DAY < running.wait_for(m.RECOMMENDED, job="slowing") < now + 2.5 * DAY
        assert running.value(m.VERDICT, job="steady", index="service_rate", verdict="stable") == 1


def test_the_last_advice_stays_as_stale_while_the_server_is_down_even_across_a_restart(tmp_path):
    port = free_port()
    config = fleet(f"http://ann:hush-hush@127.0.0.1:{port}")
    with (
        prometheus(tmp_path / "server", history=cluster(just_now()), port=port) as server,
        daemon(tmp_path, config) as running,
    ):
        advised = running.wait_for(m.RECOMMENDED, target=LEAKY)
        running.wait_until(m.STALE, 0, target=LEAKY)
        server.stop()
        eventually(lambda: "Fleet k8s:" in running.log())
        running.wait_until(m.FLEET_SUCCESS, 0)
        assert running.value(m.STALE, target=LEAKY) == 1
        assert running.value(m.RECOMMENDED, target=LEAKY) == advised
        for text in (
            running.log(),
            *(running.get(route).text for route in ("/metrics", "/status.json", "/")),
        ):
            assert "hush" not in text
        assert running.stop() == 0
    with daemon(tmp_path, config) as running:
        assert running.value(m.RECOMMENDED, target=LEAKY) == pytest.approx(advised, abs=3600)
        assert running.value(m.STALE, target=LEAKY) == 1
        with prometheus(tmp_path / "server", port=port):
            running.wait_until(m.STALE, 0, target=LEAKY)
            running.wait_until(m.FLEET_SUCCESS, 1)
            running.workers()[0].kill()
            killed = time.time()
            eventually(lambda: running.value(m.ADVICE_TIME, target=LEAKY) > killed)


def test_a_fleet_that_hangs_or_is_misspelt_delays_no_other_and_labels_stay_text(tmp_path):
    odd = 'a"b\\c\n<script>{x}é'
    history = [constant("queue_length", {"index": odd}, ticks(just_now() - DAY, just_now()), 5)]
    with (
        prometheus(tmp_path / "server", history=history) as server,
        scripted(lambda _: (time.sleep(300), (500, ""))[1]) as hanging,
        daemon(
            tmp_path,
            fleet(hanging.url, "hangs")
            + fleet(server.url, "typo", query="sum(")
            + fleet(server.url, "fine", query="queue_length"),
        ) as running,
    ):
        assert running.wait_for(m.LEVEL, fleet="fine", exported_index=odd, index="value") == 5
        eventually(lambda: "Fleet typo:" in running.log())
        assert running.value(m.FLEET_SUCCESS, fleet="typo") == 0
        assert running.value(m.FLEET_SUCCESS, fleet="hangs") == 0
        assert "<script>{x}" not in running.get("/").text
        assert running.stop() == 0


def test_shards_split_a_fleet_on_victoria_metrics_and_keep_their_state_in_postgresql(tmp_path):
    def shard(number, folder):
        return daemon(tmp_path / folder, fleet(server.url), database=url, shards=2, shard=number)

    with (
        postgres() as database,
        victoria_metrics(tmp_path / "server", history=cluster(just_now() - 60)) as server,
        contextlib.ExitStack() as stack,
    ):
        url = database.new_database()
        shards = [stack.enter_context(shard(number, str(number))) for number in range(2)]
        shares = [eventually(lambda running=running: pods(running)) for running in shards]
        assert shares[0] | shares[1] == RUNNING
        assert not shares[0] & shares[1]
        for running in shards:
            assert running.stop() == 0
            assert PASSWORD not in running.log()
        with psycopg.connect(url) as connection:
            schemas = connection.execute("SELECT nspname FROM pg_namespace WHERE nspname LIKE 'advisor%'")
            assert sorted(schemas) == [("advisor_0",), ("advisor_1",)]

        server.stop()
        with shard(1, "another machine") as moved:
            assert pods(moved) == shares[1]
            assert {value for _, value in moved.series(m.STALE)} == {1}
