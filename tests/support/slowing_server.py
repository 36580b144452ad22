"""A real HTTP server with one worker that slows with every request, and Poisson load for it.

Run as a script, it takes its port, the seconds for its first request and those that each one adds.
"""

import contextlib
import http.client
import random
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count

from prometheus_client import Gauge, Summary, generate_latest


def serve(port, fresh, added):
    seconds = Summary("work_seconds", "Time that the worker spends on a request.")
    in_flight = Gauge("work_in_flight", "Requests waiting or in service.")
    worker, served = threading.Lock(), count()

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            body = b""
            if self.path == "/metrics":
                body = generate_latest()
            else:
                with in_flight.track_inprogress(), worker, seconds.time():
                    time.sleep(fresh + added * next(served))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    ThreadingHTTPServer.request_queue_size = 128
    ThreadingHTTPServer(("127.0.0.1", port), Handler).serve_forever()


def get(port, path):
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        connection.request("GET", path)
        return connection.getresponse().read().decode()


@contextlib.contextmanager
def loaded(port, rate):
    """Requests arrive at `rate` a second throughout the block, whether or not earlier ones are answered."""
    stop, draws, clients = threading.Event(), random.Random(0), ThreadPoolExecutor(50)

    def arrive():
        due = time.monotonic()
        while not stop.wait((due := due + draws.expovariate(rate)) - time.monotonic()):
            clients.submit(get, port, "/")

    arrivals = threading.Thread(target=arrive)
    arrivals.start()
    try:
        yield
    finally:
        stop.set()
        arrivals.join()
        clients.shutdown(cancel_futures=True)


if __name__ == "__main__":
    serve(int(sys.argv[1]), *map(float, sys.argv[2:]))
