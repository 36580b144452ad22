"""A page of metrics on loopback."""

import contextlib
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

OK = b"HTTP/1.0 200 OK\r\n\r\n"


@contextlib.contextmanager
def serving(tls=None):
    """A server that answers with `site.page`, or with whatever bytes `site.raw()` yields."""
    site = SimpleNamespace(page="", raw=None, headers=None, over=threading.Event())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            site.headers = self.headers
            with contextlib.suppress(OSError):
                for chunk in site.raw() if site.raw else [OK + site.page.encode()]:
                    self.wfile.write(chunk)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        site.host = f"127.0.0.1:{server.server_port}"
        site.url = f"http://{site.host}/metrics"
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield site
        finally:
            site.over.set()
            server.shutdown()
