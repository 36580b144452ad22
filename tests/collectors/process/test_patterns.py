"""A pattern follows the service, and nothing else, through its stops and restarts."""

import signal

import pytest

from collectors.base import CollectorError
from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPattern

SERVICE = "/opt/myapp serve --port 80"
BYSTANDERS = [
    "tail -f myapp.log",
    "less /etc/myapp/config.toml",
    "vim.basic myapp.conf",
    "grep -r myapp /etc",
    "journalctl -fu myapp",
    "systemctl restart myapp",
    "python /usr/bin/advisor pause myapp",
    "/bin/sh /usr/local/bin/restart.sh myapp",
    "python ship_logs.py /var/log/myapp/current",
    "unheard-of --follow myapp.log.1",
]


def following(host, pattern="myapp"):
    return ProcessCollector(ByPattern(pattern), table=host.table)


@pytest.fixture
def collector(host):
    """Follows process 50."""
    host.process(50, command=SERVICE)
    collector = following(host)
    assert host.look(collector).pids == (50,)
    return collector


@pytest.mark.parametrize("pattern", ["myapp", ".*myapp.*"])
@pytest.mark.parametrize("bystander", BYSTANDERS)
def test_bystander_is_never_taken_and_never_in_the_way(host, bystander, pattern):
    collector = following(host, pattern)
    host.process(40, command=bystander)
    assert "pid 40" in host.look(collector).down
    host.process(50, command=SERVICE)
    assert host.look(collector).pids == (50,)
    host.end(50)
    assert host.look(collector, after=10**6).down
    host.process(60, command=SERVICE, start=host.uptime)
    assert host.look(collector, after=1).pids == (60,)


@pytest.mark.parametrize(
    ("pattern", "command"),
    [
        ("myapp", "python /usr/bin/gunicorn myapp:app --log-file myapp.log"),
        ("myapp", "haproxy -f /etc/myapp.cfg"),
        ("myapp", "bash /opt/myapp.sh"),
        (r"myapp\.pid", "server --pidfile /run/myapp.pid"),
        ("ssh .*myapp", "ssh -N myapp"),
        ("worker.sh mail", "/bin/bash -e worker.sh mail"),
    ],
)
def test_service_may_be_known_by_an_argument(host, pattern, command):
    host.process(50, command=command)
    assert host.look(following(host, pattern)).pids == (50,)


@pytest.mark.parametrize("other", ["/opt/myapp console", "myapp-backup", "python check.py myapp"])
def test_other_program_is_not_the_successor(host, collector, other):
    host.end(50)
    host.process(60, command=other, start=host.uptime)
    for _ in range(20):
        assert "pid 60) is not known to be the same service" in host.look(collector).down


def test_same_program_with_other_arguments_is_the_successor_once_it_has_stayed(host, collector):
    host.end(50)
    host.process(60, command="/opt/myapp serve --check", start=host.uptime)
    assert host.look(collector, after=1).down
    assert host.look(collector).pids == (60,)


def test_stranger_that_was_there_first_is_given_up_when_the_service_comes(host):
    host.process(40, command="python check.py myapp", start=host.uptime)
    collector = following(host)
    host.look(collector)
    host.process(50, command=SERVICE, start=host.uptime)
    with pytest.raises(CollectorError, match=r"2 unrelated processes .*pid 40.*pid 50"):
        host.look(collector)
    host.end(40)
    assert host.look(collector, after=61).pids == (50,)


def test_ambiguity_is_a_problem_for_as_long_as_it_lasts_and_ends_no_life(host, collector):
    life = host.look(collector).run
    host.process(60, command=SERVICE, start=host.uptime)
    for _ in range(3):
        with pytest.raises(CollectorError, match="2 unrelated processes"):
            host.look(collector)
    host.end(60)
    assert host.look(collector).run == life


def test_rival_that_begins_to_match_only_after_an_exec_is_noticed(host, collector):
    host.process(60, command="bash", start=host.uptime)
    host.look(collector)
    host.process(60, command=SERVICE, start=host.uptime - 15)
    with pytest.raises(CollectorError, match="2 unrelated processes"):
        host.look(collector)


def test_worker_that_is_left_behind_is_not_the_service(host, collector):
    host.process(51, command=SERVICE, parent=50)
    assert host.look(collector).pids == (50, 51)
    host.end(50)
    host.process(51, command=SERVICE)
    assert host.look(collector).down
    host.process(60, command=SERVICE, start=host.uptime)
    assert [host.look(collector).pids for _ in range(2)] == [(60,)] * 2


def test_child_that_becomes_the_daemon_is_the_service(host, collector):
    host.process(51, command=SERVICE, parent=50)
    host.look(collector)
    host.end(50)
    host.process(51, command=SERVICE, session=51)
    assert host.look(collector).pids == (51,)


def test_restart_script_that_matches_is_not_taken_for_what_it_starts(host, collector):
    host.end(50)
    host.process(60, command="sh /opt/restart-myapp.sh", start=host.uptime)
    assert host.look(collector).down
    host.process(61, command=SERVICE, parent=60, start=host.uptime)
    assert host.look(collector).pids == (61,)


def test_crash_is_reported_with_its_signal_even_if_what_follows_is_ambiguous(host, collector):
    host.process(50, state="Z", status=signal.SIGABRT)
    for pid in (60, 70):
        host.process(pid, command=SERVICE, start=host.uptime)
    seen = host.look(collector)
    assert seen.down.startswith("It was killed by SIGABRT.")
    assert [(ending.outcome, ending.signal) for ending in seen.endings] == [("crash", signal.SIGABRT)]
