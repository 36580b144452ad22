"""Keep the resident process small. Without glibc, the parts that need it do nothing."""

import ctypes
import gc

_LIBC = ctypes.CDLL(None)
_M_ARENA_MAX = -8


def settle() -> None:
    """Call this once the modules are loaded, and before any thread starts."""
    if hasattr(_LIBC, "malloc_trim"):
        # Only one thread runs at a time, so an arena for each would only hold on to more memory.
        _LIBC.mallopt(_M_ARENA_MAX, 1)
    gc.collect()
    gc.freeze()


def trim() -> None:
    """Give back to the host what a large reply or a round of advice has used and freed."""
    gc.collect()
    if hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
