"""The demo's service, run as a script: `service.py LEAK ROOM`, in bytes a second and bytes.

It harms nothing: it lowers its own address-space limit first, and ends when its standard input
closes, which happens however its parent ends.
"""

import mmap
import random
import resource
import select
import sys
import time
from pathlib import Path

_REQUESTS_PER_SECOND = 20
_BUFFER_BYTES = 2 * 1024**2


def serve(leak: float, room: int) -> None:
    size = int(Path("/proc/self/statm").read_text().split()[0]) * mmap.PAGESIZE
    resource.setrlimit(resource.RLIMIT_AS, (size + room, size + room))
    print("ready", flush=True)
    forgotten, served, began = [], 0, time.monotonic()
    buffer = mmap.mmap(-1, 1)
    while not select.select([sys.stdin], [], [], 1 / _REQUESTS_PER_SECOND)[0]:
        while served < (time.monotonic() - began) * _REQUESTS_PER_SECOND:
            served += 1
            forgotten.append(b"x" * int(random.uniform(0.5, 1.5) * leak / _REQUESTS_PER_SECOND))
        buffer.close()
        try:
            buffer = mmap.mmap(-1, random.randint(1, _BUFFER_BYTES))
        except OSError:
            raise MemoryError from None


if __name__ == "__main__":
    serve(float(sys.argv[1]), int(sys.argv[2]))
