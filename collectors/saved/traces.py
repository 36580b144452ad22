"""A file as series, for the commands that take nothing else."""

from pathlib import Path

from collectors.saved.errors import remark
from collectors.saved.options import AS_FOUND, ReadOptions
from collectors.saved.recording import read_file
from collectors.series import Series


def read_series(path: str | Path, options: ReadOptions = AS_FOUND) -> list[Series]:
    """At least one series from a file, or from standard input for "-". Raises `FileError`."""
    recording = read_file(path, options, expect="series")
    if recording.guessed:
        remark(recording.summary)
    return recording.gauges()
