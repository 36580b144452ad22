"""What a real child cannot be made to do: reuse a pid, be huge, or be killed for want of memory."""

import os

import pytest

from collectors.base import CollectorError
from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPattern, ByPid, ByPidfile
from tests.support.hosts import BOOTED
from tests.support.sizes import GIB, MIB


@pytest.fixture
def pidfile(tmp_path):
    """Names process 50, and was written 101 s after the boot."""
    path = tmp_path / "web.pid"
    path.write_text("50\n")
    os.utime(path, (BOOTED + 101, BOOTED + 101))
    return path


def watching(host, finder):
    return ProcessCollector(finder, table=host.table)


def refuse(host, monkeypatch, question, error, only=None):
    answer = getattr(host.table.probe, question)

    def refusing(pid, *more):
        if only in (None, pid):
            raise error
        return answer(pid, *more)

    monkeypatch.setattr(host.table.probe, question, refusing)


def test_stranger_with_the_pid_in_the_pidfile_is_not_read(host, pidfile):
    host.process(50, anon=200 * MIB)
    collector = watching(host, ByPidfile(pidfile))
    assert host.look(collector).run.started == BOOTED + 100
    host.process(50, command="stranger", start=5000, anon=GIB)
    for seen in (host.look(collector), host.look(collector), host.look(watching(host, ByPidfile(pidfile)))):
        assert seen.down
        assert not seen.readings


def test_setting_the_clock_does_not_end_a_life(host, pidfile):
    host.process(50)
    os.utime(host.proc / "50", (BOOTED + 100, BOOTED + 100))
    collector = watching(host, ByPidfile(pidfile))
    life = host.look(collector).run
    host.boot("first-boot", at=BOOTED + 180)
    assert host.look(collector).run == life
    host.restart_advisor()
    assert host.look(watching(host, ByPidfile(pidfile))).run.key == life.key


def test_same_pid_and_start_after_a_reboot_is_another_life(host):
    host.process(50)
    life = host.look(watching(host, ByPid(50))).run
    host.boot("second-boot")
    host.restart_advisor()
    assert host.look(watching(host, ByPid(50))).run.key != life.key


def test_pidfile_that_is_cleaned_away_or_half_written_ends_no_life(host, pidfile):
    host.process(50)
    collector = watching(host, ByPidfile(pidfile))
    life = host.look(collector).run
    pidfile.write_text("")
    assert host.look(collector).run == life
    pidfile.unlink()
    assert host.look(collector).run == life


def test_pidfile_that_names_a_successor_is_followed_while_the_old_process_drains(host, pidfile):
    host.process(50, anon=900 * MIB)
    collector = watching(host, ByPidfile(pidfile))
    host.look(collector)
    host.process(60, start=200, anon=100 * MIB)
    pidfile.write_text("60")
    assert host.look(collector).readings["memory"].value == 100 * MIB


@pytest.mark.parametrize(
    "content", [b" 50 \r\n", b"\xef\xbb\xbf50", "50\n".encode("utf-16"), b"50\n/var/lib/postgresql\n5432\n"]
)
def test_pidfiles_as_programs_write_them(host, pidfile, content):
    host.process(50)
    pidfile.write_bytes(content)
    assert host.look(watching(host, ByPidfile(pidfile))).run


@pytest.mark.parametrize("content", [b"-1", b"0", b"secret", b"9" * 40, b"\x80\x81"])
def test_file_that_is_no_pidfile_is_named_but_not_quoted(host, pidfile, content):
    pidfile.write_bytes(content)
    with pytest.raises(CollectorError, match=r"web\.pid does not begin with a process id\. Name"):
        host.look(watching(host, ByPidfile(pidfile)))


def test_folder_or_pipe_for_a_pidfile_neither_hangs_nor_breaks(host, tmp_path):
    with pytest.raises(CollectorError, match="Is a directory"):
        host.look(watching(host, ByPidfile(tmp_path)))
    os.mkfifo(tmp_path / "pipe")
    assert "is empty" in host.look(watching(host, ByPidfile(tmp_path / "pipe"))).down


def test_hidden_process_is_not_blamed_on_the_pidfile(host, pidfile, monkeypatch):
    host.process(50)
    refuse(host, monkeypatch, "identify", PermissionError())
    with pytest.raises(CollectorError, match=r"may not be looked at.*CAP_SYS_PTRACE"):
        host.look(watching(host, ByPidfile(pidfile)))


def test_pattern_skips_launchers_and_takes_workers_as_one_tree(host):
    host.process(40, command="sudo /opt/web --port 1")
    host.process(41, command="/bin/sh -c /opt/web", parent=40)
    host.process(50, command="/opt/web", parent=41, anon=10 * MIB)
    host.process(51, command="/opt/web", parent=50, anon=20 * MIB)
    assert host.look(watching(host, ByPattern("/opt/web"))).readings["memory"].value == 30 * MIB


def test_pattern_skips_the_advisors_helpers_but_not_a_service_that_it_started(host):
    own = os.getpid()
    host.process(own, command="python advisor run")
    host.process(own + 1, command="python -m advisor.daemon.child", parent=own)
    host.process(own + 2, command="python -c spawn_main", parent=own + 1)
    collector = watching(host, ByPattern("python"))
    assert host.look(collector).down
    host.process(own + 3, command="python app.py", parent=own, anon=7 * MIB)
    assert host.look(collector).readings["memory"].value == 7 * MIB


def test_bad_pattern_is_refused():
    with pytest.raises(ValueError, match="not a regular expression"):
        ByPattern("web(")


def test_name_with_brackets_and_spaces_is_parsed(host):
    host.process(50)
    stat = host.proc / "50/stat"
    stat.write_text(stat.read_text().replace("(app)", "(a) Z 1 (b)"))
    assert host.look(watching(host, ByPid(50))).run.started == BOOTED + 100


def test_descriptors_that_may_not_be_listed_are_unavailable_and_not_zero(host, monkeypatch):
    host.process(50, anon=200 * MIB)
    refuse(host, monkeypatch, "descriptors", PermissionError())
    seen = host.look(watching(host, ByPid(50)))
    assert seen.readings["memory"].value == 200 * MIB
    assert "descriptors" not in seen.readings
    assert "CAP_DAC_READ_SEARCH" in seen.unavailable["descriptors"]


@pytest.mark.parametrize("question", ["changed_usage", "share", "descriptors", "rlimits", "faulted"])
def test_worker_that_exits_in_the_middle_of_a_look_costs_nothing(host, monkeypatch, question):
    for pid, parent in ((50, 1), (51, 50), (52, 50)):
        host.process(pid, parent=parent, anon=10 * MIB)
    refuse(host, monkeypatch, question, ProcessLookupError(), only=52)
    collector = watching(host, ByPid(50))
    for seen in (host.look(collector), host.look(collector)):
        assert seen.readings["memory"].value in (20 * MIB, 30 * MIB)
        assert not seen.unavailable


def test_descriptors_are_those_of_the_fullest_process(host):
    host.process(50, descriptors=10)
    host.process(51, parent=50, descriptors=900)
    reading = host.look(watching(host, ByPid(50))).readings["descriptors"]
    assert (reading.value, reading.limit) == (900, 1024)


def test_swapping_does_not_hide_a_leak(host):
    host.process(50, anon=100 * MIB, swap=400 * MIB)
    assert host.look(watching(host, ByPid(50))).readings["memory"].value == 500 * MIB


def test_limit_is_the_hosts_until_a_cgroup_has_a_tighter_one(host):
    host.cgroup("web", anon=GIB)
    host.process(50, anon=GIB, cgroup="/web")
    collector = watching(host, ByPid(50))
    memory = host.look(collector).readings["memory"]
    assert (memory.limit, memory.limit_source) == (13 * GIB, "the host's memory, less what others use")
    host.cgroup("web", anon=GIB, limit=2 * GIB)
    memory = host.look(collector, after=301).readings["memory"]
    assert (memory.limit, memory.limit_source) == (2 * GIB, "memory.max of its cgroup")


class TestCostlyShares:
    @pytest.fixture
    def reads(self, host, monkeypatch):
        """The times at which a share was read. Each takes 4 s."""
        times, share = [], host.table.probe.share

        def slow(pid):
            times.append(host.now)
            host.now += 4
            return share(pid)

        monkeypatch.setattr(host.table.probe, "share", slow)
        return times

    def test_are_not_read_for_one_process(self, host, reads):
        host.process(50, anon=50 * GIB)
        assert host.look(watching(host, ByPid(50))).readings["memory"].value == 50 * GIB
        assert not reads

    def test_give_way_to_the_counter_of_the_trees_own_cgroup(self, host, reads):
        host.cgroup("db", pids=[50, 51], anon=51 * GIB)
        host.process(50, anon=50 * GIB, cgroup="/db")
        host.process(51, anon=50 * GIB, cgroup="/db", parent=50)
        assert host.look(watching(host, ByPid(50))).readings["memory"].value == 51 * GIB
        assert not reads

    @pytest.mark.slow
    def test_take_under_a_hundredth_of_the_time_while_growth_still_shows(self, host, reads):
        host.process(51, anon=50 * GIB, pss=25 * GIB, parent=50)
        collector = watching(host, ByPid(50))
        for step in range(400):
            grown = step * MIB
            host.process(50, anon=50 * GIB + grown, pss=25 * GIB + grown, faults=1 + step * 10**6)
            assert host.look(collector, after=10).readings["memory"].value == 50 * GIB + grown
        assert len(reads) > 2
        assert 4 * len(reads) < host.now / 100

    def test_are_not_read_again_for_growth_that_its_page_faults_explain(self, host, reads):
        host.process(51, anon=GIB, pss=GIB // 2, parent=50)
        collector = watching(host, ByPid(50))
        for grown in (0, 100 * MIB, 200 * MIB):
            faults = 1 + grown // os.sysconf("SC_PAGE_SIZE")
            host.process(50, anon=GIB + grown, pss=GIB // 2 + grown, faults=faults)
            assert host.look(collector, after=9999).readings["memory"].value == GIB + grown
        assert len(reads) == 2

    def test_are_not_read_again_without_page_faults(self, host, reads):
        host.process(50, anon=GIB, pss=GIB // 2)
        host.process(51, anon=GIB, pss=GIB // 2, parent=50)
        collector = watching(host, ByPid(50))
        assert [host.look(collector, after=9999).readings["memory"].value for _ in range(3)] == [GIB] * 3
        assert len(reads) == 2


class TestOomKills:
    @pytest.fixture
    def collector(self, host):
        host.cgroup("system.slice", anon=0, kills=7)
        host.cgroup("system.slice/web", anon=0, kills=1)
        host.count_oom_kills(7)
        host.process(50, anon=200 * MIB, cgroup="/system.slice/web")
        collector = watching(host, ByPid(50))
        host.look(collector)
        return collector

    def kill(self, host, in_web):
        host.count_oom_kills(8)
        host.cgroup("system.slice", anon=0, kills=8)
        host.cgroup("system.slice/web", anon=0, kills=1 + in_web)

    def outcomes(self, host, collector):
        host.end(50)
        return [ending.outcome for _ in range(2) for ending in host.look(collector).endings]

    def test_in_its_cgroup_is_one_crash(self, host, collector):
        self.kill(host, in_web=True)
        assert self.outcomes(host, collector) == ["crash"]

    def test_is_seen_in_the_parent_when_the_cgroup_has_gone(self, host, collector):
        self.kill(host, in_web=True)
        host.remove_cgroup("system.slice/web")
        assert self.outcomes(host, collector) == ["crash"]

    def test_of_a_neighbour_is_no_crash(self, host, collector):
        self.kill(host, in_web=False)
        assert self.outcomes(host, collector) == []

    def test_that_it_outlived_does_not_explain_a_later_end(self, host, collector):
        self.kill(host, in_web=True)
        assert host.look(collector).run
        assert self.outcomes(host, collector) == []
