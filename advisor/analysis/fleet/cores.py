"""Judging on several cores."""

import contextlib
import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from advisor.analysis.fleet.advising import Judge
from advisor.analysis.fleet.judging import Case, Judged, judge
from advisor.core.errors import AdvisorError

_WORTH_A_PROCESS = 500
_BATCH = 50
_AHEAD = 3
_MOST_CHILDREN = 3
"""Each takes the memory of a Python with NumPy, and with more the fetching would set the time anyway."""

_Results = list[Judged]


@contextlib.contextmanager
def spare_cores(cases: int) -> Iterator[Judge]:
    """A judge that shares about this many cases with child processes, if they are worth starting."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not (children := min(cases // _WORTH_A_PROCESS, cores - 1, _MOST_CHILDREN)):
        yield lambda cases: map(judge, cases)
        return
    # Spawned, because a fork would copy the locks of the threads that fetch and draw the progress bar.
    pool = ProcessPoolExecutor(children, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        for _ in range(children):
            pool.submit(_judge_batch, ())  # It imports the analysis while the history is fetched.
        yield lambda cases: _shared(pool, cases, _AHEAD * children)
    except BrokenProcessPool:
        raise AdvisorError("A process that shared the work died. The host may be short of memory.") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """A pool's child would wait for ever for a parent that was killed, as a check that times out is."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def _judge_batch(cases: Sequence[Case]) -> _Results:
    return [judge(case) for case in cases]


def _shared(pool: ProcessPoolExecutor, cases: Sequence[Case], ahead: int) -> Iterator[Judged]:
    """The children always have `ahead` batches waiting, and this process takes the others."""
    waiting = deque[Future[_Results] | _Results]()
    for start in range(0, len(cases), _BATCH):
        batch = cases[start : start + _BATCH]
        queued = sum(isinstance(each, Future) and not each.done() for each in waiting)
        waiting.append(pool.submit(_judge_batch, batch) if queued < ahead else _judge_batch(batch))
        while waiting and (isinstance(waiting[0], list) or waiting[0].done()):
            yield from _results(waiting.popleft())
    for each in waiting:
        yield from _results(each)


def _results(batch: Future[_Results] | _Results) -> _Results:
    return batch if isinstance(batch, list) else batch.result()
