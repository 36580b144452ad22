"""Fetch a page of Prometheus metrics, within fixed bounds of time and memory."""

import contextlib
import functools
import ssl
from collections.abc import Collection, Iterable, Iterator
from typing import TYPE_CHECKING
from urllib.parse import unquote

from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.samples import Sample

from collectors.base import CollectorError
from collectors.cutoff import Cutoff
from collectors.web import basic_credentials, no_authorities, origin_of, split_url

if TYPE_CHECKING:
    import httpx

MAX_REPLY_BYTES = 64 * 2**20
MAX_LINE_BYTES = 64 * 2**10


class MetricsPage:
    """One URL. Messages name only its `origin`, since any other part may hold a secret."""

    def __init__(self, url: str, timeout: float) -> None:
        parts = split_url(url, "http://127.0.0.1:8080/metrics")
        self.origin = origin_of(parts)
        self._url = parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
        self._timeout = timeout
        self._headers = {"Accept": "text/plain;version=0.0.4,*/*;q=0.1", "Accept-Encoding": "identity"}
        if parts.username or parts.password:
            login = basic_credentials(unquote(parts.username or ""), unquote(parts.password or ""))
            self._headers["Authorization"] = f"Basic {login}"

    def samples(self, names: Collection[str]) -> Iterator[Sample]:
        """The samples of the named metrics, as they arrive. Other lines are not parsed or kept."""
        wanted = {name.encode() for name in names}
        prefixes = tuple(wanted)
        with self._reply() as chunks:
            for line in self._lines(chunks):
                if line.startswith(prefixes) and line.partition(b"{")[0].split()[0] in wanted:
                    yield from self._parse(line)

    @contextlib.contextmanager
    def _reply(self) -> Iterator[Iterator[bytes]]:
        import httpx

        # A bare transport, because httpx's client logs every URL. It also ignores proxies and redirects.
        trusted = _authorities() if self.origin.startswith("https") else no_authorities()
        late = CollectorError(f"{self.origin} did not answer in full within {self._timeout:g} s.")
        cutoff = Cutoff(self._timeout)
        try:
            with cutoff, httpx.HTTPTransport(verify=trusted) as transport:
                extensions = {"timeout": httpx.Timeout(self._timeout).as_dict(), "trace": cutoff.trace}
                request = httpx.Request("GET", self._url, headers=self._headers, extensions=extensions)
                response = transport.handle_request(request)
                self._check(response)
                yield response.iter_raw()
        except (httpx.HTTPError, httpx.InvalidURL, OSError, UnicodeError) as error:
            if cutoff.expired or isinstance(error, httpx.TimeoutException):
                raise late from None
            cause = error if isinstance(error, httpx.ConnectError) else "no complete HTTP reply"
            raise CollectorError(
                f"{self.origin} could not be read ({cause}). Check `endpoint`, and that the service runs."
            ) from None
        except CollectorError:
            if not cutoff.expired:
                raise
        if cutoff.expired:
            raise late

    def _check(self, response: "httpx.Response") -> None:
        status = response.status_code
        if status != 200:
            remedy = "Check the path in `endpoint`."
            if status in (401, 403):
                remedy = "Give `endpoint` a user and password: http://user:password@host/metrics."
            elif response.is_redirect:
                remedy = "Redirects are not followed: set `endpoint` to the final address."
            raise CollectorError(f"{self.origin} answered with status {status}. {remedy}")
        if response.headers.get("Content-Encoding", "identity").lower() != "identity":
            raise CollectorError(f"{self.origin} compressed its reply unasked. Turn that off for this path.")

    def _lines(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        rest, size = b"", 0
        for chunk in chunks:
            size += len(chunk)
            *lines, rest = (rest + chunk).split(b"\n")
            if size > MAX_REPLY_BYTES or len(rest) > MAX_LINE_BYTES:
                raise CollectorError(
                    f"{self.origin} sent over {MAX_REPLY_BYTES >> 20} MiB, or a line of over "
                    f"{MAX_LINE_BYTES >> 10} KiB. Check that `endpoint` is a page of Prometheus metrics."
                )
            yield from map(bytes.strip, lines)
        yield rest.strip()

    def _parse(self, line: bytes) -> list[Sample]:
        text = line.decode(errors="replace")
        # An OpenMetrics exemplar may follow the value, but a label may hold the same characters.
        for candidate in (text.rpartition(" # {")[0], text):
            with contextlib.suppress(ValueError, IndexError):
                if families := list(text_string_to_metric_families(candidate)):
                    return families[0].samples
        name = text.partition("{")[0].split()[0]
        raise CollectorError(f"{self.origin} has a line for {name} that is not in Prometheus's text format.")


@functools.cache
def _authorities() -> ssl.SSLContext:
    """The system's certificate authorities, or those of SSL_CERT_FILE. Loaded once for all targets."""
    return ssl.create_default_context()
