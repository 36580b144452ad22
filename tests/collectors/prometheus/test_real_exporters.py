"""The presets against the real exporters, with process-exporter unprivileged as Debian runs it."""

import contextlib
import os
import subprocess
import sys
import time

import psutil
import pytest

from collectors.prometheus.access import Access
from collectors.prometheus.client import Client
from collectors.prometheus.fleet import FleetHistory
from collectors.prometheus.presets import preset_measures
from tests.support.programs import eventually, free_port, require, running
from tests.support.servers import prometheus
from tests.support.sizes import MIB

pytestmark = pytest.mark.slow

QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
NOBODY = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
# PR_SET_DUMPABLE makes it another user's process to the exporter, whoever runs the test. Then PR_SET_NAME.
FOREIGN = """
import ctypes, sys, time
held = b"x" * (64 << 20)
ctypes.CDLL(None).prctl(4, 0, 0, 0, 0)
ctypes.CDLL(None).prctl(15, sys.argv[1].encode(), 0, 0, 0)
time.sleep(600)
"""


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    """The services by job or group and index, and the remarks."""
    at = {job: f"127.0.0.1:{free_port()}" for job in ("node", "groups", "redis")}
    port, folder = free_port(), tmp_path_factory.mktemp("exporters")
    wanted = ("disable-defaults", "meminfo", "filefd", "filesystem", "stat")
    node = [require("prometheus-node-exporter"), *(f"--collector.{name}" for name in wanted)]
    # It also watches itself, which it may read.
    groups = [require("prometheus-process-exporter"), "-procnames", f"foreign{port},prometheus-proc"]
    redis = [require("redis-server"), "--bind", "127.0.0.1", "--port", port, "--save", "", "--dir", folder]
    with contextlib.ExitStack() as stack:
        for command, options in (
            ([sys.executable, "-c", FOREIGN, f"foreign{port}"], {}),
            ([*node, "--web.listen-address", at["node"]], {}),
            ([*groups, "-children=false", "-recheck", "-web.listen-address", at["groups"]], NOBODY),
            ([*redis, "--maxmemory", 64 * MIB, "--maxclients", 50], {}),
            (
                [
                    require("prometheus-redis-exporter"),
                    "-redis.addr",
                    f"127.0.0.1:{port}",
                    "-web.listen-address",
                    at["redis"],
                ],
                {},
            ),
        ):
            stack.enter_context(running(command, **QUIET, **options))
        server = stack.enter_context(prometheus(folder / "server", scrape=at))
        eventually(lambda: len(server.query("sum_over_time(up[1h]) > 2")) == 3)
        eventually(lambda: server.query(f'namedprocess_namegroup_num_procs{{groupname="foreign{port}"}}'))
        history = FleetHistory(preset_measures(None), 3600)
        with Client(Access(url=server.url)) as client:
            history.has_series(client, time.time())
            services = history.services(client)
    names = {address: job for job, address in at.items()} | {f"foreign{port}": "foreign"}
    found = {}
    for each in services:
        words = (names.get(word, word) for word in each.name.split("/"))
        found["/".join(dict.fromkeys(words)), each.measure.index, "job" in dict(each.labels)] = each
    return found, history.remarks


def test_the_host_has_its_memory_and_descriptors(fleet):
    memory, descriptors = (fleet[0]["node", index, False] for index in ("memory", "descriptors"))
    total = psutil.virtual_memory().total
    assert MIB < memory.level < total
    assert memory.limit - memory.parts.swapped == pytest.approx(total, rel=0.01)
    assert descriptors.level > 0


def test_what_process_exporter_may_not_read_is_never_taken_for_zero(fleet):
    found, remarks = fleet
    foreign, own = (found[f"groups/{name}", "memory", False] for name in ("foreign", "prometheus-proc"))
    assert 64 * MIB < foreign.level < 128 * MIB
    assert foreign.level < foreign.limit < psutil.virtual_memory().total
    assert "upper bound" in foreign.measure.note
    assert "proportionalResident" in own.measure.query
    assert ("groups/foreign", "descriptors", False) not in found
    assert found["groups/prometheus-proc", "descriptors", False].level > 0
    assert any("/foreign" in remark and "CAP_SYS_PTRACE" in remark for remark in remarks)


def test_a_go_program_has_its_heap_goroutines_memory_and_descriptors(fleet):
    heap, goroutines, memory, descriptors = (
        fleet[0]["node", index, True] for index in ("heap", "goroutines", "memory", "descriptors")
    )
    assert 0 < heap.level < memory.level < memory.limit
    assert goroutines.level > 1
    assert 0 < descriptors.level < descriptors.limit


def test_redis_has_its_own_limits(fleet):
    memory, clients = (fleet[0]["redis", index, True] for index in ("memory", "clients"))
    assert (memory.limit, memory.limit_source, memory.limit_doubt) == (64 * MIB, "its maxmemory", "")
    assert (clients.level, clients.limit) == (1, 50)
