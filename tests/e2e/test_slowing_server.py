import contextlib
import sys
from pathlib import Path

from advisor.output.metrics import catalogue as m
from tests.support import slowing_server
from tests.support.daemon import daemon, series_in
from tests.support.programs import eventually, free_port, running
from tests.support.slowing_server import get, loaded

RATE, FRESH, WEAR = 25, 0.008, 0.000032
SATURATION = (1 / RATE - FRESH) / WEAR
"""The count from which requests come faster than they are served."""
TARGET = """
[targets.{name}]
endpoint = "http://127.0.0.1:{port}/metrics"
counters.requests = "work_seconds_count"
counters.busy_seconds = "work_seconds_sum"
counters.in_flight = "work_in_flight"
policy = "count_idle"
capacity = 50
restart_cost = "1s"
warm_up = "0s"
"""


@contextlib.contextmanager
def server(fresh, wear):
    port = free_port()
    with running([sys.executable, "-P", slowing_server.__file__, port, fresh, wear]):
        eventually(lambda: get(port, "/metrics"))
        yield port


def test_a_server_that_slows_gets_a_finite_count_and_a_steady_one_none(tmp_path):
    with server(FRESH, WEAR) as slowing, server(2 * FRESH, 0) as steady:
        config = TARGET.format(name="slowing", port=slowing) + TARGET.format(name="steady", port=steady)
        with daemon(tmp_path, config) as advisor, loaded(slowing, RATE), loaded(steady, RATE):

            def page_once_due():
                page = advisor.get("/metrics").text
                return any(due for _, due in series_in(page, m.DUE, target="slowing")) and page

            page = eventually(page_once_due, seconds=180, every=0.2)
            [(_, served)] = series_in(get(slowing, "/metrics"), "work_seconds_count")
            libraries = Path(f"/proc/{advisor.process.pid}/maps").read_text()

    def value(metric):
        [(_, found)] = series_in(page, metric, target="slowing", policy="count_idle")
        return found

    assert 0.25 * SATURATION < value(m.RECOMMENDED_REQUESTS) < 1.2 * SATURATION
    assert served > 0.8 * value(m.RECOMMENDED_REQUESTS)
    assert value(m.RECOMMENDED) > 0
    # A restart of 1 s in every 10 to 45.
    assert 0.9 < value(m.AVAILABILITY) < 0.98
    assert 0.02 < value(m.LOSS) < 0.15
    assert FRESH < value(m.RESPONSE_TIME) < 1
    assert not series_in(page, m.RECOMMENDED, target="steady")
    assert "/scipy/" not in libraries
