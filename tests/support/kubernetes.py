"""A real kube-apiserver, etcd and controller manager on loopback, with a thread in place of the kubelets.

Every client names the server that was started, and none reads a default kubeconfig or in-cluster address.
"""

import contextlib
import json
import os
import secrets
import shutil
import ssl
import subprocess
import threading
import time
from datetime import UTC, datetime
from pathlib import Path

import httpx
import pytest
import trustme

from tests.support.deployment import DEPLOY, ROOT
from tests.support.programs import eventually, free_port, require, running

OPT_IN = "rejuvenation-advisor/evict"
_CONTROLLERS = "deployment,replicaset,statefulset,disruption,job"


def program(name):
    """From $KUBE_BIN, from where .ci/run installs it, or from the PATH. CI needs it if it has micromamba."""
    folders = os.pathsep.join(filter(None, [os.environ.get("KUBE_BIN"), str(ROOT / ".kube/bin")]))
    if found := shutil.which(name, path=folders):
        return found
    if not shutil.which(name) and not shutil.which("micromamba"):
        pytest.skip(f"{name} is not installed, and neither is micromamba")
    return require(name)


class Cluster:
    def __init__(self, folder, url):
        self.folder, self.url = folder, url
        self.ca_file, self.kubeconfig = folder / "ca.pem", folder / "kubeconfig"
        self.token = secrets.token_hex()
        self._starting_pods = threading.Lock()
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca_file)
        certificate = authority.issue_cert("127.0.0.1")
        certificate.cert_chain_pems[0].write_to_path(folder / "server.pem")
        certificate.private_key_pem.write_to_path(folder / "server.key")
        (folder / "tokens.csv").write_text(f"{self.token},admin,admin,system:masters\n")
        server = {"server": url, "certificate-authority": str(self.ca_file)}
        kubeconfig = {
            "clusters": [{"name": "test", "cluster": server}],
            "users": [{"name": "admin", "user": {"token": self.token}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "admin"}}],
        }
        self.kubeconfig.write_text(json.dumps(kubeconfig | {"current-context": "test"}))
        self.http = httpx.Client(
            base_url=url,
            headers={"Authorization": f"Bearer {self.token}"},
            verify=ssl.create_default_context(cafile=self.ca_file),
            trust_env=False,
            timeout=60,
        )

    def kubectl(self, *arguments, text=None):
        command = [program("kubectl"), f"--kubeconfig={self.kubeconfig}", f"--server={self.url}", *arguments]
        environment = {"HOME": str(self.folder)}
        done = subprocess.run(
            command, input=text, env=environment, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stderr
        return done

    def call(self, method, path, body=None):
        kind = "application/merge-patch+json" if method == "PATCH" else "application/json"
        reply = self.http.request(method, path, json=body, headers={"Content-Type": kind})
        assert reply.is_success, reply.text
        return reply.json()

    def namespace(self, name, labels=None, *, role=True):
        """A new namespace, in which the advisor has the shipped Role."""
        self.call("POST", "/api/v1/namespaces", {"metadata": {"name": name, "labels": labels or {}}})
        if role:
            self.kubectl("-n", name, "apply", "-f", DEPLOY / "kubernetes/evict-role.yaml")
        return Namespace(self, name)

    def advisor_token(self):
        """A file with a token of the shipped ServiceAccount."""
        path = self.folder / "advisor.token"
        if not path.exists():
            self.namespace("monitoring", role=False)
            self.kubectl("-n", "monitoring", "apply", "-f", DEPLOY / "kubernetes/advisor.yaml")
            path.write_text(
                self.kubectl("-n", "monitoring", "create", "token", "rejuvenation-advisor").stdout
            )
        return path

    def pods_pending(self):
        """Within this block, new pods do not start."""
        return self._starting_pods

    def run_pods(self, stop):
        while not stop.wait(0.1):
            with self._starting_pods:
                for pod in self.call("GET", "/api/v1/pods?fieldSelector=status.phase%3DPending")["items"]:
                    # It may have been deleted since it was listed.
                    with contextlib.suppress(AssertionError):
                        Namespace(self, pod["metadata"]["namespace"]).set_status(pod["metadata"]["name"])


class Namespace:
    def __init__(self, cluster, name):
        self.cluster, self.name = cluster, name

    def path(self, resource, group="api/v1"):
        return f"/{group}/namespaces/{self.name}/{resource}"

    def pods(self, app):
        """Each running pod's UID, by its name."""
        found = self.cluster.call("GET", self.path(f"pods?labelSelector=app%3D{app}"))["items"]
        running = (pod["metadata"] for pod in found if pod["status"]["phase"] == "Running")
        return {pod["name"]: pod["uid"] for pod in running}

    def deploy(self, app, replicas=1, *, kind="Deployment", labels=None, annotations=None, started=None):
        """Pods of one container, "app", that have run since `started`. Successors start when created."""
        metadata = {"labels": {"app": app} | (labels or {}), "annotations": annotations or {}}
        pod = {"metadata": metadata, "spec": {"containers": [{"name": "app", "image": "app"}]}}
        if kind == "Pod":
            self.cluster.call("POST", self.path("pods"), pod | {"metadata": metadata | {"name": app}})
        elif kind == "Job":
            pod["spec"]["restartPolicy"] = "Never"
            job = {"metadata": {"name": app}, "spec": {"template": pod}}
            self.cluster.call("POST", self.path("jobs", "apis/batch/v1"), job)
        else:
            spec = {"replicas": replicas, "selector": {"matchLabels": {"app": app}}, "template": pod}
            workload = {"metadata": {"name": app}, "spec": spec}
            self.cluster.call("POST", self.path(f"{kind.lower()}s", "apis/apps/v1"), workload)
            self.wait_until_ready(app, replicas, kind)
        names = sorted(eventually(lambda: self.pods(app)))
        for name in names if started else ():
            self.set_status(name, started=started)
        return names

    def wait_until_ready(self, app, replicas, kind="Deployment"):
        path = self.path(f"{kind.lower()}s/{app}", "apis/apps/v1")
        eventually(lambda: self.cluster.call("GET", path)["status"].get("readyReplicas", 0) == replicas)

    def set_status(self, pod, *, ready=True, started=None):
        since = datetime.fromtimestamp(int(started or time.time()), UTC).isoformat()
        container = {"name": "app", "image": "app", "imageID": "app", "restartCount": 0, "ready": ready}
        status = {
            "phase": "Running",
            "conditions": [{"type": "Ready", "status": str(ready), "lastTransitionTime": since}],
            "containerStatuses": [container | {"state": {"running": {"startedAt": since}}}],
        }
        self.cluster.call("PATCH", self.path(f"pods/{pod}/status"), {"status": status})

    def budget(self, app, min_available):
        """Create or change the app's PodDisruptionBudget, and wait until its controller has seen that."""
        path = self.path("poddisruptionbudgets", "apis/policy/v1")
        spec = {"minAvailable": min_available, "selector": {"matchLabels": {"app": app}}}
        if self.cluster.http.get(f"{path}/{app}").is_success:
            made = self.cluster.call("PATCH", f"{path}/{app}", {"spec": spec})
        else:
            made = self.cluster.call("POST", path, {"metadata": {"name": app}, "spec": spec})
        generation = made["metadata"]["generation"]
        eventually(
            lambda: (
                self.cluster.call("GET", f"{path}/{app}")["status"].get("observedGeneration") == generation
            )
        )


@contextlib.contextmanager
def kubernetes(folder):
    folder, port = Path(folder), free_port()
    clients, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
    etcd = [program("etcd"), f"--data-dir={folder / 'etcd'}", "--unsafe-no-fsync"]
    etcd += [f"--listen-client-urls={clients}", f"--advertise-client-urls={clients}"]
    etcd += [f"--listen-peer-urls={peers}", f"--initial-advertise-peer-urls={peers}"]
    etcd += [f"--initial-cluster=default={peers}"]
    key = folder / "server.key"
    server = [program("kube-apiserver"), f"--etcd-servers={clients}", f"--cert-dir={folder}"]
    server += ["--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", f"--secure-port={port}"]
    server += [f"--tls-cert-file={folder / 'server.pem'}", f"--tls-private-key-file={key}"]
    server += [f"--token-auth-file={folder / 'tokens.csv'}", "--authorization-mode=RBAC"]
    server += [f"--service-account-key-file={key}", f"--service-account-signing-key-file={key}"]
    server += [f"--service-account-issuer=https://127.0.0.1:{port}", "--service-cluster-ip-range=10.0.0.0/24"]
    server += ["--endpoint-reconciler-type=none", "--disable-admission-plugins=ServiceAccount"]
    cluster = Cluster(folder, f"https://127.0.0.1:{port}")
    controllers = [program("kube-controller-manager"), f"--kubeconfig={cluster.kubeconfig}"]
    controllers += [f"--controllers={_CONTROLLERS}", "--leader-elect=false", "--secure-port=0"]

    with contextlib.ExitStack() as stack:

        def start(command):
            log = stack.enter_context((folder / f"{Path(command[0]).name}.log").open("w"))
            process = stack.enter_context(running(command, stdout=log, stderr=log, env={"HOME": str(folder)}))
            stack.callback(process.kill)  # A graceful stop takes many seconds, and nothing is kept.
            return process

        def is_ready():
            assert process.poll() is None, (folder / "kube-apiserver.log").read_text()
            with contextlib.suppress(httpx.TransportError):
                return cluster.http.get("/readyz").is_success

        stack.enter_context(contextlib.closing(cluster.http))
        start(etcd)
        process = start(server)
        eventually(is_ready, 180, every=0.3)
        start(controllers)
        stop = threading.Event()
        kubelets = threading.Thread(target=cluster.run_pods, args=(stop,))
        kubelets.start()
        stack.callback(kubelets.join)
        stack.callback(stop.set)
        yield cluster
