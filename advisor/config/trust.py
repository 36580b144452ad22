"""Whoever can change a config that names commands can run anything as the daemon's user."""

import os
import stat
from collections.abc import Iterator
from pathlib import Path

from advisor.core.errors import InputError

_MOST_LINKS = 40


def require_private(config: Path) -> None:
    """Refuse a config that anyone but root and this user could rewrite, or replace with another."""
    if not hasattr(os, "geteuid"):
        raise InputError(f"{config}: this config names commands to run, which needs a Unix system.")
    for path in _way_to(config.absolute()):
        if fault := _fault(path):
            raise InputError(f"{config}: this config names commands to run, but {fault}")


def _way_to(path: Path, links: int = _MOST_LINKS) -> Iterator[Path]:
    """Every directory, link and file that opening `path` passes through."""
    here = Path(path.anchor)
    yield here
    for part in path.parts[1:]:
        step = here / part
        if not os.path.lexists(step):  # The far end of /dev/stdin, when that is a pipe.
            return
        yield step
        if step.is_symlink() and links:
            yield from _way_to(here / step.readlink(), links - 1)
        here = Path(os.path.realpath(step))


def _fault(path: Path) -> str:
    found = path.lstat()
    if found.st_uid not in (0, os.geteuid()):
        return (
            f"{path} belongs to another user. Give it to root or to the advisor's user, or move the config."
        )
    # In a sticky directory, such as /tmp, nobody can replace another's entry. A link's mode means nothing.
    if stat.S_ISLNK(found.st_mode) or (stat.S_ISDIR(found.st_mode) and found.st_mode & stat.S_ISVTX):
        return ""
    if found.st_mode & stat.S_IWOTH or (found.st_mode & stat.S_IWGRP and _shared(path, found)):
        return f"other users can write {path}. Run `chmod go-w` on it, or move the config."
    return ""


def _shared(path: Path, found: os.stat_result) -> bool:
    """Whether the group's permissions reach anyone else. Many systems give each user a group of one."""
    import grp
    import pwd

    try:
        owner, group = pwd.getpwuid(found.st_uid), grp.getgrgid(found.st_gid)
        # With an access control list, the group's bits are the most that any entry in it grants.
        listed = hasattr(os, "listxattr") and "system.posix_acl_access" in os.listxattr(path)
    except (KeyError, OSError):
        return True
    members = {*group.gr_mem, *(user.pw_name for user in pwd.getpwall() if user.pw_gid == group.gr_gid)}
    return listed or group.gr_name != owner.pw_name or not members <= {owner.pw_name}
