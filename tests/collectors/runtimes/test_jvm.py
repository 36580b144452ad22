"""Real JVMs. What they hold is what the test told them to keep, and they report their own limit."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPid
from tests.support.programs import require
from tests.support.runtimes import compile_java, jvm
from tests.support.sizes import MIB

pytestmark = pytest.mark.slow
PRETOUCHED = ("-Xms128m", "-Xmx128m", "-XX:+AlwaysPreTouch")


@pytest.fixture(scope="module")
def classes(tmp_path_factory):
    return compile_java(tmp_path_factory.mktemp("java"))


@pytest.mark.parametrize("collector", ["G1", "Serial", "Parallel", "Z"])
def test_heap_grows_to_its_limit_where_the_jvm_dies(classes, collector):
    with jvm(classes, f"-XX:+Use{collector}GC", *PRETOUCHED) as service:
        service.do("keep", 40)
        heap = service.read()["heap"]
        assert 40 * MIB <= heap.value <= 52 * MIB
        assert 0.8 * service.own_limit <= heap.limit <= service.own_limit
        kept = 40
        while service.do("keep", 4):
            kept += 4
            service.read()
        assert kept * MIB == pytest.approx(heap.limit, rel=0.16)
        assert service.end() == "its Java heap was full"


def test_jvm_that_ends_with_room_in_its_heap_has_not_crashed(classes):
    with jvm(classes, "-XX:+UseG1GC", *PRETOUCHED) as service:
        service.do("keep", 108)
        service.read()
        assert service.end() == ""


def test_heap_that_fills_between_two_samples_is_a_crash(classes):
    with jvm(classes, "-XX:+UseG1GC", *PRETOUCHED) as service:
        service.read()
        assert not service.do("keep", 200)
        assert service.end() == "its Java heap was full"


def test_process_target_has_the_heap_and_records_its_exhaustion_as_a_crash(classes):
    with jvm(classes, "-XX:+UseSerialGC", *PRETOUCHED) as service:
        collector = ProcessCollector(ByPid(service.pid))
        service.do("keep", 40)
        seen = collector.collect()
        assert 40 * MIB <= seen.readings["heap"].value <= 52 * MIB
        service.do("keep", 200)
        service.child.wait()
        [ending] = collector.collect().endings
        assert (ending.key, ending.outcome) == (seen.run.key, "crash")
        assert "Java heap was full" in ending.cause


def test_metaspace_grows_to_a_limit_from_the_environment(classes):
    with jvm(classes, env=os.environ | {"JAVA_TOOL_OPTIONS": "-XX:MaxMetaspaceSize=5m"}) as service:
        levels = []
        while service.do("load", 30):
            levels.append(service.read()["metaspace"])
        assert {level.limit for level in levels} == {5 * MIB}
        assert levels[0].value < 2 * MIB < 4 * MIB < levels[-1].value
        assert service.end() == "its metaspace was full"


@pytest.mark.parametrize("flag", ["-XX:-UsePerfData", "-XX:+PerfDisableSharedMem"])
def test_jvm_without_counters_has_a_limit_that_cannot_be_seen(classes, flag):
    with jvm(classes, flag) as service:
        readings = service.read()
        assert list(readings) == ["memory"]
        assert flag in readings["memory"].limit_doubt


def unshared(*kinds):
    """Words that run a command with a /tmp of its own, as a container or PrivateTmp= does."""
    words = [require("unshare"), "--mount", *kinds, "sh", "-c", 'mount -t tmpfs none /tmp && exec "$@"', "sh"]
    if subprocess.run([*words, "true"], capture_output=True, check=False).returncode:
        pytest.skip("this user may not make namespaces")
    return words


def test_jvm_in_its_own_mount_and_pid_namespaces_is_read(classes):
    launcher = unshared("--pid", "--fork", "--kill-child", "--mount-proc")
    # Its class path is under the /tmp that is about to be hidden.
    folder = os.open(classes, os.O_RDONLY)
    launcher += ["sh", "-c", f'cp /proc/self/fd/{folder}/*.class /tmp && cd /tmp && exec "$@"', "sh"]
    with jvm(classes, *PRETOUCHED, launcher=launcher, pass_fds=[folder]) as service:
        os.close(folder)
        service.pid = psutil.Process(service.pid).children()[0].pid
        assert list(Path(f"/proc/{service.pid}/root/tmp").glob("hsperfdata_*/1"))
        service.do("keep", 40)
        assert 40 * MIB <= service.read()["heap"].value <= 52 * MIB
        service.end()


_READER = """
import os, sys
from collectors.base import Reading
from collectors.process.table import host_table
from collectors.runtimes.tree import Runtimes
pid, table, readings = int(sys.argv[1]), host_table(), {"memory": Reading(1)}
Runtimes(table).amend({pid: table.probe.usage(pid)}, readings, {})
print(readings["memory"].limit_doubt or int(readings["heap"].value) >> 20)
"""


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
@pytest.mark.parametrize("may_trace", [True, False])
def test_another_users_jvm_is_read_with_the_capabilities_and_private_tmp_of_the_unit(classes, may_trace):
    capabilities = "+dac_read_search" + ",+sys_ptrace" * may_trace
    user = [require("setpriv"), "--reuid=65534", "--regid=65534", "--clear-groups", "--no-new-privs"]
    user += [f"--inh-caps={capabilities}", f"--ambient-caps={capabilities}"]
    if Path(sys.prefix).is_relative_to("/tmp") or Path(__file__).is_relative_to("/tmp"):
        pytest.skip("a private /tmp would hide the project")
    with jvm(classes, *PRETOUCHED) as service:
        service.do("keep", 40)
        command = [*unshared(), *user, sys.executable, "-B", "-c", _READER, str(service.pid)]
        said = subprocess.check_output(command, text=True, cwd=Path(__file__).parents[3])
    assert 40 <= int(said) <= 52 if may_trace else "CAP_SYS_PTRACE" in said
