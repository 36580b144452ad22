"""The query API's JSON, with each series' samples left unread until they are wanted."""

import struct

import msgspec
import numpy as np
from numpy.typing import NDArray

from collectors.prometheus.measures import Labels


class Row(msgspec.Struct, gc=False):
    metric: dict[str, str] = {}
    values: msgspec.Raw = msgspec.Raw()
    value: msgspec.Raw = msgspec.Raw()

    @property
    def labels(self) -> Labels:
        self.metric.pop("__name__", None)
        return tuple(sorted(self.metric.items()))

    def samples(self) -> NDArray[np.float64]:
        """Times in the first row and values in the second. Raises `ValueError` if they are not numbers."""
        flat = bytes(self.values or self.value).translate(None, b'[]"')
        try:
            numbers = _NUMBERS.decode(b"[%b]" % flat)
        except msgspec.DecodeError:
            numbers = [] if flat == b"null" else [float(word) for word in flat.split(b",")]  # NaN or Inf
        # Packing is over twice as fast as NumPy's own ways to read a list.
        return np.frombuffer(struct.pack(f"{len(numbers)}d", *numbers)).reshape(-1, 2).T


class _Data(msgspec.Struct, rename="camel"):
    result_type: str = ""
    result: msgspec.Raw = msgspec.Raw(b"null")


class Reply(msgspec.Struct, rename="camel"):
    status: str
    data: _Data | None = None
    error_type: str = ""
    error: str = ""
    warnings: list[str] | None = None
    is_partial: bool = False
    """A VictoriaMetrics cluster's warning."""

    def rows(self) -> list[Row]:
        """Raises `ValueError` unless it holds series."""
        if self.data is None or self.data.result_type not in ("matrix", "vector", "scalar"):
            raise ValueError("no series")
        if self.data.result_type == "scalar":
            return [Row(value=self.data.result)]
        try:
            return _ROWS.decode(self.data.result) or []
        except msgspec.DecodeError as error:
            raise ValueError(error) from None


_NUMBERS = msgspec.json.Decoder(list[float])
_ROWS: msgspec.json.Decoder[list[Row] | None] = msgspec.json.Decoder(list[Row] | None)


def read_reply(body: bytes | bytearray) -> Reply | None:
    """None if the body is not the API's."""
    try:
        return msgspec.json.decode(body, type=Reply)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
