"""What the daemon answers over HTTP. Nothing here changes anything."""

import gzip
import logging
import threading
from collections.abc import Callable, Iterable, Sequence
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import parse_qsl
from wsgiref.types import StartResponse, WSGIEnvironment

from advisor.config.access import admits
from advisor.core import heap
from advisor.core.snapshot import Detail, Snapshot
from advisor.output import status
from advisor.output.metrics.exporter import CONTENT_TYPE, render

_TEXT = (("Content-Type", "text/plain; charset=utf-8"), ("X-Content-Type-Options", "nosniff"))
_WAIT = 30.0
log = logging.getLogger(__name__)


class _Reply(NamedTuple):
    body: bytes
    headers: Sequence[tuple[str, str]] = _TEXT
    code: HTTPStatus = HTTPStatus.OK


def _refusal(code: HTTPStatus, text: str, *headers: tuple[str, str]) -> _Reply:
    return _Reply(f"{text}\n".encode(), (*_TEXT, *headers), code)


class Routes:
    """A WSGI application. `health_error` says why /healthz fails, and `details` draws a target's charts."""

    def __init__(
        self,
        snapshot: Callable[[], Snapshot],
        health_error: Callable[[], str],
        details: Callable[[str], Detail],
    ) -> None:
        self.password: bytes | None = None
        self._snapshot, self._health_error, self._details = snapshot, health_error, details
        # One reply of a kind at a time bounds the memory, and people's pages never hold Prometheus up.
        scrapes, lists, charts = threading.Lock(), threading.Lock(), threading.Lock()
        self._routes = {
            "/metrics": (self._metrics, scrapes),
            "/status.json": (self._status, lists),
            "/": (self._overview, lists),
            "/target": (self._target, charts),
        }

    def __call__(self, request: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        try:
            body, headers, code = self._answer(request)
        except Exception:
            log.exception("A request could not be answered.")
            body, headers, code = _refusal(HTTPStatus.INTERNAL_SERVER_ERROR, "Internal error. See the log.")
        if len(body) > 1024 and "gzip" in request.get("HTTP_ACCEPT_ENCODING", ""):
            body, headers = gzip.compress(body, compresslevel=1), (*headers, ("Content-Encoding", "gzip"))
        start_response(f"{code.value} {code.phrase}", [*headers, ("Content-Length", str(len(body)))])
        return [] if request["REQUEST_METHOD"] == "HEAD" else [body]

    def _answer(self, request: WSGIEnvironment) -> _Reply:
        path = request["PATH_INFO"]
        if request["REQUEST_METHOD"] not in ("GET", "HEAD"):
            return _refusal(
                HTTPStatus.METHOD_NOT_ALLOWED, "The advisor is read-only.", ("Allow", "GET, HEAD")
            )
        if path == "/healthz":
            health_error = self._health_error()
            return _refusal(HTTPStatus.SERVICE_UNAVAILABLE, health_error) if health_error else _Reply(b"ok\n")
        if not admits(self.password, request.get("HTTP_AUTHORIZATION", "")):
            challenge = ("WWW-Authenticate", 'Basic realm="advisor", charset="UTF-8"')
            return _refusal(HTTPStatus.UNAUTHORIZED, "This needs the password.", challenge)
        if path not in self._routes:
            return _refusal(HTTPStatus.NOT_FOUND, "Not found. Try /, /metrics, /status.json or /healthz.")
        route, turn = self._routes[path]
        if not turn.acquire(timeout=_WAIT):
            return _refusal(HTTPStatus.SERVICE_UNAVAILABLE, "Too many requests at once. Try again.")
        try:
            return route(dict(parse_qsl(request["QUERY_STRING"])))
        finally:
            turn.release()
            if path != "/metrics":
                heap.trim()

    def _metrics(self, _: dict[str, str]) -> _Reply:
        return _Reply(render(self._snapshot(), with_process=True), [("Content-Type", CONTENT_TYPE)])

    def _status(self, _: dict[str, str]) -> _Reply:
        return _Reply(status.document(self._snapshot()), [("Content-Type", "application/json")])

    def _overview(self, query: dict[str, str]) -> _Reply:
        from advisor.output.page import live

        snapshot = self._snapshot()
        page = live.overview(snapshot.targets, query, snapshot.now, snapshot.all_problems())
        return _Reply(page.encode(errors="replace"), live.HEADERS)

    def _target(self, query: dict[str, str]) -> _Reply:
        from advisor.output.page import live
        from advisor.output.page.summary import Summary

        snapshot = self._snapshot()
        found = next((target for target in snapshot.targets if target.name == query.get("name")), None)
        if found is None:
            return _refusal(HTTPStatus.NOT_FOUND, "No target has this name. The list is at /.")
        target = Summary(found, self._details(found.name))
        page = live.target_page(target, snapshot.now, snapshot.all_problems())
        return _Reply(page.encode(errors="replace"), live.HEADERS)
