"""Runs the advisor with what only Linux, or only Unix, has hidden: `other_system.py SYSTEM ARGUMENT...`.

The libraries are loaded first, since on those systems they take paths of their own.
"""

import ctypes
import importlib
import os
import signal
import sys
import time

LIBRARIES = """asyncio concurrent.futures.process getpass multiprocessing.connection shutil ssl
subprocess tempfile uuid zoneinfo click httpx numpy psutil prometheus_client pydantic rich.console
scipy.optimize scipy.special"""
LINUX_ONLY = {
    os: "O_PATH getxattr listxattr pidfd_open sched_getaffinity sched_setaffinity memfd_create",
    time: "CLOCK_BOOTTIME",
}
UNIX_ONLY = {
    os: """O_CLOEXEC O_DIRECTORY O_NOFOLLOW O_NONBLOCK WNOHANG chown fchown fork getegid geteuid getgid getuid
    killpg major minor mkfifo nice pread register_at_fork setsid statvfs statvfs_result sysconf uname""",
    signal: "SIGALRM SIGBUS SIGCHLD SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSYS SIGTRAP SIGUSR1 alarm setitimer",
    time: "CLOCK_MONOTONIC clock_gettime clock_gettime_ns tzset",
}
UNIX_MODULES = ("fcntl", "grp", "pty", "pwd", "resource", "syslog", "termios", "tty")


class _NoLibrary:
    """Windows cannot open the program itself as a library, and the BSDs' has none of glibc's extras."""

    def __init__(self, name, *_, **__):
        if name is None and sys.platform == "win32":
            raise TypeError("argument of type 'NoneType' is not iterable")


def become(system):
    for library in LIBRARIES.split():
        importlib.import_module(library)
    for hidden in (LINUX_ONLY, UNIX_ONLY) if system == "win32" else (LINUX_ONLY,):
        for module, names in hidden.items():
            for name in names.split():
                vars(module).pop(name, None)
    if system == "win32":
        sys.modules.update(dict.fromkeys(UNIX_MODULES))
    sys.platform, ctypes.CDLL = system, _NoLibrary


if __name__ == "__main__":
    del sys.path[0]
    become(sys.argv.pop(1))
    from advisor.cli.main import main

    main()
