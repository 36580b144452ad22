import grp
import os
import pwd

import pytest

from advisor.config.trust import require_private
from advisor.core.errors import InputError

NOBODY = pwd.getpwnam("nobody")
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file away")


@pytest.fixture
def config(tmp_path):
    (folder := tmp_path / "etc").mkdir(0o755)
    (file := folder / "advisor.toml").touch(0o644)
    require_private(file)
    return file


def test_a_config_that_anyone_can_write_is_refused(config):
    config.chmod(0o646)
    with pytest.raises(InputError, match=r"other users can write .*advisor\.toml\. Run `chmod go-w`"):
        require_private(config)


def test_a_directory_in_which_anyone_can_replace_it_is_refused_unless_sticky(config):
    config.parent.chmod(0o1777)
    require_private(config)
    config.parent.chmod(0o777)
    with pytest.raises(InputError, match=r"other users can write .*etc\."):
        require_private(config)


def test_every_link_on_the_way_is_checked(config, tmp_path):
    (middle := tmp_path / "middle").mkdir(0o755)
    (middle / "link").symlink_to("../etc/advisor.toml")
    (first := tmp_path / "first").symlink_to(middle / "link")
    require_private(first)
    middle.chmod(0o777)
    with pytest.raises(InputError, match="middle"):
        require_private(first)


@as_root
def test_a_config_of_another_user_is_refused(config):
    os.chown(config, NOBODY.pw_uid, -1)
    with pytest.raises(InputError, match="belongs to another user"):
        require_private(config)


def test_a_group_may_write_only_if_it_is_the_owner_s_own(config, monkeypatch):
    owner = pwd.getpwuid(os.geteuid())
    config.chmod(0o664)
    monkeypatch.setattr(pwd, "getpwall", lambda: [owner])
    monkeypatch.setattr(grp, "getgrgid", lambda gid: grp.struct_group((owner.pw_name, "x", gid, [])))
    require_private(config)
    for name, members in ((owner.pw_name, ["guest"]), ("staff", [])):
        group = grp.struct_group((name, "x", 1, members))
        monkeypatch.setattr(grp, "getgrgid", lambda gid, group=group: group)
        with pytest.raises(InputError, match="other users can write"):
            require_private(config)
