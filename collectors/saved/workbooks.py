"""Zip archives and workbooks (xlsx, xls, ods), as the texts inside them."""

import io
import json
import subprocess
import sys
import zipfile
import zlib
from pathlib import Path

from collectors.saved.errors import Source, listed
from collectors.saved.limits import MOST_BYTES

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_MOST_SECONDS = 300


def is_container(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def unpack(source: Source, data: bytes) -> bytes | dict[str, str]:
    """The one file in an archive, or each visible sheet of a workbook as CSV."""
    if not data.startswith(b"PK"):
        return _sheets(source, data)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [
                one for one in archive.infolist() if not one.is_dir() and "__MACOSX" not in one.filename
            ]
            if sum(member.file_size for member in members) > MOST_BYTES:
                raise source.error(
                    f"unpacked, it is larger than the limit of {MOST_BYTES >> 20} MiB. "
                    "Cut it to the part that matters."
                )
            names = [member.filename for member in members]
            if _WORKBOOK_PARTS.intersection(names):
                return _sheets(source, data)
            if len(members) != 1:
                raise source.error(f"the archive holds {listed(names, 5) or 'no file'}. Unpack it first.")
            with archive.open(members[0]) as file:
                return file.read(MOST_BYTES)
    except (zipfile.BadZipFile, zlib.error, OSError, EOFError, RuntimeError, UnicodeError):
        raise source.error(
            "the archive or workbook is damaged or locked. Copy it again, or save it as CSV."
        ) from None


def _sheets(source: Source, data: bytes) -> dict[str, str]:
    """In a child process: calamine aborts when a far-off cell makes a sheet too large for memory."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook_reader.py")), str(MOST_BYTES)]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_MOST_SECONDS, check=True)
    except subprocess.SubprocessError:
        raise source.error(
            "the workbook is damaged, locked with a password or too large. Save the sheet as CSV."
        ) from None
    sheets: dict[str, str] = json.loads(done.stdout)
    if not sheets:
        raise source.error("the workbook is empty.")
    return sheets
