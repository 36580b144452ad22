"""No engine or cluster is started here. The files are checked, and the pod's command is run by itself."""

import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path
from urllib.parse import urlsplit

import kubernetes_validate
import pytest

from advisor.core.wording import DAY
from advisor.output.metrics import catalogue as m
from tests.support import servers
from tests.support.daemon import daemon
from tests.support.deployment import DEPLOY, ROOT, documents
from tests.support.fleets import constant, just_now, memory, ticks
from tests.support.programs import free_port
from tests.support.sizes import GIB, MIB

MANIFESTS = {manifest["kind"]: manifest for manifest in documents("kubernetes/advisor.yaml")}
POD = MANIFESTS["StatefulSet"]["spec"]["template"]
(CONTAINER,) = POD["spec"]["containers"]
CONFIG = MANIFESTS["ConfigMap"]["data"]["advisor.toml"]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def instructions(word):
    return re.findall(rf"^{word} (.*)$", (DEPLOY / "Containerfile").read_text(), re.M)


@pytest.mark.parametrize("kind", MANIFESTS)
def test_manifest_fits_the_schema_of_kubernetes(kind):
    assert kubernetes_validate.validate(MANIFESTS[kind], kubernetes_validate.latest_version(), strict=True)


def test_manifests_agree_on_labels_ports_and_shards():
    (monitor,) = documents("kubernetes/service-monitor.yaml")
    service, policy, pods = (MANIFESTS[kind] for kind in ("Service", "NetworkPolicy", "StatefulSet"))
    selectors = [service["spec"]["selector"], policy["spec"]["podSelector"]["matchLabels"]]
    assert [*selectors, pods["spec"]["selector"]["matchLabels"]] == [POD["metadata"]["labels"]] * 3
    assert monitor["spec"]["selector"]["matchLabels"] == service["metadata"]["labels"]
    (port,), (served,), (scraped,) = (
        CONTAINER["ports"],
        service["spec"]["ports"],
        monitor["spec"]["endpoints"],
    )
    assert (served["targetPort"], scraped["port"], scraped["honorLabels"]) == (
        port["name"],
        served["name"],
        True,
    )
    config = tomllib.loads(CONFIG)
    assert config["listen"] == f"0.0.0.0:{port['containerPort']}"
    assert config["shards"] == pods["spec"]["replicas"]


def test_pod_agrees_with_the_image():
    project, mounts = PROJECT["project"], {one["name"]: one["mountPath"] for one in CONTAINER["volumeMounts"]}
    assert CONTAINER["image"] == f"{project['name']}:{project['version']}"
    assert instructions("USER") == ["{runAsUser}:{runAsGroup}".format(**POD["spec"]["securityContext"])]
    assert (
        [str(Path(tomllib.loads(CONFIG)["database"]).parent)] == [mounts["state"]] == instructions("VOLUME")
    )
    start = ["run", "--config", mounts["config"]]
    assert CONTAINER["args"][:3] == json.loads(*instructions("CMD"))[:3] == start
    assert json.loads(*instructions("ENTRYPOINT")) == list(project["scripts"])


def test_image_is_given_all_that_the_wheel_is_built_from():
    copied = {word for line in instructions("COPY") if "--from" not in line for word in line.split()[:-1]}
    packages = PROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    assert copied == {"pyproject.toml", PROJECT["project"]["readme"], *packages}


def test_prometheus_rule_is_what_its_source_builds_and_is_selected_like_the_monitor():
    built = subprocess.run([sys.executable, DEPLOY / "kubernetes/rule.py"], capture_output=True, check=True)
    assert built.stdout == (DEPLOY / "kubernetes/prometheus-rule.yaml").read_bytes()
    (rule,), (monitor,) = (documents(f"kubernetes/{n}.yaml") for n in ("prometheus-rule", "service-monitor"))
    assert [rule["spec"]] == documents("prometheus/alerts.yml")
    assert rule["metadata"]["labels"]["release"] == monitor["metadata"]["labels"]["release"]


def test_kube_prometheus_is_made_to_admit_the_pod_on_the_port_that_it_asks():
    (policy,) = documents("kubernetes/kube-prometheus-access.yaml")
    (rule,) = policy["spec"]["ingress"]
    assert rule["from"] == [{"podSelector": {"matchLabels": POD["metadata"]["labels"]}}]
    assert rule["ports"] == [{"port": urlsplit(tomllib.loads(CONFIG)["fleets"][0]["url"]).port}]
    # A policy shuts everyone else out of the pods that it selects, so it must select no other Prometheus.
    assert policy["spec"]["podSelector"]["matchLabels"]["app.kubernetes.io/part-of"] == "kube-prometheus"


@pytest.mark.slow
def test_pods_command_and_config_advise_on_a_cluster(tmp_path):
    now = just_now()
    times, history = ticks(now - 3 * DAY, now), []
    for pod, leak in (("api-0", 200 * MIB), ("db-0", 0)):
        labels = {"namespace": "shop", "pod": pod, "container": "app"}
        history.append(("container_memory_rss", labels, times, memory(times, pod, leak=leak)))
        history.append(constant("container_spec_memory_limit_bytes", labels, times, GIB))
    with servers.prometheus(tmp_path / "prometheus", history=history) as prometheus:
        config, address = tmp_path / "pod.toml", f"127.0.0.1:{free_port()}"
        text = CONFIG.replace(tomllib.loads(CONFIG)["fleets"][0]["url"], prometheus.url)
        config.write_text(text.replace(*instructions("VOLUME"), str(tmp_path)))
        here = {CONTAINER["args"][2]: config, "$(SHARD)": "0"}
        arguments = [*(here.get(word, word) for word in CONTAINER["args"][1:]), "--listen", address]
        with daemon(tmp_path, arguments=arguments, listen=address) as running:
            restart = running.wait_for(m.RECOMMENDED, namespace="shop", pod="api-0")
            assert now < restart < now + 224 / 200 * DAY  # It holds 800 of its 1,024 MiB.
            assert not running.series(m.RECOMMENDED, pod="db-0")
            for probe in ("startupProbe", "livenessProbe"):
                assert running.get(CONTAINER[probe]["httpGet"]["path"]).is_success
