"""The unit collector, with scripts in place of systemctl and journalctl."""

import os

import pytest

from collectors.base import CollectorError
from collectors.systemd.collector import UnitCollector
from tests.support.hosts import BOOTED, Host, write
from tests.support.journals import FAILED, STARTED, STOPPING, SUCCEEDED, entry
from tests.support.sizes import GIB, MIB

GROUP = "/system.slice/web.service"


class Systemd(Host):
    def __init__(self, folder):
        super().__init__(folder)
        self.programs = folder / "bin"
        for name in ("systemctl", "journalctl"):
            write(self.programs, {name: '#!/bin/sh\necho "$*" >> "$0.calls"\ncat "$0.says"'})
            (self.programs / name).chmod(0o755)
        self.log(entry(0, STARTED, "earlier"))
        self.collector = UnitCollector("web", table=self.table)

    def show(self, **properties):
        state = {"Id": "web.service", "LoadState": "loaded", "ActiveState": "active", "SubState": "running"}
        lines = (f"{name}={value}" for name, value in (state | {"MainPID": 0} | properties).items())
        write(self.programs, {"systemctl.says": "\n".join(lines)})

    def log(self, *entries):
        with (self.programs / "journalctl.says").open("a") as journal:
            journal.writelines(f"{line}\n" for line in entries)

    def close_journal(self):
        (self.programs / "journalctl.says").write_text("")

    def start(self, invocation, pid, **properties):
        self.process(pid, start=pid, cgroup=GROUP, anon=100 * MIB, descriptors=12)
        self.account(kills=0)
        self.show(InvocationID=invocation, MainPID=pid, ControlGroup=GROUP, **properties)

    def account(self, kills):
        self.cgroup(GROUP, anon=300 * MIB, limit=GIB, tasks=9, most_tasks=50, kills=kills)

    def see(self):
        return self.look(self.collector)

    def outcomes(self, looks=3):
        return {(ending.key, ending.outcome) for _ in range(looks) for ending in self.see().endings}


@pytest.fixture
def systemd(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    return Systemd(tmp_path)


def test_unit_is_read_from_its_cgroup_with_its_limits(systemd):
    systemd.start("a", 50)
    seen = systemd.see()
    assert {index: (reading.value, reading.limit) for index, reading in seen.readings.items()} == {
        "memory": (300 * MIB, GIB),
        "tasks": (9, 50),
        "descriptors": (12, 1024),
    }
    assert (seen.run.key, seen.run.started) == ("a", BOOTED + 50)


def test_steady_unit_costs_no_further_programs(systemd):
    systemd.start("a", 50)
    systemd.outcomes(looks=15)
    assert len((systemd.programs / "systemctl.calls").read_text().splitlines()) == 1
    assert len((systemd.programs / "journalctl.calls").read_text().splitlines()) == 2


def test_unit_is_watched_as_soon_as_a_slow_start_ends(systemd):
    systemd.start("a", 50, ActiveState="activating", SubState="start")
    assert "activating" in systemd.see().down
    systemd.start("a", 50)
    assert systemd.see().run


def test_crash_and_automatic_restart_between_two_looks_is_seen(systemd):
    systemd.start("a", 50)
    systemd.outcomes()
    systemd.end(50)
    systemd.start("b", 60, Result="success")
    systemd.log(entry(1, STARTED), entry(9, FAILED, UNIT_RESULT="oom-kill"), entry(10, STARTED, "b"))
    assert systemd.outcomes() == {("a", "crash")}
    assert systemd.see().run.key == "b"


def test_earlier_lives_come_from_the_journal(systemd):
    systemd.log(entry(500, FAILED, "earlier", UNIT_RESULT="core-dump"))
    systemd.start("a", 50)
    (ending,) = systemd.see().endings
    assert (ending.started, ending.ended, ending.outcome) == (0, 500, "crash")


def test_oom_kill_for_which_systemd_stops_the_unit_is_one_crash(systemd):
    systemd.start("a", 50)
    systemd.outcomes()
    systemd.account(kills=1)
    outcomes = systemd.outcomes(looks=1)
    systemd.end(50)
    systemd.show(InvocationID="a", ActiveState="failed", SubState="failed", Result="oom-kill")
    systemd.log(entry(9, FAILED, UNIT_RESULT="oom-kill"))
    assert outcomes | systemd.outcomes() == {("a", "crash")}


def test_later_stop_does_not_undo_an_oom_kill_that_the_unit_outlived(systemd):
    systemd.start("a", 50)
    systemd.outcomes()
    systemd.account(kills=1)
    assert systemd.outcomes() == {("a", "crash")}
    rest = systemd.see().run.key
    systemd.end(50)
    systemd.start("b", 60)
    systemd.log(entry(8, STOPPING), entry(9, SUCCEEDED))
    assert systemd.outcomes() == {(rest, "restart")}


def test_closed_journal_is_said_and_the_result_serves_instead(systemd):
    systemd.close_journal()
    systemd.start("a", 50)
    assert "systemd-journal" in systemd.see().readings["memory"].note
    systemd.end(50)
    systemd.show(InvocationID="a", ActiveState="failed", SubState="failed", Result="oom-kill")
    assert systemd.outcomes() == {("a", "crash")}


def test_without_the_journal_an_oom_kill_counts_though_the_unit_is_back(systemd):
    systemd.close_journal()
    systemd.cgroup("/system.slice", anon=GIB)
    systemd.start("a", 50)
    systemd.outcomes()
    systemd.end(50)
    systemd.cgroup("/system.slice", anon=GIB, kills=1)
    systemd.start("b", 60, Result="success")
    assert systemd.outcomes() == {("a", "crash")}


def test_memory_high_of_the_unit_is_its_limit(systemd):
    systemd.start("a", 50)
    write(systemd.directory(GROUP), {"memory.high": 400 * MIB})
    assert systemd.see().readings["memory"].limit == 400 * MIB


def test_task_limit_of_the_units_user_binds_before_tasks_max(systemd):
    systemd.start("a", 50)
    systemd.process(50, start=50, cgroup=GROUP, user=33, rlimits={"processes": 20})
    tasks = systemd.see().readings["tasks"]
    assert (tasks.limit, "RLIMIT_NPROC" in tasks.limit_source) == (20, True)


def test_daemonised_helper_in_the_units_cgroup_is_watched_too(systemd):
    systemd.start("a", 50)
    systemd.process(70, start=70, cgroup=GROUP, descriptors=900)
    write(systemd.directory(GROUP), {"cgroup.procs": "50\n70"})
    seen = systemd.see()
    assert (seen.readings["descriptors"].value, tuple(seen.pids)) == (900, (50, 70))


def test_unit_without_accounting_is_read_from_its_processes(systemd):
    systemd.start("a", 50)
    systemd.remove_cgroup(GROUP)
    readings = systemd.see().readings
    assert (readings["memory"].value, readings["tasks"].value) == (100 * MIB, 1)


def test_unknown_unit_is_an_error(systemd):
    systemd.show(LoadState="not-found", ActiveState="inactive")
    with pytest.raises(CollectorError, match="knows no unit web"):
        systemd.see()


@pytest.mark.parametrize("name", ["", "web*", "a b", "web; reboot"])
def test_name_that_is_no_unit_is_refused(name):
    with pytest.raises(ValueError, match="not the name of a unit"):
        UnitCollector(name)
