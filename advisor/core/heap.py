"""Keep a resident process small, and a brief one quick. Without glibc, what needs it does nothing."""

import contextlib
import ctypes
import gc
import sys
from collections.abc import Iterator
from typing import Any

_LIBC: Any = ctypes.CDLL(None) if sys.platform == "linux" else None
_M_TRIM_THRESHOLD, _M_MMAP_MAX, _M_ARENA_MAX = -1, -4, -8


def settle() -> None:
    """Call this once the modules are loaded, and before any thread starts."""
    if hasattr(_LIBC, "malloc_trim"):
        # Only one thread runs at a time, so an arena for each would only hold on to more memory.
        _LIBC.mallopt(_M_ARENA_MAX, 1)
    gc.collect()
    gc.freeze()


@contextlib.contextmanager
def in_bulk() -> Iterator[None]:
    """For a brief command that makes millions of objects, in which there are no cycles to look for.

    From here on what is freed is kept for reuse, since each fresh page costs a fault.
    """
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.mallopt(_M_MMAP_MAX, 0)
        _LIBC.mallopt(_M_TRIM_THRESHOLD, 2**30)
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def trim() -> None:
    """Give back to the host what a large reply or a round of advice has used and freed."""
    gc.collect()
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
