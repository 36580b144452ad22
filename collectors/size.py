"""The disk space taken by a file, a directory or the files that match a pattern."""

import contextlib
import fnmatch
import glob
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from collectors.base import CollectorError, Diagnosis, Observation
from collectors.deleted import BLOCK_BYTES, DeletedFiles
from collectors.filesystem import Space
from collectors.process.table import ProcessTable, host_table
from collectors.room import reading


class SizeCollector:
    """Counts allocated blocks, since a log that was copied and truncated keeps its listed size.

    A file that was deleted from there counts for as long as a process holds it open.
    """

    indices = ("size",)

    def __init__(self, pattern: str | Path, *, table: ProcessTable | None = None) -> None:
        self._pattern = os.fspath(pattern)
        self._space = Space(table := table or host_table())
        self._deleted = DeletedFiles(table, self._covers)
        self._resolved = ""
        self._mostly_deleted = False

    def collect(self) -> Observation:
        try:
            return self._observe()
        except FileNotFoundError:
            raise CollectorError(f"{self._pattern} does not exist. Check the path.") from None
        except OSError as error:
            raise CollectorError(
                f"{error.filename or self._pattern}: {error.strerror}. Let the advisor's user list it."
            ) from None

    def diagnose(self, index: str) -> Diagnosis | None:
        return self._deleted.diagnosis(growing=self._mostly_deleted) if self._deleted.files else None

    def _observe(self) -> Observation:
        paths = self._paths()
        listed = _blocks(paths) * BLOCK_BYTES
        place = Path(paths[0]) if paths else self._folder()
        # It may have been rotated away since it was counted, or deleted while it is still written to.
        place = place if place.exists() else place.parent
        device = place.stat().st_dev
        disk = self._space.room(device, os.statvfs(place))
        self._resolved = os.path.realpath(self._pattern)
        deleted = self._deleted.size(device, disk.used - listed)
        if not (paths or self._deleted.files or _is_glob(self._pattern)):
            raise FileNotFoundError
        self._mostly_deleted = deleted > listed
        size = listed + deleted
        note = "mostly of deleted files that are still open" if self._mostly_deleted else ""
        return Observation(
            {"size": reading(size, "bytes", disk.limit_for(size) if disk.capacity else None, note)}
        )

    def _covers(self, path: str) -> bool:
        """Whether a file at `path` would be counted, by itself or as part of a folder."""
        places = (path, *map(str, Path(path).parents))
        if self._resolved in places:
            return True
        deep = "**" in self._resolved
        patterns = {self._resolved, self._resolved.replace("**/", "")}
        return any(
            fnmatch.fnmatchcase(place, pattern) and (deep or place.count("/") == pattern.count("/"))
            for place in places
            for pattern in patterns
        )

    def _paths(self) -> list[str]:
        if os.path.lexists(self._pattern):
            return [self._pattern]
        return glob.glob(self._pattern, recursive=True)  # noqa: PTH207

    def _folder(self) -> Path:
        """Where matches would be. A pattern without any has size 0, if that is not for want of access."""
        path = Path(self._pattern)
        folder = next((part for part in path.parents if not _is_glob(str(part))), path)
        os.scandir(folder).close()
        return folder


def _is_glob(text: str) -> bool:
    return glob.escape(text) != text


def _blocks(paths: list[str]) -> int:
    """Each file counts once, however many links or matches lead to it."""
    blocks, seen = 0, set()
    for path in paths:
        try:
            top = Path(path).stat()
        except FileNotFoundError:
            continue
        if (top.st_dev, top.st_ino) in seen:
            continue
        for status in _walk(path, top):
            if (identity := (status.st_dev, status.st_ino)) not in seen:
                blocks += status.st_blocks
                # One plain path reaches a file twice only through a hard link.
                if len(paths) > 1 or status.st_nlink > 1:
                    seen.add(identity)
    return blocks


def _walk(path: str, top: os.stat_result) -> Iterator[os.stat_result]:
    """`top` and all below it on the same file system, without following links."""
    yield top
    folders = [path] if stat.S_ISDIR(top.st_mode) else []
    while folders:
        with contextlib.suppress(FileNotFoundError), os.scandir(folders.pop()) as entries:
            for entry in entries:
                try:
                    status = entry.stat(follow_symlinks=False)
                except FileNotFoundError:
                    continue
                if not stat.S_ISDIR(status.st_mode):
                    yield status
                elif status.st_dev == top.st_dev:
                    folders.append(entry.path)
                    yield status
