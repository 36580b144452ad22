"""Queries over HTTP, bounded in time and size, and tried again after a transient error."""

import logging
import re
import threading
import urllib.request
from collections.abc import Callable, Mapping
from typing import Self

import httpx
import numpy as np
from numpy.typing import NDArray

from collectors.base import CollectorError
from collectors.cutoff import Cutoff
from collectors.errors import SourceError
from collectors.prometheus.access import Access
from collectors.prometheus.measures import Labels
from collectors.prometheus.promql import with_quoted_names
from collectors.prometheus.replies import Reply, read_reply
from collectors.web import no_authorities, proxy_for, split_url

MAX_REPLY_BYTES = 128 * 2**20
RETRY_AFTER = (0.5, 2.0)
"""The pauses before the second and the third attempt."""
_LONGEST_PAUSE = 30.0
_LONGEST_GET = 1500
_CONNECT_TIMEOUT = 10.0
_MOST_WARNINGS = 5
_TRANSIENT = (408, 429, 500, 502, 503, 504)
_EXCEEDED = r"\b(exceed\w*|too (many|large|long|big)|larger than|hit the|violated|limit)\b"
_SIZE = r"\b(samples|points|chunks?|series|bytes|size|memory|resolution|message|time range|length)\b"
_TOO_MUCH = re.compile(
    rf"^(?!.*(parse error|cannot parse|duplicate|many-to-many))"
    rf"((?=.*{_EXCEEDED})(?=.*{_SIZE})|.*-search\.max)",
    re.IGNORECASE | re.DOTALL,
)
"""Each store has several wordings for a query that is too large, and sends them with several statuses."""

Result = dict[Labels, NDArray[np.float64]]
"""For each series, its times in the first row and its values in the second."""


class ServerError(CollectorError):
    """The server gave no usable answer."""


class TooMuch(ServerError):
    """A shorter range of the same query may succeed."""


class TooSlow(TooMuch):
    """The query timed out."""


class BadQuery(SourceError):
    """The server refuses this query."""


class _Transient(Exception):
    def __init__(self, error: ServerError, pause: float = 0.0) -> None:
        self.error, self.pause = error, pause


class Client:
    """Safe to use from several threads. `warnings` gathers what the server said beside its answers."""

    def __init__(self, access: Access) -> None:
        logging.getLogger("httpx").setLevel(logging.WARNING)  # It would log each URL.
        self.origin, self._api, self._timeout = access.origin, access.api, access.timeout
        self.warnings: dict[str, None] = {}
        self.replicas_differ = False
        """Whether one request has had samples that an earlier one for the same time lacked."""
        self._login = access.login()
        self._closed = threading.Event()
        self._open: set[Cutoff] = set()
        # Compressing costs a server several times what answering does, so it is only worth it on a network.
        headers = httpx.Headers({"Accept-Encoding": "identity" if access.is_local else "gzip"})
        headers.update({"User-Agent": "rejuvenation-advisor"})
        headers.update(self._login.headers)
        self._http = httpx.Client(
            headers=headers,
            verify=access.tls() if self.origin.startswith("https") else no_authorities(),
            timeout=httpx.Timeout(self._timeout, connect=min(self._timeout, _CONNECT_TIMEOUT)),
            limits=httpx.Limits(max_keepalive_connections=0),
            proxy=proxy_for(split_url(access.url), urllib.request.getproxies()),
            trust_env=False,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """Ends the requests that other threads still wait for."""
        self._closed.set()
        for cutoff in list(self._open):
            cutoff.cut()
        self._http.close()

    def instant(self, query: str, time: float, keep: Callable[[Labels], bool] | None = None) -> Result:
        return self._result("query", {"query": query, "time": f"{time:.3f}"}, keep)

    def range(
        self, query: str, start: int, end: int, step: int, keep: Callable[[Labels], bool] | None
    ) -> Result:
        """Both ends are included."""
        asked = {"query": query, "start": str(start), "end": str(end), "step": str(step)}
        return self._result("query_range", asked, keep)

    def _result(self, route: str, asked: Mapping[str, str], keep: Callable[[Labels], bool] | None) -> Result:
        try:
            reply = self._persist(route, asked)
        except BadQuery:
            # VictoriaMetrics takes names with dots as they are, and Prometheus only in quotes.
            if (quoted := with_quoted_names(asked["query"])) == asked["query"]:
                raise
            reply = self._persist(route, {**asked, "query": quoted})
        for warning in reply.warnings or ["some of its nodes did not answer"] * reply.is_partial:
            if len(self.warnings) < _MOST_WARNINGS:
                self.warnings[f"{self.origin} warns: {self._quote(warning)}"] = None
        try:
            rows = ((row.labels, row) for row in reply.rows())
            return {labels: row.samples() for labels, row in rows if keep is None or keep(labels)}
        except ValueError:
            raise ServerError(
                f"{self.origin} answered with something other than series of numbers."
            ) from None

    def _persist(self, route: str, asked: Mapping[str, str]) -> Reply:
        pauses = iter(RETRY_AFTER)
        while True:
            try:
                return self._attempt(route, asked)
            except _Transient as failure:
                pause = next(pauses, None)
                if pause is None or self._closed.wait(min(max(pause, failure.pause), _LONGEST_PAUSE)):
                    raise failure.error from None

    def _attempt(self, route: str, asked: Mapping[str, str]) -> Reply:
        # Some proxies let only GET through, and others refuse a long URL.
        form = asked if len(asked["query"]) > _LONGEST_GET else None
        parameters = (*self._login.parameters, *(() if form else asked.items()))
        with Cutoff(self._timeout) as cutoff:
            self._open.add(cutoff)
            try:
                with self._http.stream(
                    "POST" if form else "GET",
                    self._api + route,
                    params=parameters,
                    data=form,
                    extensions={"trace": cutoff.trace},
                ) as response:
                    body = self._read(response)
                if cutoff.expired:
                    raise httpx.ReadTimeout("cut off")
            except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
                raise self._unreached(error, cutoff.expired) from None
            finally:
                self._open.discard(cutoff)
        reply = read_reply(body)
        if response.is_success and reply and reply.status == "success":
            return reply
        raise self._refusal(response, reply, body)

    def _read(self, response: httpx.Response) -> bytearray:
        body = bytearray()
        for chunk in response.iter_bytes():
            body += chunk
            if len(body) > MAX_REPLY_BYTES:
                raise TooMuch(
                    f"{self.origin} sent over {MAX_REPLY_BYTES >> 20} MiB at once. Narrow the query."
                )
        return body

    def _unreached(self, error: Exception, expired: bool) -> Exception:
        cause = self._quote(re.sub(r"\[.*?\] | \(_ssl.*", "", str(error))).removesuffix(".")
        if "CERTIFICATE_VERIFY_FAILED" in str(error):
            return ServerError(
                f"{self.origin} is not trusted: {cause}. Check the host's name and the CA file."
            )
        if "[SSL" in str(error) and "EOF" not in str(error):
            remedy = "Check whether it speaks https, and whether it wants a client certificate."
            return ServerError(f"{self.origin} refused the TLS connection: {cause}. {remedy}")
        if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.InvalidURL | UnicodeError):
            text = f"{self.origin} cannot be reached: {cause}. Check the URL, and that the server runs."
            return _Transient(ServerError(text))
        if expired or isinstance(error, httpx.TimeoutException):
            text = (
                f"{self.origin} did not answer in {self._timeout:g} s. Narrow the query or raise the timeout."
            )
            return TooSlow(text)
        if isinstance(error, httpx.ProxyError):
            return ServerError(f"The proxy does not pass requests on to {self.origin}: {cause}.")
        return _Transient(ServerError(f"{self.origin} broke off its reply."))

    def _refusal(self, response: httpx.Response, reply: Reply | None, body: bytearray) -> Exception:
        status = response.status_code
        said = self._quote(
            reply.error if reply else re.sub(r"<[^<>]*>", " ", body[:9999].decode(errors="replace"))
        )
        text = f"{self.origin} answered with status {status}" + (f": {said}" if said else ".")
        if status in (401, 403):
            # The body is left out: it may repeat a credential in a form that is not known here.
            remedy = "Check the user and password, the token, or the tenant."
            return ServerError(f"{self.origin} refused access (status {status}). {remedy}")
        if response.is_redirect:
            place = self._quote(response.headers.get("Location", "").partition("?")[0].rpartition("@")[2])
            return ServerError(
                f"{self.origin} redirects to {place} Redirects are not followed: give the final URL."
            )
        if reply and reply.error_type == "timeout":
            return TooSlow(text)
        if status == 413 or (status not in (404, 429) and _TOO_MUCH.match(said)):
            return TooMuch(f"{text} Narrow the series with label matchers.")
        if status in _TRANSIENT:
            pause = response.headers.get("Retry-After", "")
            kind = TooSlow if status == 504 else ServerError
            return _Transient(kind(text), float(pause) if pause.isdecimal() else 0.0)
        if reply and status in (400, 422):
            return BadQuery(f"{self.origin} refused the query: {said}")
        if response.is_success and not reply:
            text = f"{self.origin} answered, but not in the JSON of Prometheus' query API."
        return ServerError(f"{text} Check that /api/v1/query lies under the URL.")

    def _quote(self, said: str) -> str:
        """The server's words as one short sentence, without secrets or control characters."""
        words = " ".join(self._login.redact(said).split())
        words = "".join(filter(str.isprintable, words if len(words) < 400 else f"{words[:400]}..."))
        return words and words.removesuffix(".") + "."
