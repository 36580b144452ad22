"""The disk space taken by a file, a directory or the files that match a pattern."""

import contextlib
import glob
import os
import stat
from collections.abc import Iterator
from pathlib import Path

from collectors.base import CollectorError, Observation
from collectors.filesystem import space
from collectors.room import Limit, reading

_BLOCK_BYTES = 512


class SizeCollector:
    """Counts allocated blocks, since a log that was copied and truncated keeps its listed size."""

    indices = ("size",)

    def __init__(self, pattern: str | Path) -> None:
        self._pattern = os.fspath(pattern)

    def collect(self) -> Observation:
        try:
            paths = self._paths()
            place = Path(paths[0]) if paths else self._folder()
            size = _blocks(paths) * _BLOCK_BYTES
            limit = self._limit(place, size)
        except FileNotFoundError:
            raise CollectorError(f"{self._pattern} does not exist. Check the path.") from None
        except OSError as error:
            raise CollectorError(
                f"{error.filename or self._pattern}: {error.strerror}. Let the advisor's user list it."
            ) from None
        return Observation({"size": reading(size, "bytes", limit)})

    def _paths(self) -> list[str]:
        if os.path.lexists(self._pattern):
            return [self._pattern]
        return glob.glob(self._pattern, recursive=True)  # noqa: PTH207

    def _folder(self) -> Path:
        """Where matches would be. A pattern without any has size 0, if that is not for want of access."""
        path = Path(self._pattern)
        folder = next(part for part in (path, *path.parents) if glob.escape(str(part)) == str(part))
        os.scandir(folder).close()
        return folder

    def _limit(self, place: Path, size: int) -> Limit | None:
        try:
            disk = space(os.statvfs(place))
        except FileNotFoundError:  # Rotated away since it was counted.
            disk = space(os.statvfs(place.parent))
        return disk.limit_for(size) if disk.capacity else None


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
