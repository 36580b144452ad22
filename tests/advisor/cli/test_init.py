"""`advisor init` on a made-up host."""

import os
import re
import tomllib

import pytest
from click.testing import CliRunner

from advisor.cli.commands.init import command
from advisor.config.load import load_trusted_config
from advisor.core.errors import InputError
from collectors.process import sources, table
from collectors.process.finders import ByPattern
from tests.support.hosts import Host
from tests.support.sizes import GIB, MIB


@pytest.fixture
def host(tmp_path, monkeypatch):
    host = Host(tmp_path)
    host.cgroup("system.slice/db.service", anon=GIB, limit=2 * GIB)
    host.process(50, command="db", cgroup="/system.slice/db.service", anon=GIB)
    host.process(60, command="nginx: master process", anon=90 * MIB)
    host.process(70, command="java -jar /opt/orders-1.4.jar --password=hunter2", anon=80 * MIB)
    host.process(80, command="python mailer.py --queue hunter2", anon=70 * MIB)
    host.process(81, command="python mailer.py --queue other", anon=60 * MIB)
    host.process(90, command="/usr/bin/redis-server *:6379", anon=50 * MIB)
    with (host.proc / "self/mountinfo").open("a") as mounts:
        mounts.write("1 0 8:1 / / rw - ext4 /dev/sda1 rw\n")
    (tmp_path / "nginx.pid").write_text("60")
    monkeypatch.setattr(table, "host_table", lambda: host.table)
    monkeypatch.setattr(sources, "pidfiles", lambda: [tmp_path / "nginx.pid"])
    monkeypatch.chdir(tmp_path)
    return host


def init(*arguments):
    return CliRunner().invoke(command, arguments, catch_exceptions=False).stdout


def test_config_names_each_service_in_the_surest_way_and_holds_no_argument(host, tmp_path):
    said, file = init(), tmp_path / "advisor.toml"
    targets = load_trusted_config(file).targets
    assert list(targets) == ["host", "db.service", "nginx", "orders.jar", "redis-server", "disk:/"]
    assert (targets["db.service"].unit, targets["nginx"].pidfile) == ("db.service", tmp_path / "nginx.pid")
    assert "Its memory limit is 2 GiB: memory.max of its cgroup." in file.read_text()
    assert re.search("Commented out.*mailer.py", said)
    assert "hunter2" not in said + file.read_text()
    assert not any(target.action for target in targets.values())


def test_patterns_find_their_services_also_after_an_upgrade(host):
    targets = tomllib.loads(init("-"))["targets"]
    host.end(70)
    host.process(71, command="java -jar /opt/orders-1.10.2.jar")
    host.wait(15)
    found = [
        ByPattern(targets[name]["process"]).find(host.table, None) for name in ("orders.jar", "redis-server")
    ]
    assert [process.pid for process in found] == [71, 90]


def test_every_setting_to_try_is_valid(host, tmp_path):
    file = tmp_path / "all.toml"
    file.write_text(re.sub(r"(?m)^#(?! )", "", init("-")))
    file.chmod(0o600)
    assert load_trusted_config(file).targets["db.service"].action.dry_run


def test_existing_file_is_kept_unless_forced(host, tmp_path):
    file = tmp_path / "mine.toml"
    file.write_text("mine")
    with pytest.raises(InputError, match=r"mine\.toml exists"):
        init(os.fspath(file))
    assert file.read_text() == "mine"
    init(os.fspath(file), "--force")
    assert "[targets.host]" in file.read_text()
