"""A child process for all that needs NumPy. It starts on demand and ends when idle."""

import contextlib
import logging
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any, ParamSpec, TypeVar, cast

import psutil

from advisor.core.errors import BAD_INPUT, AdvisorError
from advisor.core.wording import span

_P = ParamSpec("_P")
_R = TypeVar("_R")
_IDLE = 10.0
_GRACE = 30
_MOST_TIMEOUTS = 5
_STARVED = (psutil.STATUS_RUNNING, psutil.STATUS_DISK_SLEEP)
_BUSY = 0.75
"""A call that has had the CPU for this share of its time-out is not starved, but does not end."""
log = logging.getLogger(__name__)


class WorkerError(AdvisorError):
    """A call failed, ran out of time or lost its process. The next call starts afresh."""

    def __init__(self, cause: str, *, timed_out: bool = False) -> None:
        super().__init__(cause)
        self.timed_out = timed_out


class Worker:
    """Runs one call at a time."""

    def __init__(self) -> None:
        self._turn = threading.Lock()
        self._child: tuple[subprocess.Popen[bytes], Connection] | None = None
        self._used = 0.0
        self.closed = False

    def call(
        self, timeout: float, function: Callable[_P, _R], /, *arguments: _P.args, **keywords: _P.kwargs
    ) -> _R:
        """Call a module-level function in the child."""
        if not self._turn.acquire(timeout=timeout):
            raise WorkerError("the worker is busy.")
        try:
            succeeded, result = self._exchange((partial(function, *arguments, **keywords), timeout), timeout)
        finally:
            self._used = time.monotonic()
            self._turn.release()
        if not succeeded:
            raise WorkerError(result)
        return cast(_R, result)

    def end_if_idle(self, after: float | None = None) -> None:
        """Give the child's memory back to the host if it has had nothing to do for a while."""
        if self._turn.acquire(blocking=False):
            try:
                if time.monotonic() - self._used >= (_IDLE if after is None else after):
                    self._end()
            finally:
                self._turn.release()

    def close(self) -> None:
        """End the child, and with it any call that is under way."""
        self.closed = True
        while not self._turn.acquire(timeout=0.05):
            if child := self._child:
                child[0].kill()
        self._end()
        self._turn.release()

    def _exchange(self, request: object, timeout: float) -> Any:
        if self.closed:
            raise WorkerError("the daemon is stopping.")
        try:
            connection = self._connect()
            connection.send(request)
            if self._answers(connection, timeout):
                return connection.recv()
            failure = WorkerError(
                f"the worker gave no answer in {span(timeout)} and was ended.", timed_out=True
            )
        except (EOFError, OSError) as error:
            failure = WorkerError(f"the worker {self._death()}.")
            if isinstance(error, OSError) and not self._child:
                failure = WorkerError(f"the worker cannot be started: {error.strerror}.")
        self._end()
        raise failure

    def _answers(self, connection: Connection, timeout: float) -> bool:
        """Wait `timeout`, or longer for a child that is ready to run but gets little time on a busy host."""
        assert self._child is not None
        child, spent = psutil.Process(self._child[0].pid), 0.0
        with contextlib.suppress(psutil.Error):
            spent = sum(child.cpu_times()[:2])
        for _ in range(_MOST_TIMEOUTS):
            if connection.poll(timeout):
                return True
            with contextlib.suppress(psutil.Error):
                if child.status() not in _STARVED or sum(child.cpu_times()[:2]) - spent > _BUSY * timeout:
                    break
        return False

    def _death(self) -> str:
        """How the child ended, to follow "the worker"."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            if self._child and (status := self._child[0].wait(1)) < 0:
                names = (known.name for known in signal.Signals if known == -status)
                return f"was killed by {next(names, f'signal {-status}')}"
            if self._child:
                return f"died with status {status}"
        return "died"

    def _connect(self) -> Connection:
        if self._child and self._child[0].poll() is None:
            return self._child[1]
        self._end()
        ours, theirs = Pipe()
        with theirs:
            # -P keeps the working directory, which others may write to, off the module path.
            command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
            child = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()], process_group=0
            )
        self._child = child, ours
        return ours

    def _end(self) -> None:
        if self._child:
            (process, connection), self._child = self._child, None
            connection.close()
            process.kill()
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(5)


def _serve(connection: Connection) -> None:
    """The child's side: answer calls until the daemon hangs up."""
    # A service manager signals the whole unit, and the daemon then ends this process in good order.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)
    with contextlib.suppress(OSError):
        # If the host runs out of memory, the kernel should take this process and not a service.
        Path("/proc/self/oom_score_adj").write_text("1000")
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            call, timeout = connection.recv()
            # The alarm ends a call that hangs after the daemon was killed.
            signal.alarm(int(_MOST_TIMEOUTS * timeout) + _GRACE)
            connection.send(_attempt(call))
            signal.alarm(0)


def _attempt(call: Callable[[], object]) -> tuple[bool, object]:
    try:
        return True, call()
    except (*BAD_INPUT, AdvisorError) as error:
        return False, str(error)
    except Exception as error:
        log.exception("A call in the worker failed.")
        return False, f"internal error ({type(error).__name__}). The log shows where."


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
