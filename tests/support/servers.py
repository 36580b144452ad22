"""Real Prometheus, VictoriaMetrics and Alertmanager, each on a loopback port for one `with` block."""

import contextlib
import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
from prometheus_client.utils import floatToGoString

from tests.support.programs import eventually, free_port, require, running


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    log: Path

    def get(self, route, **parameters):
        reply = httpx.get(self.url + route, params=parameters, timeout=60, trust_env=False)
        assert reply.is_success, reply.text
        return reply.json()

    def query(self, expression, **parameters):
        """An instant query's result, as a list of (labels, value)."""
        result = self.get("/api/v1/query", query=expression, **parameters)["data"]["result"]
        return [(series["metric"], float(series["value"][1])) for series in result]

    def stop(self):
        self.process.terminate()
        self.process.wait(60)


@contextlib.contextmanager
def prometheus(directory, *, history=(), scrape=None, config=None, flags=(), port=None, scheme="http"):
    """Prometheus with its data in `directory`. Use the same one and `port` to bring a server back.

    `history` is an iterable of (name, labels, times, values). `scrape` maps job names to a "host:port"
    that is scraped every second. `config` is added to prometheus.yml, such as `rule_files`.
    """
    program, directory = require("prometheus"), Path(directory)
    directory.mkdir(parents=True, exist_ok=True)
    if history:
        load_blocks(directory / "data", history)
    jobs = [{"job_name": job, "static_configs": [{"targets": [at]}]} for job, at in (scrape or {}).items()]
    settings = {"global": {"scrape_interval": "1s", "evaluation_interval": "1s"}, "scrape_configs": jobs}
    (directory / "prometheus.yml").write_text(json.dumps(settings | (config or {}), default=str))
    address = f"127.0.0.1:{port or free_port()}"
    command = [
        program,
        f"--config.file={directory / 'prometheus.yml'}",
        f"--storage.tsdb.path={directory / 'data'}",
        "--storage.tsdb.retention.time=10y",
        f"--web.listen-address={address}",
        *flags,
    ]
    with _serving(command, f"{scheme}://{address}", "/-/ready", directory / "prometheus.log") as server:
        yield server


def load_blocks(data, history):
    """Turn (name, labels, times, values) into blocks of Prometheus' database in the folder `data`."""
    text = Path(data).with_suffix(".openmetrics")
    with text.open("w") as output:
        for name, labels, times, values in history:
            series, samples = _selector(name, labels), zip(_floats(times), _floats(values), strict=True)
            output.write("".join([f"{series} {value} {time:.3f}\n" for time, value in samples]))
        output.write("# EOF\n")
    # promtool reads the whole file once for every block, so the blocks are made long.
    backfill = [require("promtool"), "tsdb", "create-blocks-from", "--max-block-duration=1458h", "--quiet"]
    done = subprocess.run([*backfill, "openmetrics", text, data], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    text.unlink()


@contextlib.contextmanager
def victoria_metrics(directory, *, history=(), flags=()):
    """Single-node VictoriaMetrics, holding `history` as `prometheus` takes it."""
    program, directory = require("victoria-metrics"), Path(directory)
    directory.mkdir(parents=True, exist_ok=True)
    address = f"127.0.0.1:{free_port()}"
    command = [
        program,
        f"-storageDataPath={directory / 'data'}",
        f"-httpListenAddr={address}",
        "-retentionPeriod=10y",
        "-search.disableCache",
        "-memory.allowedBytes=256MiB",
        *flags,
    ]
    with _serving(command, f"http://{address}", "/health", directory / "victoria-metrics.log") as server:
        if history:
            _import(server, list(history))
        yield server


@contextlib.contextmanager
def alertmanager(directory, *, config=None):
    """Alertmanager without clustering. `server.get("/api/v2/alerts")` lists what it has received."""
    program, directory = require("prometheus-alertmanager"), Path(directory)
    directory.mkdir(parents=True, exist_ok=True)
    silent = {"route": {"receiver": "nobody", "group_wait": "0s"}, "receivers": [{"name": "nobody"}]}
    (directory / "alertmanager.yml").write_text(json.dumps(config or silent))
    address = f"127.0.0.1:{free_port()}"
    command = [
        program,
        f"--config.file={directory / 'alertmanager.yml'}",
        f"--storage.path={directory / 'data'}",
        f"--web.listen-address={address}",
        "--cluster.listen-address=",
    ]
    with _serving(command, f"http://{address}", "/-/ready", directory / "alertmanager.log") as server:
        yield server


@contextlib.contextmanager
def _serving(command, url, health, log):
    def ready():
        assert process.poll() is None, log.read_text()
        with contextlib.suppress(httpx.TransportError):
            return httpx.get(url + health, verify=False, trust_env=False).status_code in (200, 401)

    with log.open("w") as output, running(command, stdout=output, stderr=output) as process:
        eventually(ready)
        yield Server(url, process, log)


def _import(server, history):
    def stored():
        httpx.get(server.url + "/internal/force_flush", trust_env=False)
        return server.get("/api/v1/series/count")["data"][0] >= len(history)

    body = "".join(
        f"{series} {floatToGoString(value)} {round(time * 1000)}\n"
        for name, labels, times, values in history
        for series in [_selector(name, labels)]
        for time, value in zip(times, values, strict=True)
    )
    route = server.url + "/api/v1/import/prometheus"
    httpx.post(route, content=body, timeout=60, trust_env=False).raise_for_status()
    eventually(stored)
    eventually(lambda: _searchable(server, history[-1]))


def _searchable(server, series):
    httpx.get(server.url + "/internal/force_flush", trust_env=False)
    name, labels, times, _ = series
    return server.query(f"count_over_time({_selector(name, labels)}[1y])", time=times[-1])


def _floats(numbers):
    return np.asarray(numbers, dtype=float).tolist()


def _selector(name, labels):
    return name + "{" + ",".join(f"{key}={_quoted(value)}" for key, value in labels.items()) + "}"


def _quoted(text):
    return '"' + text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n") + '"'
