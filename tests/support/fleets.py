"""Made-up history for a Prometheus server, and a stand-in for one whose replies a test scripts."""

import contextlib
import json
import threading
import time
import zlib
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import httpx
import numpy as np

from advisor.core.wording import DAY
from collectors.prometheus.access import Access
from collectors.prometheus.client import Client
from collectors.prometheus.fleet import FleetHistory
from tests.support.sizes import MIB


def just_now():
    return float(int(time.time()))


def ticks(start, end, every=300.0):
    """Scrape times after `start`, of which `end` is the last."""
    return np.arange(end, start, -every)[::-1]


def memory(times, name="", *, base=200 * MIB, leak=0.0):
    """Noisy bytes that grow by `leak` a day from `base`. The name seeds the noise."""
    noise = np.random.default_rng(zlib.crc32(name.encode())).normal(0, 2 * MIB, len(times))
    return np.round(base + leak * (times - times[0]) / DAY + noise)


def constant(name, labels, times, value):
    return name, labels, times, np.full(len(times), value)


def services(url, measures, now, since=7 * DAY, shard=(0, 1)):
    """What the server has, by the name and index of each service."""
    history = FleetHistory(measures, since, shard)
    with Client(Access(url=url)) as client:
        assert history.has_series(client, now)
        return {(each.name, each.measure.index): each for each in history.services(client)}


@dataclass
class Request:
    method: str
    path: str
    parameters: dict
    headers: Message


def answer(result=(), kind="vector", **more):
    """A reply for `scripted`."""
    return 200, json.dumps({"status": "success", "data": {"resultType": kind, "result": result}} | more)


def failure(status, kind, error):
    return status, json.dumps({"status": "error", "errorType": kind, "error": error})


def passed_on(request, url):
    """The reply of the real server at `url`."""
    reply = httpx.get(
        url + request.path, params=request.parameters, timeout=60, trust_env=False, verify=False
    )
    return reply.status_code, reply.content


@contextlib.contextmanager
def scripted(reply, tls=None):
    """A loopback server with `.url` and `.requests`.

    `reply(request)` gives (status, body) or (status, body, headers), or else yields the raw bytes to send.
    """

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            parts = urlsplit(self.path)
            form = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            request = Request(
                self.command, parts.path, dict(parse_qsl(f"{parts.query}&{form}")), self.headers
            )
            server.requests.append(request)
            given = reply(request)
            with contextlib.suppress(OSError):
                for chunk in self._whole(*given) if isinstance(given, tuple) else given:
                    self.wfile.write(chunk)

        do_POST = do_GET

        def _whole(self, status, body, headers=None):
            body = body.encode() if isinstance(body, str) else body
            self.send_response(status)
            for header in ({"Content-Length": str(len(body))} | (headers or {})).items():
                self.send_header(*header)
            self.end_headers()
            yield body

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url, server.requests = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}", []
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
