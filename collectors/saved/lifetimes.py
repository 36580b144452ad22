"""A file as lives, for the commands that take nothing else."""

from pathlib import Path

from collectors.saved.errors import listed, remark
from collectors.saved.lives.reading import SavedLives, pooled
from collectors.saved.options import AS_FOUND, ReadOptions
from collectors.saved.recording import read_file

__all__ = ["SavedLives", "read_lifetimes"]


def read_lifetimes(path: str | Path, options: ReadOptions = AS_FOUND) -> SavedLives:
    """At least one life. With no column that says how they ended, all are crashes. Raises `FileError`."""
    recording = read_file(path, options, expect="lives")
    if len(recording.lives) > 1:
        names = listed([lives.name for lives in recording.lives], 5)
        remark(f"{recording.name}: took the lives of {names} together.")
    return pooled(recording.lives)
