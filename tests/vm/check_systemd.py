"""`make test-vm`: the advisor, installed as the manual says, beside leaking units under a real systemd."""

import json
import re
import shlex

import pytest

from tests.support.daemon import series_in
from tests.support.deployment import ROOT
from tests.support.programs import eventually, require
from tests.support.sizes import MIB
from tests.vm.machine import machine

pytestmark = pytest.mark.timeout(7200)

LEAK = "ExecStart=/usr/bin/python3 /opt/guest/leak.py"
UNITS = {
    # It would reach its limit in about ten minutes.
    "web": f"{LEAK} 256 /run/web/ready\nMemoryMax=160M",
    "crasher": f"{LEAK} 0 /run/crasher/ready\nMemoryMax=32M",
    "throttled": f"{LEAK} 4 /run/throttled/ready\nMemoryHigh=96M\nMemoryMax=512M",
    "jvm": "ExecStart=/usr/bin/java -Xmx96m -XX:+UseSerialGC -XX:TieredStopAtLevel=1 /opt/guest/Leak.java\n"
    "MemoryMax=512M",
}
EVERY_UNIT = "User=www-data\nPrivateTmp=yes\nRestart=always"
UNIT_FAILED = "MESSAGE_ID=d9b373ed55a64feb8242e02dbe79a49c"
EARLIER_KILLS = 2


def manual(heading):
    """The first block of commands under a heading of the deployment page."""
    return re.search(rf"# {heading}\n.*?```sh\n(.*?)```", (ROOT / "docs/deploy.md").read_text(), re.S)[1]


class Host:
    def __init__(self, guest):
        self.run, self.attempt = guest.run, guest.attempt

    def get(self, route):
        request = f"exec 3<>/dev/tcp/127.0.0.1/19740; printf 'GET {route} HTTP/1.0\\r\\n\\r\\n' >&3; cat <&3"
        status, reply = self.attempt(f"bash -ec {shlex.quote(request)}")
        return reply.partition("\n\n")[2] if status == 0 else ""

    def value(self, metric, **labels):
        found = series_in(self.get("/metrics"), f"rejuvenation_{metric}", **labels)
        return found[0][1] if found else None

    def row(self, target, index):
        rows = json.loads(self.get("/status.json"))["indices"]
        return next((row for row in rows if (row["target"], row["index"]) == (target, index)), None)

    def log(self):
        return self.run("journalctl --no-pager --output=short-monotonic --unit=rejuvenation-advisor")

    def until(self, condition, seconds=1800):
        try:
            return eventually(condition, seconds, every=15)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.log()}\n{self.attempt('advisor status')[1]}") from None

    def show(self, unit, name):
        return self.run(f"systemctl show --value --property={name} {unit}")

    def oom_kills(self, unit):
        matches = f"{UNIT_FAILED} UNIT={unit}.service UNIT_RESULT=oom-kill"
        return len(self.run(f"journalctl --quiet --output=cat {matches}").splitlines())

    def exhaust_crasher(self):
        self.until(lambda: self.attempt("test -e /run/crasher/ready")[0] == 0)
        before = self.oom_kills("crasher")
        self.run("systemctl kill --signal=USR1 crasher")
        self.until(lambda: self.oom_kills("crasher") > before)


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    for program in ("qemu-system-x86_64", "debootstrap", "mke2fs"):
        require(program, "/usr/sbin")
    with machine(tmp_path_factory.mktemp("vm")) as guest:
        host = Host(guest)
        for name, settings in UNITS.items():
            text = f"[Service]\n{settings}\n{EVERY_UNIT}\nRuntimeDirectory={name}\n"
            host.run(f"printf %s {shlex.quote(text)} > /etc/systemd/system/{name}.service")
        host.run("systemctl start crasher throttled jvm")
        for _ in range(EARLIER_KILLS):
            host.exhaust_crasher()

        *install, status = manual("On a host").replace("pip install .", "pip install ./*.whl").splitlines()
        host.run("\n".join(["cd /opt/source", *install, manual("Letting it restart a unit")]))
        host.until(lambda: host.value("advice_timestamp_seconds", target="host"))
        host.first_status = host.run(status)
        host.run("cat /opt/guest/advisor.toml > /etc/rejuvenation-advisor/advisor.toml")
        assert host.attempt("systemctl reload rejuvenation-advisor")[0] == 0, host.log()
        host.until(lambda: host.value("advice_timestamp_seconds", target="crasher"))
        host.run("systemctl start web")
        host.first_invocation = host.show("web", "InvocationID")
        yield host
        print(host.log(), host.run("advisor status"), sep="\n")


def test_as_installed_it_watches_the_host_under_cgroup_v2(host):
    assert host.run("stat --file-system --format=%T /sys/fs/cgroup") == "cgroup2fs"
    assert re.search(r"^host +\w", host.first_status, re.M), host.first_status
    pid = host.show("rejuvenation-advisor", "MainPID")
    assert host.run(f"stat --format=%U /proc/{pid}") == "rejuvenation-advisor"
    assert re.search(r"Seccomp:\s+2", host.run(f"cat /proc/{pid}/status"))


def test_oom_kills_are_counted_once_each_even_from_before_the_install(host):
    host.until(lambda: host.value("ended_lives", target="crasher", outcome="crash") == EARLIER_KILLS)
    host.exhaust_crasher()
    host.until(lambda: host.value("ended_lives", target="crasher", outcome="crash") > EARLIER_KILLS)
    counted = host.value("advice_timestamp_seconds", target="crasher")
    host.until(lambda: host.value("advice_timestamp_seconds", target="crasher") > counted + 30)
    assert host.value("ended_lives", target="crasher", outcome="crash") == EARLIER_KILLS + 1
    assert host.oom_kills("crasher") == EARLIER_KILLS + 1


def test_memory_high_is_the_limit_of_a_unit_that_has_no_swap(host):
    row = host.row("throttled", "memory")
    assert row["limit"] == pytest.approx(96 * MIB, rel=0.05), row
    assert re.search(r"MemoryHigh|memory\.high", row["limit_source"]), row


def test_a_jvms_heap_is_seen_through_both_sandboxes(host):
    host.until(lambda: "collected" in host.run("journalctl --quiet --output=cat --unit=jvm"))
    host.until(lambda: host.value("level", target="jvm", index="heap"), 180)
    row = host.row("jvm", "heap")
    # Under the serial collector, the old generation alone is two thirds of -Xmx.
    assert 60 * MIB <= row["limit"] <= 96 * MIB, row
    assert 20 * MIB <= row["last_value"] < row["limit"], row


def test_a_leaking_unit_is_restarted_through_polkit_before_it_crashes(host):
    host.until(lambda: host.show("web", "InvocationID") != host.first_invocation)
    assert host.oom_kills("web") == 0, host.log()
    host.until(lambda: host.value("actions_total", target="web", result="done"))
    host.until(lambda: host.value("ended_lives", target="web", outcome="restart"))
    assert not host.value("ended_lives", target="web", outcome="crash")


@pytest.mark.parametrize("request_", ["restart throttled", "stop web"])
def test_the_polkit_rule_allows_nothing_else(host, request_):
    status, output = host.attempt(f"runuser -u rejuvenation-advisor -- systemctl {request_}")
    assert status != 0
    assert re.search("Access denied|authentication required", output), output


def test_it_ran_throughout_without_a_fault(host):
    assert host.show("rejuvenation-advisor", "NRestarts") == "0"
    assert host.value("fit_failures_total") == 0, host.log()
    assert "Traceback" not in host.log()
