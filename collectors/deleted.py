"""Files that have been deleted but are still open. They take space until their holder ends."""

import contextlib
import math
import os
import stat
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from collectors import kernel
from collectors.base import Diagnosis, Part
from collectors.process.table import ProcessTable

BLOCK_BYTES = 512
NOTICEABLE_BYTES = 2**20
_MARK = " (deleted)"
_REMOTE = ("nfs", "fuse", "cifs", "smb", "ceph", "9p")
"""File systems on which stat(2) can hang."""
_TIME_SHARE = 0.002
_SHOWN = 3


class DeletedFile(NamedTuple):
    path: str
    """Where it was, as its holder sees it."""
    size: int
    """Allocated bytes."""
    device: int
    inode: int
    pid: int
    process: str
    link: str
    """The holder's descriptor, in /proc."""


class DeletedFiles:
    """Follows the deleted files that `wanted` accepts on one file system.

    Known ones are measured at every sample. A search for more lists every descriptor on the host, so it
    is made only when space has gone that nothing else explains, and for at most 0.2% of the time.
    """

    def __init__(self, table: ProcessTable, wanted: Callable[[str], bool] = lambda path: True) -> None:
        self._table = table
        self._wanted = wanted
        self.files: Sequence[DeletedFile] = ()
        self._hidden = 0
        """How many processes could not be looked at."""
        self._searched_at: float | None = None
        """The least unexplained use since the last search."""
        self._next_search = -math.inf

    def size(self, device: int, unexplained: float) -> int:
        """Their bytes now. `unexplained` is the file system's use, less what the caller has counted."""
        self.files = [now for file in self.files if (now := _measured(file))]
        rest = unexplained - sum(file.size for file in self.files)
        grown = self._searched_at is None or rest > self._searched_at + NOTICEABLE_BYTES
        if grown and self._table.clock() >= self._next_search:
            began = time.thread_time()
            self.files = self._search(device)
            self._next_search = self._table.clock() + (time.thread_time() - began) / _TIME_SHARE
            self._searched_at = unexplained - sum(file.size for file in self.files)
        elif self._searched_at is not None:
            self._searched_at = min(self._searched_at, rest)
        return sum(file.size for file in self.files)

    def diagnosis(self, *, growing: bool) -> Diagnosis | None:
        """Names the largest and its holder. They are `growing` if they explain the growth of the index."""
        files = sorted(self.files, key=lambda file: -file.size)
        if sum(file.size for file in files) < NOTICEABLE_BYTES:
            return Diagnosis(_UNSEEN) if self._hidden else None
        first, more = files[0], f", and {len(files) - 1} more like it" if len(files) > 1 else ""
        frees = "that" if growing else "that, but something else is growing"
        summary = (
            f"{first.process} (pid {first.pid}) holds the deleted file {first.path} open"
            f"{more if all(file.pid == first.pid for file in files) else ''}. "
            f"Restarting it, or making it reopen its files, frees {frees}."
        )
        parts = [
            Part(f"deleted file {file.path}", file.size, "bytes", pid=file.pid, process=file.process)
            for file in files[:_SHOWN]
        ]
        return Diagnosis(summary, parts, restart_frees=growing)

    def _search(self, device: int) -> list[DeletedFile]:
        root, self._hidden = self._table.probe.root, 0
        found: dict[int, DeletedFile] = {}
        # The oldest holder is named, since the others have mostly inherited the file from it.
        for process in sorted(self._table.processes().values(), key=lambda one: one.start) if root else ():
            try:
                for link, path in _deleted_links(f"{root}/{process.pid}"):
                    unmeasured = DeletedFile(_printable(path), 0, device, 0, process.pid, process.name, link)
                    if self._wanted(path) and (file := _measured(unmeasured)):
                        found.setdefault(file.inode, file)
            except PermissionError:
                self._hidden += 1
            except OSError:
                continue
        return list(found.values())


_UNSEEN = (
    "Deleted files that other users' processes hold open cannot be seen without CAP_SYS_PTRACE and "
    "CAP_DAC_READ_SEARCH. If those are what grows, restarting their holder does free the space."
)


def _deleted_links(proc: str) -> Iterator[tuple[str, str]]:
    """The links in `proc`/fd to deleted files on local file systems, each with the file's former path."""
    remote = None
    for name in os.listdir(f"{proc}/fd"):  # noqa: PTH208
        with contextlib.suppress(FileNotFoundError):
            target = os.readlink(link := f"{proc}/fd/{name}")  # noqa: PTH115
            if target.endswith(_MARK) and not target.startswith("/memfd:"):
                if remote is None:
                    mounts = kernel.mounts(f"{proc}/mountinfo")
                    remote = tuple(
                        f"{one.place.rstrip('/')}/" for one in mounts if one.kind.startswith(_REMOTE)
                    )
                if not target.startswith(remote):
                    yield link, target.removesuffix(_MARK)


def _measured(file: DeletedFile) -> DeletedFile | None:
    """None if its descriptor no longer leads to it. An `inode` of 0 stands for one not yet known."""
    try:
        if not os.readlink(file.link).endswith(_MARK):  # noqa: PTH115
            return None
        status = os.stat(file.link)  # noqa: PTH116
    except OSError:
        return None
    same = status.st_dev == file.device and file.inode in (0, status.st_ino)
    if same and stat.S_ISREG(status.st_mode) and not status.st_nlink:
        return file._replace(size=status.st_blocks * BLOCK_BYTES, inode=status.st_ino)
    return None


def _printable(path: str) -> str:
    """A name may be any bytes, and is another user's text."""
    return "".join(letter if letter.isprintable() else "?" for letter in path[:256])
