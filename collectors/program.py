"""Run a program for its output: no shell, a time-out, and a bound on what it may print."""

import contextlib
import os
import selectors
import signal
import subprocess
import time
from collections.abc import Sequence

from collectors.base import CollectorError


def run(arguments: Sequence[str], timeout: float, most_bytes: int = 1024**2) -> str:
    """Its standard output. Messages name the program alone: arguments and errors may hold secrets."""
    program = arguments[0]
    try:
        process = subprocess.Popen(
            arguments,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
    except OSError as error:
        raise CollectorError(
            f"The program could not be started: {error.strerror}. The first word of a command is "
            "the program, and each argument is a word of its own."
            if " " in program
            else f"{program} could not be started: {error.strerror}. Check its path and permissions."
        ) from None
    deadline = time.monotonic() + timeout
    with process:
        try:
            output = _read(process, deadline, most_bytes)
            if len(output) > most_bytes:
                raise CollectorError(f"{program} printed more than {most_bytes:,} bytes and was stopped.")
            status = process.wait(max(deadline - time.monotonic(), 0))
        except subprocess.TimeoutExpired:
            raise CollectorError(f"{program} did not finish in {timeout:g} s and was stopped.") from None
        finally:
            if process.returncode is None:
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    os.killpg(process.pid, signal.SIGKILL)
    if status:
        raise CollectorError(
            f"{program} {how_it_ended(status)}. Run it by hand, as the advisor's user, to see why."
        )
    return output.decode(errors="replace")


def how_it_ended(status: int) -> str:
    """A `returncode` in words."""
    return f"exited with status {status}" if status >= 0 else f"was killed by signal {-status}"


def _read(process: subprocess.Popen[bytes], deadline: float, most_bytes: int) -> bytearray:
    assert process.stdout is not None
    output = bytearray()
    with selectors.DefaultSelector() as selector:
        selector.register(process.stdout, selectors.EVENT_READ)
        while len(output) <= most_bytes:
            left = deadline - time.monotonic()
            if left <= 0 or not selector.select(left):
                raise subprocess.TimeoutExpired("", 0)
            if not (chunk := os.read(process.stdout.fileno(), 65_536)):
                break
            output += chunk
    return output
