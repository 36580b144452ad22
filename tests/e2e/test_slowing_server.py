import contextlib
import sys
import time
from pathlib import Path

import pytest

from advisor.output.metrics import catalogue as m
from advisor.store import Look, Store
from collectors.base import Ending, Observation, Run
from tests.support import slowing_server
from tests.support.daemon import daemon, series_in
from tests.support.programs import eventually, free_port, running
from tests.support.slowing_server import get, loaded

RATE, FRESH, SLOWING = 25, 0.008, 0.000032
SATURATION = (1 / RATE - FRESH) / SLOWING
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
def server(fresh, added):
    port = free_port()
    with running([sys.executable, "-P", slowing_server.__file__, port, fresh, added]):
        eventually(lambda: get(port, "/metrics"))
        yield port


@pytest.mark.slow
def test_a_server_that_slows_gets_a_finite_count_and_a_steady_one_none(tmp_path):
    with server(FRESH, SLOWING) as slowing, server(2 * FRESH, 0) as steady:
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


def record_crashes_by_requests(database, counts, rates):
    """Past lives that each crashed after its count of requests, served at its own rate."""
    started, looks = time.time() - 2 * sum(counts), []
    for count, rate in zip(counts, rates, strict=True):
        run, length = Run(str(started), started), count / rate
        for share in (0.25, 0.5, 0.75, 0.999):
            counters = {"requests": share * count, "busy_seconds": share * count * FRESH}
            looks.append(Look("api", started + share * length, Observation(counters=counters, run=run)))
        ending = Ending(run.key, started + length, "crash")
        looks.append(Look("api", ending.ended, Observation(down="Ended.", endings=[ending])))
        started += length + 1
    with Store.open(str(database)) as store:
        store.add(looks)


@pytest.mark.slow
def test_a_server_that_ages_by_its_work_falls_due_by_its_requests_and_not_while_idle(tmp_path):
    counts = [300, 310, 290, 305, 295, 315, 285, 300]
    record_crashes_by_requests(tmp_path / "advisor.db", counts, [1, 7, 2, 9, 3, 1.5, 5, 4])
    with server(FRESH, 0) as port:
        config = TARGET.format(name="api", port=port).replace(
            'policy = "count_idle"\ncapacity = 50', 'clock = "work"'
        )
        with daemon(tmp_path, config, advise_every="0.5s") as advisor:
            scale = advisor.wait_for(m.FIT_PARAMETER, target="api", parameter="scale_requests")
            assert scale == pytest.approx(305, rel=0.03)
            assert advisor.series(m.FAVOURED_CLOCK, target="api", clock="work")
            for _ in range(150):
                get(port, "/")
            advised = advisor.value(m.ADVICE_TIME, target="api")
            eventually(lambda: advisor.value(m.ADVICE_TIME, target="api") > advised + 2)
            assert not any(due for _, due in advisor.series(m.DUE, target="api"))
            for _ in range(min(counts) - 150):
                get(port, "/")
            eventually(lambda: any(due for _, due in advisor.series(m.DUE, target="api")))
