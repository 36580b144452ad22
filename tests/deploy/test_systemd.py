"""The unit's restrictions, checked without systemd. `make test-vm` runs the unit under a real one."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

from advisor.config.load import load_config
from advisor.output.metrics import catalogue as m
from tests.support import children
from tests.support.daemon import daemon
from tests.support.deployment import DEPLOY, UNIT, unit_settings
from tests.support.programs import advisor, eventually, require
from tests.support.sizes import MIB

pytestmark = pytest.mark.slow

EXAMPLE = DEPLOY / "advisor.toml"
WEB = '[targets.web]\npidfile = "web.pid"\nwarm_up = 0\n'
FAMILY = """
import os, time
kept = b"x" * 100 * 2**20
if os.fork():
    print("ready", flush=True)
time.sleep(600)
"""


def analyze(*arguments):
    command = [require("systemd-analyze"), "--no-pager", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def system_calls(names):
    """Those that a SystemCallFilter= list stands for."""
    calls = {name for name in names if not name.startswith("@")}
    if groups := sorted(set(names) - calls):
        calls |= system_calls(re.findall(r"^ +([@\w-]+)$", analyze("syscall-filter", *groups).stdout, re.M))
    return calls


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    installed = tmp_path / UNIT.name
    installed.write_text(UNIT.read_text().replace("/opt/rejuvenation-advisor", sys.prefix))
    done = analyze("verify", installed)
    assert done.returncode == 0, done.stderr
    assert UNIT.name not in done.stderr  # A mistyped key is only a warning.


def test_exposure_is_low():
    done = analyze("security", "--offline=true", "--threshold=22", UNIT)
    assert done.returncode == 0, done.stdout


def test_nothing_in_the_unit_hides_other_processes():
    assert not {"ProtectProc", "ProcSubset", "PrivatePIDs", "PrivateUsers"} & unit_settings().keys()


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root to become another user")
def test_the_units_capabilities_suffice_to_read_another_users_processes():
    (granted,) = unit_settings()["AmbientCapabilities"]
    granted = ",".join(["-all", *(name.lower().replace("cap_", "+") for name in granted.split())])
    prefix = [require("setpriv"), "--reuid=65534", "--regid=65534", "--clear-groups", "--no-new-privs"]
    prefix += [f"--{which}={granted}" for which in ("inh-caps", "ambient-caps", "bounding-set")]
    with tempfile.TemporaryDirectory() as state, tempfile.TemporaryDirectory() as private:
        shutil.chown(state, 65534, 65534)
        config = f'[targets.web]\npidfile = "{private}/web.pid"\n[targets.logs]\npath = "{private}"\n'
        with (
            children.child(FAMILY, pidfile=Path(private, "web.pid")) as web,
            daemon(state, config, prefix=prefix) as running,
        ):
            assert psutil.Process(running.process.pid).uids().effective == 65534
            memory = running.wait_for(m.LEVEL, target="web", index="memory")
            assert memory == pytest.approx(110 * MIB, abs=15 * MIB)  # Twice that if shares cannot be read.
            descriptors = running.wait_for(m.LEVEL, target="web", index="descriptors")
            assert descriptors == psutil.Process(web.pid).num_fds()
            assert running.wait_for(m.LEVEL, target="logs", index="size") > 0
            running.wait_for(m.ADVICE_TIME, target="web")


def test_daemon_and_worker_stay_within_the_units_sandbox(tmp_path):
    allowed, denied = (line.lstrip("~").split() for line in unit_settings()["SystemCallFilter"])
    log, state = tmp_path / "calls", tmp_path / "state"
    state.mkdir()
    # With -D the tracer steps aside, and the daemon keeps the pid that signals are sent to.
    prefix = [require("strace"), "-D", "-f", "-qq", "-o", log]
    with (
        children.leaking(room=400 * MIB, pidfile=state / "web.pid"),
        daemon(state, WEB, prefix=prefix, env={"PYTHONDONTWRITEBYTECODE": "1"}) as running,
    ):
        running.wait_for(m.RECOMMENDED, seconds=180)
        eventually(lambda: running.get("/target?name=web").text.count("<figure"))
        running.reload()
        assert running.stop() == 0
    calls = log.read_text()
    made = set(re.findall(r"^\d+ +(\w+)\(", calls, re.M))
    # Root, which the unit's user is not, keeps the owner of the database on the files beside it.
    made -= {"fchown"} if os.geteuid() == 0 else set()
    assert {"execve", "bind"} <= made
    # OpenBLAS asks where its buffers should lie, and goes on when that is refused.
    assert made - (system_calls(allowed) - system_calls(denied)) <= {"mbind"}
    assert "PROT_WRITE|PROT_EXEC" not in calls
    assert set(re.findall(r"socket(?:pair)?\((\w+)", calls)) <= {
        *unit_settings()["RestrictAddressFamilies"][0].split()
    }
    written = set(re.findall(r'open(?:at)?\([^"\n]*"([^"]+)", O_(?:WRONLY|RDWR)', calls))
    assert str(running.database) in written
    assert [path for path in written if not path.startswith((str(state), "/proc/self/", "/dev/null"))] == []


def test_example_config_watches_the_host_and_keeps_its_state_where_the_unit_may_write():
    config = load_config(EXAMPLE)
    assert config.watches_host
    assert Path(config.database).parent == Path("/var/lib", *unit_settings()["StateDirectory"])


def test_every_setting_to_try_in_the_example_is_accepted(tmp_path):
    path = tmp_path / "advisor.toml"
    path.write_text(re.sub(r"^#(?=\S)", "", EXAMPLE.read_text(), flags=re.M))
    path.chmod(0o644)
    done = advisor("check-config", path)
    assert done.returncode == 0, done.stderr
    config = load_config(path)
    assert config.targets["web"].action.dry_run
    assert (len(config.targets), len(config.fleets)) == (7, 1)


def test_bad_config_ends_the_daemon_with_the_status_that_is_not_retried(tmp_path):
    path = tmp_path / "advisor.toml"
    path.write_text("no_such_key = 1")
    assert [str(advisor("run", "--config", path).returncode)] == unit_settings()["RestartPreventExitStatus"]
