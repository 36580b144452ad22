"""Run one restart command: no shell, a time-out, and no wait for it."""

import contextlib
import os
import signal
import subprocess
import threading
import time
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from advisor.core.wording import span
from advisor.store.lives import storable
from advisor.store.records import Result
from collectors.program import how_it_ended

_GRACE = 5.0
"""Seconds from SIGTERM to SIGKILL."""
_STANDARD_ERROR = 2
_OURS = ("NOTIFY_SOCKET", "WATCHDOG_PID", "WATCHDOG_USEC", "OPENBLAS_NUM_THREADS")
"""Meant for the daemon alone. A service that the command starts must not inherit them."""


class Ended(NamedTuple):
    result: Result
    seconds: float
    detail: str = ""
    """Never the arguments or the output, which may hold secrets."""


class Command:
    """Starts at once. `ended` is set when it is over.

    It has a session of its own, and prints straight to the daemon's log. So it can outlive the
    daemon, and a service that it starts in the background holds no pipe of ours open.
    """

    def __init__(
        self,
        words: Sequence[str],
        timeout: float,
        variables: Mapping[str, str],
        noun: str = "command",
        stdin: bytes | None = None,
    ) -> None:
        self._noun, self._stdin = noun, stdin
        self.ended: Ended | None = None
        self._over = threading.Event()
        self._began = time.monotonic()
        environment = {name: value for name, value in os.environ.items() if name not in _OURS}
        # Labels come from outside, and an environment cannot hold every character.
        variables = {name: storable(value) for name, value in variables.items()}
        try:
            threading.Thread(
                target=self._run,
                args=(words, timeout, {**environment, **variables}),
                name="acting",
                daemon=True,
            ).start()
        except RuntimeError:
            self._end("failed", f"The host had no thread to spare for the {noun}.")

    def wait(self, seconds: float) -> None:
        self._over.wait(seconds)

    def _run(self, words: Sequence[str], timeout: float, environment: Mapping[str, str]) -> None:
        try:
            process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL if self._stdin is None else subprocess.PIPE,
                stdout=_STANDARD_ERROR,
                env=environment,
                start_new_session=True,
            )
        except OSError as error:
            detail = f"The {self._noun} could not be started: {error.strerror}. Check its first word."
            self._end("failed", detail)
            return
        try:
            process.communicate(self._stdin, timeout)
        except subprocess.TimeoutExpired:
            _stop(process)
            self._end("timeout", f"The {self._noun} had not finished after {span(timeout)}, and was stopped.")
            return
        if status := process.returncode:
            self._end(
                "failed", f"The {self._noun} {how_it_ended(status)}. Its output is in the advisor's log."
            )
        else:
            self._end("done")

    def _end(self, result: Result, detail: str = "") -> None:
        self.ended = Ended(result, time.monotonic() - self._began, detail)
        self._over.set()


def _stop(process: subprocess.Popen[bytes]) -> None:
    """End the command and all in its process group. sudo passes on SIGTERM, but cannot pass on SIGKILL."""
    for number in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, number)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(_GRACE)
