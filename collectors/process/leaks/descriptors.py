"""A process's descriptors by kind, and its sockets by state. No path or address is kept."""

import contextlib
import os
from collections import Counter
from typing import NamedTuple

_MOST_READ = 20_000
"""Of more descriptors than this, an even sample is read."""
_TCP_STATES = (
    *("", "ESTABLISHED", "SYN_SENT", "SYN_RECV", "FIN_WAIT1", "FIN_WAIT2", "TIME_WAIT", "CLOSE"),
    *("CLOSE_WAIT", "LAST_ACK", "LISTEN", "CLOSING"),
)
"""In the order of include/net/tcp_states.h."""
_BY_PREFIX = {
    "pipe:": "pipes",
    "anon_inode:inotify": "inotify instances",
    "anon_inode:[eventpoll]": "epoll instances",
    "anon_inode:[eventfd]": "eventfds",
    "anon_inode:[timerfd]": "timerfds",
    "anon_inode:[pidfd]": "pidfds",
    "anon_inode:[io_uring]": "io_uring instances",
    "/memfd:": "files in memory (memfd)",
}
_PROTOCOLS = {"UNIX": "Unix sockets", "UDP": "UDP sockets", "NETLINK": "netlink sockets"}


class _Connection(NamedTuple):
    state: str
    local_port: int
    remote_port: int


def descriptors_by_kind(proc: str) -> tuple[Counter[str], dict[str, str]]:
    """The counts for the process whose folder is `proc`, and the port that most sockets of a kind share."""
    numbers = os.listdir(f"{proc}/fd")  # noqa: PTH208
    stride = len(numbers) // _MOST_READ + 1
    kinds: Counter[str] = Counter()
    sockets: dict[str, str] = {}
    for number in numbers[::stride]:
        with contextlib.suppress(FileNotFoundError):
            link = os.readlink(f"{proc}/fd/{number}")  # noqa: PTH115
            if link.startswith("socket:["):
                sockets[number] = link[8:-1]
            else:
                kinds[_kind(link)] += stride
    connections, listening = _connections(proc, set(sockets.values())) if sockets else ({}, set())
    ports: dict[str, Counter[str]] = {}
    for number, inode in sockets.items():
        if known := connections.get(inode):
            kind = f"TCP sockets in {known.state}"
            accepted = known.local_port in listening
            port = f"on port {known.local_port}" if accepted else f"to port {known.remote_port}"
            ports.setdefault(kind, Counter())[port] += stride
        else:
            kind = _other_socket(f"{proc}/fd/{number}")
        kinds[kind] += stride
    commonest = {kind: counts.most_common(1)[0] for kind, counts in ports.items()}
    return kinds, {kind: port for kind, (port, count) in commonest.items() if count > 0.8 * kinds[kind]}


def _kind(link: str) -> str:
    if kind := next((kind for prefix, kind in _BY_PREFIX.items() if link.startswith(prefix)), ""):
        return kind
    if not link.startswith("/"):
        return "other descriptors"
    if link.endswith(" (deleted)"):
        return "deleted files"
    return "device files" if link.startswith("/dev/") and not link.startswith("/dev/shm/") else "files"


def _other_socket(path: str) -> str:
    """A TCP socket that has been reset, or was never connected, is in none of the kernel's tables."""
    try:
        protocol = os.getxattr(path, "system.sockprotoname").decode(errors="replace")
    except OSError:
        return "sockets"
    if protocol.startswith("TCP"):
        return "TCP sockets without a connection"
    return next((kind for prefix, kind in _PROTOCOLS.items() if protocol.startswith(prefix)), "sockets")


def _connections(proc: str, inodes: set[str]) -> tuple[dict[str, _Connection], set[int]]:
    """Those with these inodes in the process's network namespace, and the ports that are listened on."""
    found, listening = {}, set()
    for table in ("tcp", "tcp6"):
        with contextlib.suppress(OSError), open(f"{proc}/net/{table}") as rows:  # noqa: PTH123
            next(rows, None)
            for row in map(str.split, rows):
                state = _TCP_STATES[min(int(row[3], 16), len(_TCP_STATES) - 1)]
                if state == "LISTEN":
                    listening.add(int(row[1][-4:], 16))
                if row[9] in inodes:
                    found[row[9]] = _Connection(state, int(row[1][-4:], 16), int(row[2][-4:], 16))
    return found, listening
