"""One round of samples of every target, in which a collector that hangs delays no other.

A sample of a process takes less CPU than handing it to a thread would. So one thread sweeps through
all the targets, and only when it gets stuck does a fresh one take over the rest.
"""

import contextlib
import threading
from collections import deque
from collections.abc import Iterable

from advisor.daemon.watch import Sample, Watch

_SLOW = 0.05
"""Seconds after which a collector is left to itself, and the round goes on in another thread."""
_MAX_UNSTORED = 100_000


class Sampler:
    def __init__(self) -> None:
        self._samples: deque[Sample] = deque(maxlen=_MAX_UNSTORED)
        self._claiming = threading.Lock()

    def sweep(self, watches: Iterable[Watch]) -> None:
        """Sample each target whose last sample has returned. Does not wait for slow ones."""
        quick: deque[Watch] = deque()
        slow: list[Watch] = []
        with self._claiming:
            for watch in watches:
                if watch.claim():
                    (slow if watch.duration > _SLOW else quick).append(watch)
        self._work_off(quick)
        for watch in slow:
            self._start(deque([watch]))

    def drain(self) -> list[Sample]:
        """What has been seen since the last call."""
        return [self._samples.popleft() for _ in range(len(self._samples))]

    def _work_off(self, queue: deque[Watch]) -> None:
        while queue:
            sweeper, left = self._start(queue), -1
            while sweeper.is_alive() and len(queue) != left:
                left = len(queue)
                sweeper.join(_SLOW)

    def _start(self, queue: deque[Watch]) -> threading.Thread:
        # A daemon thread, because one that is stuck for good must not keep the process from ending.
        sweeper = threading.Thread(target=self._sample_all, args=(queue,), name="sweeper", daemon=True)
        try:
            sweeper.start()
        except RuntimeError:
            # The host has no thread to spare just now: a round at the risk of delay beats none.
            self._sample_all(queue)
        return sweeper

    def _sample_all(self, queue: deque[Watch]) -> None:
        with contextlib.suppress(IndexError):
            while True:
                self._samples.append(queue.popleft().sample())
