"""A bound on a whole HTTP exchange. httpx times each read, so dripping bytes could hold it for ever."""

import contextlib
import socket
import threading
from collections.abc import Mapping
from typing import Any, Self


class Cutoff:
    """Cuts a new connection after `seconds`. Pass `trace` to httpx as the extension of that name."""

    def __init__(self, seconds: float) -> None:
        self.expired = False
        self._connections: list[socket.socket] = []
        self._timer = threading.Timer(seconds, self.cut)
        self._timer.daemon = True

    def __enter__(self) -> Self:
        self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._timer.cancel()
        self._timer.join()
        for connection in self._connections:
            connection.close()

    def cut(self) -> None:
        self.expired = True
        for connection in self._connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def trace(self, event: str, details: Mapping[str, Any]) -> None:
        if event.endswith(".connect_tcp.complete"):
            # A duplicate, because TLS detaches the original.
            self._connections.append(details["return_value"].get_extra_info("socket").dup())
            if self.expired:
                self.cut()
