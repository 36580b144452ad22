"""An HTTP server that slow or oversized requests cannot tie up.

It is the threaded WSGI server that prometheus-client uses, with bounds. A pool of threads, or a TLS
handshake in the accepting thread, would let a few silent clients keep Prometheus waiting.
"""

import contextlib
import errno
import io
import logging
import socket
import ssl
import threading
import time
from socketserver import TCPServer, ThreadingMixIn
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer
from wsgiref.types import WSGIApplication

from advisor.config.fields import Address
from advisor.core.errors import AdvisorError

MAX_CONNECTIONS = 256
MAX_REQUEST_BYTES = 16_384
_REQUEST_SECONDS = 10.0
_REPLY_SECONDS = 60.0
_POLL_SECONDS = 2.0
log = logging.getLogger(__name__)


class _Handler(WSGIRequestHandler):
    """One request. Its head is read whole, within the bounds, before any of it is parsed."""

    server: "Server"

    def handle(self) -> None:
        head = b""
        while not head.endswith((b"\n\r\n", b"\n\n")):
            line = self.rfile.readline(MAX_REQUEST_BYTES + 1 - len(head))
            head += line
            if len(head) > MAX_REQUEST_BYTES:
                self.wfile.write(b"HTTP/1.0 431 Request Header Fields Too Large\r\n\r\n")
                return
            if not line:
                return
        self.server.allow(self.connection, _REPLY_SECONDS)
        self.rfile.close()
        self.rfile = io.BytesIO(head)
        super().handle()

    def get_stderr(self) -> io.StringIO:
        """wsgiref prints a traceback here when a TLS client hangs up. The routes log their own errors."""
        return io.StringIO()

    def version_string(self) -> str:
        return "advisor"

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged: a client could fill the disk."""


class Server(ThreadingMixIn, WSGIServer):
    """Holds its port from the start, and answers once `start` is called."""

    daemon_threads = True
    request_queue_size = MAX_CONNECTIONS

    def __init__(self, address: Address) -> None:
        self.tls: ssl.SSLContext | None = None
        self._deadlines: dict[socket.socket, float] = {}
        self._lock = threading.Lock()
        self._accepting = threading.Thread(target=self._accept, name="http", daemon=True)
        self._stopped = False
        self.address_family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
        try:
            super().__init__(address, _Handler)
        except OSError as error:
            hint = "Is another advisor running? Stop it, or set" if error.errno == errno.EADDRINUSE else "Set"
            raise AdvisorError(
                f"Cannot listen on {address}: {error.strerror}. {hint} another `listen` in the config."
            ) from error

    def start(self, application: WSGIApplication) -> None:
        self.set_app(application)
        self._accepting.start()

    def stop(self) -> None:
        self._stopped = True
        with contextlib.suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)  # This wakes the accepting thread.
        self._accepting.join(_POLL_SECONDS)

    def allow(self, connection: socket.socket, seconds: float) -> None:
        """Give a connection so long. With too many open, the one nearest its deadline is cut."""
        with self._lock:
            self._deadlines.pop(connection, None)
            if len(self._deadlines) >= MAX_CONNECTIONS:
                self._cut(min(self._deadlines, key=self._deadlines.__getitem__))
            self._deadlines[connection] = time.monotonic() + seconds

    def server_bind(self) -> None:
        # HTTPServer would look the host's name up, which blocks while DNS is down.
        TCPServer.server_bind(self)
        self.server_name, self.server_port = str(self.server_address[0]), self.server_address[1]
        self.setup_environ()

    def get_request(self) -> tuple[socket.socket, Any]:
        connection, client = super().get_request()
        if tls := self.tls:
            connection = tls.wrap_socket(connection, server_side=True, do_handshake_on_connect=False)
        self.allow(connection, _REQUEST_SECONDS)
        return connection, client

    def close_request(self, request: Any) -> None:
        with self._lock:
            self._deadlines.pop(request, None)
        super().close_request(request)

    def handle_error(self, request: Any, client_address: Any) -> None:
        log.debug("Lost a connection from %s.", client_address, exc_info=True)

    def _accept(self) -> None:
        """Unlike `serve_forever`, this wakes only while there are deadlines to keep."""
        while not self._stopped:
            self.timeout = _POLL_SECONDS if self._deadlines else None
            self.handle_request()
            with self._lock:
                for connection in [late for late, by in self._deadlines.items() if by < time.monotonic()]:
                    self._cut(connection)

    def _cut(self, connection: socket.socket) -> None:
        del self._deadlines[connection]
        with contextlib.suppress(OSError):
            # Beneath TLS, whose state belongs to the connection's own thread.
            socket.socket.shutdown(connection, socket.SHUT_RDWR)
