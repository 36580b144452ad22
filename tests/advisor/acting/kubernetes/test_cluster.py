"""Eviction under the shipped Role, against a real API server with its controllers.

The tests share one cluster and are in one file, since a cluster takes some seconds to start.
"""

import re
import time
import tomllib

import pytest

from advisor.acting.guards import Hold
from advisor.acting.kubernetes.api import Api, ApiError, Unreachable
from advisor.acting.kubernetes.clearance import Clearance, clearance
from advisor.acting.kubernetes.eviction import Eviction
from advisor.core.wording import DAY, HOUR
from advisor.output.metrics import catalogue as m
from advisor.store import Store
from collectors.prometheus.access import Access
from tests.support.daemon import daemon
from tests.support.deployment import DEPLOY, documents
from tests.support.fleets import constant, just_now, memory, scripted, ticks
from tests.support.kubernetes import OPT_IN, kubernetes
from tests.support.programs import advisor, eventually
from tests.support.servers import prometheus
from tests.support.sizes import GIB, MIB

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("kubernetes")]

OPTED_IN = {OPT_IN: "true"}
STARTED = time.time() - 3 * DAY


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with kubernetes(tmp_path_factory.mktemp("kubernetes")) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def shop(cluster):
    return cluster.namespace("shop", OPTED_IN)


@pytest.fixture(scope="module")
def api(cluster):
    return Api(Access(url=cluster.url, bearer_token_file=cluster.advisor_token(), ca_file=cluster.ca_file))


def check(api, namespace, pod, began=STARTED, min_uptime=HOUR):
    labels = {"namespace": namespace.name, "pod": pod, "container": "app"}
    return clearance(api, labels, began, min_uptime, time.time())


def guard(api, namespace, pod, **options):
    found = check(api, namespace, pod, **options)
    return found.guard if isinstance(found, Hold) else None


def evict(api, cleared, timeout=60):
    assert isinstance(cleared, Clearance), cleared
    eviction = Eviction(api, cleared, timeout)
    eviction.wait(90)
    return eviction.ended


def test_the_server_accepts_every_shipped_manifest_even_in_a_restricted_namespace(cluster):
    # These stand in for the operator's definitions, so the two kinds' own fields are not checked.
    for kind in ("ServiceMonitor", "PrometheusRule"):
        schema = {"openAPIV3Schema": {"type": "object", "x-kubernetes-preserve-unknown-fields": True}}
        spec = {"group": "monitoring.coreos.com", "scope": "Namespaced"}
        spec["names"] = {"kind": kind, "plural": f"{kind.lower()}s"}
        spec["versions"] = [{"name": "v1", "served": True, "storage": True, "schema": schema}]
        definition = {"metadata": {"name": f"{kind.lower()}s.monitoring.coreos.com"}, "spec": spec}
        cluster.call("POST", "/apis/apiextensions.k8s.io/v1/customresourcedefinitions", definition)
    cluster.kubectl("wait", "--for=condition=Established", "customresourcedefinitions", "--all")
    modes = {f"pod-security.kubernetes.io/{mode}": "restricted" for mode in ("enforce", "warn")}
    strict = cluster.namespace("strict", modes, role=False)
    applied = cluster.kubectl("-n", "strict", "apply", "--validate=strict", "-f", DEPLOY / "kubernetes")
    shipped = [one for path in (DEPLOY / "kubernetes").glob("*.yaml") for one in documents(path)]
    assert applied.stdout.count(" created") == len(shipped)
    assert "PodSecurity" not in applied.stderr
    (pod,) = eventually(lambda: cluster.call("GET", strict.path("pods"))["items"])
    assert pod["metadata"]["labels"]["apps.kubernetes.io/pod-index"] == "0"


def test_the_role_gives_no_way_around_a_budget_and_nothing_in_other_namespaces(cluster, shop, api):
    def rights(namespace):
        review = {"spec": {"namespace": namespace}}
        route = "/apis/authorization.k8s.io/v1/selfsubjectrulesreviews"
        token = {"Authorization": f"Bearer {cluster.advisor_token().read_text().strip()}"}
        rules = cluster.http.post(route, json=review, headers=token).json()["status"]["resourceRules"]
        return {(verb, kind) for rule in rules for verb in rule["verbs"] for kind in rule["resources"]}

    elsewhere = cluster.namespace("elsewhere", OPTED_IN, role=False)
    granted = eventually(lambda: rights("shop") - rights("elsewhere"))
    assert {right for right in granted if right[0] != "get"} == {("create", "pods/eviction")}
    (pod,) = elsewhere.deploy("web", started=STARTED)
    with pytest.raises(ApiError, match=r"403: .*cannot get.* Apply evict-role\.yaml"):
        check(api, elsewhere, pod)


@pytest.mark.parametrize(
    ("namespace", "pod", "annotations", "held"),
    [
        ({}, {}, {}, True),
        ({}, OPTED_IN, {}, False),
        (OPTED_IN, {}, {}, False),
        (OPTED_IN, {OPT_IN: "false"}, {}, True),
        (OPTED_IN, {}, {"karpenter.sh/do-not-disrupt": "true"}, True),
    ],
)
def test_a_pod_or_its_namespace_must_opt_in(cluster, api, request, namespace, pod, annotations, held):
    place = cluster.namespace(f"opt-{request.node.callspec.indices['held']}", namespace)
    (name,) = place.deploy("web", labels=pod, annotations=annotations, started=STARTED)
    before = place.pods("web")
    assert guard(api, place, name) == ("opt_in" if held else None)
    assert place.pods("web") == before


@pytest.mark.parametrize("kind", ["Pod", "Job"])
def test_a_pod_that_nothing_would_replace_is_held(api, shop, kind):
    (pod,) = shop.deploy(kind.lower(), kind=kind, started=STARTED)
    assert guard(api, shop, pod) == "pod"


def test_a_pod_whose_controller_is_gone_is_held(cluster, api, shop):
    (pod,) = shop.deploy("orphan", kind="ReplicaSet", started=STARTED)
    assert guard(api, shop, pod) is None
    cluster.call("DELETE", shop.path("replicasets/orphan", "apis/apps/v1"))  # No garbage collector runs.
    assert guard(api, shop, pod) == "pod"


def test_a_daemon_sets_pod_goes_by_the_sets_own_counts(cluster, api, shop):
    (pod,) = shop.deploy("agent", kind="Pod", started=STARTED)
    template = {"metadata": {"labels": {"a": "b"}}, "spec": {"containers": [{"name": "app", "image": "app"}]}}
    spec = {"selector": {"matchLabels": {"a": "b"}}, "template": template}
    path = shop.path("daemonsets", "apis/apps/v1")
    uid = cluster.call("POST", path, {"metadata": {"name": "agent"}, "spec": spec})["metadata"]["uid"]
    owner = {"apiVersion": "apps/v1", "kind": "DaemonSet", "name": "agent", "uid": uid, "controller": True}
    cluster.call("PATCH", shop.path(f"pods/{pod}"), {"metadata": {"ownerReferences": [owner]}})
    for ready, updated, expected in ((18, 20, None), (17, 20, "group"), (20, 19, "group")):
        status = {"desiredNumberScheduled": 20, "numberReady": ready, "updatedNumberScheduled": updated}
        cluster.call("PATCH", f"{path}/agent/status", {"status": status | {"observedGeneration": 1}})
        assert guard(api, shop, pod) == expected


def test_the_last_ready_replica_is_held_and_an_unready_one_is_not(api, shop):
    ready, unready = shop.deploy("pair", 2, started=STARTED)
    shop.set_status(unready, ready=False, started=STARTED)
    shop.wait_until_ready("pair", 1)
    assert check(api, shop, ready) == Hold("group", "Deployment pair has only 1 of its 2 pods ready.")
    assert guard(api, shop, unready) is None


def test_a_rollout_holds_the_old_pods(cluster, api, shop):
    (pod,) = shop.deploy("rolled", started=STARTED)
    with cluster.pods_pending():
        cluster.kubectl("-n", "shop", "rollout", "restart", "deployment/rolled")
        assert check(api, shop, pod) == Hold("group", "Deployment rolled is being rolled out or scaled down.")


def test_a_successor_of_the_same_name_is_never_hit(api, shop):
    (pod,) = shop.deploy("db", kind="StatefulSet", started=STARTED)
    first, cleared = shop.pods("db"), check(api, shop, pod)
    assert evict(api, cleared).result == "done"
    second = shop.pods("db")
    assert second.keys() == first.keys()
    assert second != first
    assert guard(api, shop, pod, min_uptime=0) == "stale"
    assert guard(api, shop, pod, began=time.time()) == "min_uptime"
    assert evict(api, cleared).result == "refused"
    assert shop.pods("db") == second


def test_a_budget_holds_the_pod_and_refuses_it_at_the_last_moment(api, shop):
    pod, _ = shop.deploy("budgeted", 2, started=STARTED)
    cleared, before = check(api, shop, pod), shop.pods("budgeted")
    shop.budget("budgeted", 2)
    hold = check(api, shop, pod)
    assert hold.guard == "budget"
    assert "budgeted needs 2 healthy pods and has 2" in hold.why
    assert evict(api, cleared).result == "refused"
    assert shop.pods("budgeted") == before


def test_a_pod_on_a_node_gets_its_grace_period_and_is_not_done_before_it_is_gone(cluster, api, shop):
    (pod,) = shop.deploy("graceful", started=STARTED)
    path = shop.path(f"pods/{pod}")
    cluster.call("POST", f"{path}/binding", {"metadata": {"name": pod}, "target": {"name": "node"}})
    eviction = Eviction(api, check(api, shop, pod), 60)
    assert eventually(lambda: cluster.call("GET", path)["metadata"].get("deletionGracePeriodSeconds")) == 30
    assert guard(api, shop, pod) == "stale"
    eventually(lambda: len(shop.pods("graceful")) == 2)
    eviction.wait(2.5)
    assert eviction.ended is None
    cluster.call("DELETE", f"{path}?gracePeriodSeconds=0")  # As its kubelet would.
    assert eventually(lambda: eviction.ended).result == "done"


def test_an_eviction_whose_successor_does_not_start_times_out(cluster, api, shop):
    (pod,) = shop.deploy("stuck", started=STARTED)
    with cluster.pods_pending():
        assert evict(api, check(api, shop, pod), timeout=1).result == "timeout"
    assert guard(api, shop, pod) == "stale"


@pytest.mark.parametrize("name", ["web/status", "web?watch=1", "Web", "é", "missing"])
def test_a_label_that_is_no_pods_name_finds_none(api, shop, name):
    assert guard(api, shop, name) == "stale"


def test_a_wrong_token_or_authority_is_named_and_the_token_is_not(cluster, shop, tmp_path):
    token = tmp_path / "token"
    token.write_text("hush-hush")
    for keys, cause in (({"ca_file": cluster.ca_file}, "401.*bearer_token_file"), ({}, "CERTIFICATE_VERIFY")):
        with pytest.raises(Unreachable, match=cause) as refusal:
            check(Api(Access(url=cluster.url, bearer_token_file=token, **keys)), shop, "web")
        assert "hush" not in str(refusal.value)


def evicting_fleet(cluster, server):
    """The shipped config with its example of eviction turned on, for the servers of this test."""
    (text,) = (one["data"]["advisor.toml"] for one in documents("kubernetes/advisor.yaml") if "data" in one)
    text = re.sub(r"^#(?=\S)", "", text[text.index("[[fleets]]") :], flags=re.M)
    (fleet,) = tomllib.loads(text)["fleets"]
    evict = fleet["action"]["evict"]
    for shipped, here in {
        fleet["url"]: server.url,
        evict["url"]: cluster.url,
        evict["bearer_token_file"]: cluster.advisor_token(),
        evict["ca_file"]: cluster.ca_file,
        'preset = "kubernetes"': 'preset = "kubernetes"\nspacing = "1s"',
    }.items():
        text = text.replace(shipped, str(here))
    (fleet,) = tomllib.loads(text)["fleets"]
    assert (fleet["url"], fleet["action"]["evict"]["url"]) == (server.url, cluster.url)
    return text


def test_the_daemon_evicts_due_pods_in_turn_once_dry_run_pause_and_budget_allow(cluster, tmp_path):
    place, now = cluster.namespace("live", OPTED_IN), just_now()
    web = place.deploy("web", 2, started=STARTED)
    (private,) = place.deploy("private", labels={OPT_IN: "false"}, started=STARTED)
    (healthy,) = place.deploy("healthy", started=STARTED)
    place.budget("web", 2)
    times, levels, history = ticks(STARTED, now - 30, 60), {}, []
    for pod in (*web, private, healthy):
        labels = {"namespace": "live", "pod": pod, "container": "app", "job": "kubelet", "instance": "node"}
        # The leaks have come within 4 MiB of the limit.
        values = memory(times, pod, base=120 * MIB, leak=0 if pod == healthy else 300 * MIB)
        levels[pod] = values[-1]
        history += [("container_memory_rss", labels, times, values)]
        history += [constant("container_spec_memory_limit_bytes", labels, times, GIB)]

    def kubelet(_):
        lines = []
        for pod in (*place.pods("web"), private, healthy):
            labels = f'{{namespace="live",pod="{pod}",container="app",instance="node"}}'
            lines += [f"container_memory_rss{labels} {levels.get(pod, 120 * MIB)}\n"]
            lines += [f"container_spec_memory_limit_bytes{labels} {GIB}\n"]
        return 200, "".join(lines), {"Content-Type": "text/plain; version=0.0.4"}

    with scripted(kubelet) as node:
        job = {"job_name": "kubelet", "honor_labels": True}
        job["static_configs"] = [{"targets": [node.url.removeprefix("http://")]}]
        with (
            prometheus(tmp_path / "prometheus", history=history, config={"scrape_configs": [job]}) as server,
            daemon(tmp_path, text := evicting_fleet(cluster, server)) as running,
        ):
            running.wait_for(m.ACTING_HELD, pod=private, guard="opt_in")
            for pod in web:
                running.wait_for(m.ACTING_HELD, pod=pod, guard="budget")
            assert "web needs 2 healthy pods" in " ".join(row["acting"] for row in running.status())
            place.budget("web", 1)
            running.wait_until(m.FLEET_ACTIONS, 2, result="dry_run")

            assert advisor("pause", "k8s/live/web", "--config", running.config).returncode == 0
            running.reload(text.replace("dry_run = true", ""))
            running.wait_for(m.ACTING_HELD, pod=web[0], guard="paused")
            assert sorted(place.pods("web")) == web

            assert advisor("resume", "k8s/live/web", "--config", running.config).returncode == 0
            running.wait_until(m.FLEET_ACTIONS, 2, result="done")
            with Store.open(str(running.database), daemon=False) as store:
                eventually(lambda: all(action.helped for action in store.last_actions().values()))
                first, second = (action for action in store.actions() if action.result == "done")
            assert second.time >= first.finished
            assert len(place.pods("web").keys() - set(web)) == 2
            assert [*place.pods("private"), *place.pods("healthy")] == [private, healthy]
            assert running.value(m.FLEET_HALTED) == 0
            assert cluster.advisor_token().read_text().strip() not in running.log()
