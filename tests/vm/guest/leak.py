"""A service that leaks the given KiB a second. After SIGUSR1 it takes memory until it is killed."""

import signal
import sys
import time
from pathlib import Path

kept = []


def exhaust(*_):
    while True:
        kept.append(b"x" * 2**20)


signal.signal(signal.SIGUSR1, exhaust)
Path(sys.argv[2]).touch()
rate, began = float(sys.argv[1]), time.monotonic()
while True:
    # By the clock, so that the rate holds however slow the machine is.
    while len(kept) * 16 < rate * (time.monotonic() - began):
        kept.append(b"x" * 16 * 1024)
    time.sleep(0.5)
