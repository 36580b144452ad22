"""HotSpot's performance counters, in the layout of OpenJDK's perfMemory.hpp.

The file belongs to the watched process, so nothing in it is trusted. It is read and never mapped,
since a mapped file that its owner truncates would end the reader with SIGBUS.
"""

import struct
from collections.abc import Callable

MAX_BYTES = 2 * 2**20
"""The most that -XX:PerfDataMemorySize allows."""

_MAGIC = b"\xca\xfe\xc0\xc0"
_VERSION = 2
_PROLOGUE_BYTES, _ENTRY_BYTES = 32, 20
_MAX_ENTRIES, _MAX_NAME_BYTES, _MAX_TEXT_BYTES = 4096, 128, 32_768
_LONG, _BYTE = ord("J"), ord("B")


class PerfDataError(Exception):
    """The bytes are not a JVM's counters."""


class Layout:
    """Where the wanted counters are. A counter never moves, so one layout serves for every sample."""

    def __init__(self, data: bytes, wanted: Callable[[str], bool]) -> None:
        if len(data) < _PROLOGUE_BYTES or data[:4] != _MAGIC or data[4] > 1 or data[5] != _VERSION:
            raise PerfDataError("it is not in HotSpot's format")
        order = "<" if data[4] else ">"
        self.complete = bool(data[7])
        """False while the JVM is starting and still adding counters."""
        self.texts: dict[str, str] = {}
        """The wanted strings, as they were when the layout was read."""
        self._long = struct.Struct(f"{order}q")
        self._offsets: dict[str, int] = {}
        start, count = struct.unpack_from(f"{order}II", data, 24)
        for _ in range(min(count, _MAX_ENTRIES)):
            start = self._add_entry(data, start, order, wanted)
        self.size = min(start, len(data))
        """How much of the file holds counters."""

    def numbers(self, data: bytes) -> dict[str, int]:
        """The wanted counters in a later copy of the file. A negative one counts as 0."""
        if len(data) < self.size:
            raise PerfDataError("it has been cut short")
        return {name: max(self._long.unpack_from(data, at)[0], 0) for name, at in self._offsets.items()}

    def _add_entry(self, data: bytes, start: int, order: str, wanted: Callable[[str], bool]) -> int:
        """Returns where the next entry starts."""
        if start + _ENTRY_BYTES > len(data):
            raise PerfDataError("it has been cut short")
        length, name_at, items, kind, value_at = struct.unpack_from(f"{order}IIIB3xI", data, start)
        if not _ENTRY_BYTES <= name_at < value_at <= length - (items or 1) or start + length > len(data):
            raise PerfDataError("one of its entries is out of bounds")
        name = _text(data, start + name_at, min(value_at - name_at, _MAX_NAME_BYTES))
        if wanted(name):
            if kind == _LONG and not items and value_at + self._long.size <= length:
                self._offsets[name] = start + value_at
            elif kind == _BYTE:
                self.texts[name] = _text(data, start + value_at, min(items, _MAX_TEXT_BYTES))
        return start + int(length)


def _text(data: bytes, start: int, length: int) -> str:
    return data[start : start + length].partition(b"\0")[0].decode("latin-1")
