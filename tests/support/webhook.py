"""A webhook on loopback that keeps what it is sent."""

import contextlib
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

TOKEN = "T0KEN-hunter2"


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        server.tries.append(body)
        server.open.wait()
        status = server.statuses.pop(0) if server.statuses else server.status
        if (self.path, self.headers["Content-Type"]) != (f"/{TOKEN}", "application/json"):
            status = 404
        if status == 200:
            server.taken.append(body)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def webhook():
    """It answers with each of `statuses` and then with `status`, but only while `open` is set."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.tries, server.taken, server.statuses, server.status = [], [], [], 200
        server.url, server.open = f"http://127.0.0.1:{server.server_port}/{TOKEN}", threading.Event()
        server.open.set()
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.open.set()
            server.shutdown()
