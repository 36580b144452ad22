"""Every kind of source, windows and groups, from a config file to the real daemon's metrics."""

import json
import time
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pytest

from advisor.core.wording import DAY, HOUR
from advisor.output.metrics import catalogue as m
from advisor.store import Look, Store
from collectors.base import Observation, Reading
from tests.support import children, hosts
from tests.support.children import MiB
from tests.support.daemon import daemon
from tests.support.programs import eventually, free_port

pytestmark = pytest.mark.slow

REPLICAS = ("replica-a", "replica-b", "replica-c")
LEAKING = ("any-time", "nightly", "weekly", "wears-soon", "wears-late", *REPLICAS)
SOURCES = """
[targets.by-pattern]
process = "{tag}"
command = ["echo", "7"]
[targets.container]
cgroup = "{folder}/group"
[targets.logs]
path = "logs/*.log"
[targets.disk]
filesystem = "."
[targets.itself]
endpoint = "http://{address}/metrics"
[targets.no-unit]
unit = "no-such-service-here.service"
"""


def leaking(name, **keys):
    """A target that stands at 500 of 1000, where `store_leaks` has brought it at 100 a day."""
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    return f'[targets.{name}]\ncommand = ["echo", "500"]\nlimits = {{ value = 1000 }}\n{lines}'


def store_leaks(database, names):
    now, noise = time.time(), np.random.default_rng(1)
    with Store.open(str(database)) as store:
        for ago in np.arange(4 * DAY, 0, -HOUR / 6).tolist():
            seen = Observation({"value": Reading(500 - 100 * ago / DAY + noise.normal(0, 1), limit=1000)})
            store.add(Look(name, now - ago, seen) for name in names)


def store_crashes(database, name, usual_age):
    """Eight lives that crashed at about this age, as `advisor record` tells. The leak came after them."""
    moment = time.time() - 4.01 * DAY
    with Store.open(str(database)) as store:
        for share in np.linspace(0.92, 1.08, 9).tolist():
            store.label(name, moment, "crash")
            moment -= share * usual_age


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    folder, address = tmp_path_factory.mktemp("wiring"), f"127.0.0.1:{free_port()}"
    tag, too_late = f"wired-{free_port()}", datetime.fromtimestamp(time.time() + 6.5 * DAY, UTC)
    config = "".join(
        [
            SOURCES.format(tag=tag, folder=folder, address=address),
            *map(leaking, ("any-time", "wears-soon", "wears-late")),
            leaking("nightly", window=["02:00-03:00 UTC"]),
            leaking("weekly", window=[f"{too_late:%a %H}:00-{too_late:%H}:30 UTC"]),
            *(leaking(name, group="web", spacing="10m") for name in REPLICAS),
        ]
    )
    store_crashes(folder / "advisor.db", "wears-soon", 6 * DAY)
    store_crashes(folder / "advisor.db", "wears-late", 30 * DAY)
    store_leaks(folder / "advisor.db", LEAKING)
    hosts.write(folder, {"logs/a.log": "x" * MiB, "logs/b.log": "x" * MiB, "logs/c.txt": "x" * MiB})
    with children.idle(30 * MiB, tag=tag) as child:
        group = {"memory.stat": {"anon": 200 * MiB, "active_file": 700 * MiB}, "memory.max": 1024 * MiB}
        hosts.write(folder / "group", group | {"cgroup.procs": child.pid})
        with daemon(folder, config, listen=address, sample_every="0.5s") as started:
            eventually(lambda: len(started.series(m.RECOMMENDED)) == len(LEAKING))
            yield started


@pytest.mark.parametrize(
    ("target", "index", "least", "most"),
    [
        ("by-pattern", "memory", 30 * MiB, 50 * MiB),
        ("by-pattern", "value", 7, 7),
        ("container", "memory", 200 * MiB, 200 * MiB),
        ("logs", "size", 2 * MiB, 2.5 * MiB),
        ("disk", "space", 3 * MiB, float("inf")),
        ("itself", "memory", 20 * MiB, 200 * MiB),
    ],
)
def test_each_source_is_read_and_judged(running, target, index, least, most):
    assert least <= running.wait_for(m.LEVEL, target=target, index=index) <= most
    assert running.value(m.VERDICT, target=target, index=index, verdict="aging") == 0


def test_a_unit_that_cannot_be_read_says_why(running):
    running.wait_until(m.COLLECTOR_SUCCESS, 0, target="no-unit", index="memory")
    assert all(row["problems"] for row in running.status() if row["target"] == "no-unit")
    assert "Traceback" not in running.log()


@pytest.mark.parametrize(
    ("target", "first", "named", "days"),
    [("wears-soon", "age", "crashes", (0.5, 2)), ("wears-late", "value", "limit", (4, 5.05))],
)
def test_of_an_index_and_the_lives_the_earlier_wins_and_is_named(running, target, first, named, days):
    rows = [row for row in running.status() if row["target"] == target]
    assert {row["index"] for row in rows if row["restart_in_seconds"]} == {"age", "value"}
    (lead,) = [row for row in rows if row["restart_at"]]
    assert lead["index"] == first
    assert named in lead["reason"]
    assert days[0] < (running.value(m.RECOMMENDED, target=target) - time.time()) / DAY < days[1]


def test_a_window_takes_the_last_night_that_is_still_safe(running):
    deadline, nightly = (running.value(m.RECOMMENDED, target=name) for name in ("any-time", "nightly"))
    assert 4 * DAY < deadline - time.time() < 5.05 * DAY
    assert 2 * HOUR <= nightly % DAY <= 3 * HOUR
    assert deadline - 1.1 * DAY < nightly < deadline + HOUR
    assert running.value(m.CANNOT_WAIT, target="nightly") == 0


def test_a_window_that_comes_too_late_is_not_waited_for(running):
    assert running.value(m.CANNOT_WAIT, target="weekly") == 1
    assert running.value(m.RECOMMENDED, target="weekly") < time.time() + 5.05 * DAY


def test_replicas_get_slots_apart_and_no_time_moves_between_rounds(running):
    times = {labels["target"]: value for labels, value in running.series(m.RECOMMENDED)}
    slots = sorted(times[name] for name in REPLICAS)
    assert all(later - earlier >= 600 - 1e-3 for earlier, later in pairwise(slots))
    for _ in range(2):
        asked = time.time()
        eventually(lambda: min(value for _, value in running.series(m.ADVICE_TIME)) > asked)  # noqa: B023
        assert {labels["target"]: value for labels, value in running.series(m.RECOMMENDED)} == times
