"""The small text files through which Linux reports, in /proc and /sys."""

import os
import re
from typing import NamedTuple

_CHUNK = 65_536


class Mount(NamedTuple):
    """A line of /proc/PID/mountinfo."""

    device: str
    top: str
    """The directory of the file system that is seen at `place`."""
    place: str
    kind: str
    options: list[str]
    """The file system's own, which a sandbox that mounts it read-only does not change."""


def read(path: str, *, whole_at_once: bool = False) -> bytes:
    """The file, in a third of the time that `open` takes.

    `whole_at_once` saves the read that finds the end. It suits files that hold one record.
    """
    descriptor = os.open(path, os.O_RDONLY)
    try:
        text = os.read(descriptor, _CHUNK)
        if whole_at_once and len(text) < _CHUNK:
            return text
        return b"".join([text, *iter(lambda: os.read(descriptor, _CHUNK), b"")])
    finally:
        os.close(descriptor)


def count_lines(path: str) -> int:
    """Without holding the file, which may have megabytes."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        return sum(chunk.count(b"\n") for chunk in iter(lambda: os.read(descriptor, _CHUNK), b""))
    finally:
        os.close(descriptor)


def numbers(path: str) -> list[int]:
    """The numbers in a file such as those of /proc/sys. Empty if it cannot be read."""
    try:
        return [int(word) for word in read(path, whole_at_once=True).split()]
    except (OSError, ValueError):
        return []


def field(text: bytes, label: bytes) -> int | None:
    """The number after `label` in a file of "Label:  123 kB" lines."""
    _, found, rest = text.partition(label)
    return int(rest.split(None, 1)[0]) if found else None


def mounts(mountinfo: str) -> list[Mount]:
    """What that file lists. Nothing on a system that has no such file."""
    try:
        lines = os.fsdecode(read(mountinfo)).split("\n")
    except OSError:
        return []
    found = []
    for line in filter(None, lines):
        own, _, system = (part.split(" ") for part in line.partition(" - "))
        found.append(Mount(own[2], _unescaped(own[3]), _unescaped(own[4]), system[0], system[2].split(",")))
    return found


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)
