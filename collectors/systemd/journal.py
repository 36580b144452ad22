"""How a unit's lives began and ended, from what the service manager wrote to the journal.

The message ids are those of systemd's sd-messages.h. A unit's own `Result` cannot serve, since
each start resets it.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from collectors.base import OOM_CAUSE, CollectorError, Ending, Outcome
from collectors.program import run

_STARTING = "7d4958e842da4a758f6c1cdc7b36dcc5"
_STARTED = "39f53479d3a045ac8e11786248231fbf"
_STOPPING = "de5b426a63be47a7b6ac3eaac82e2f6f"
_STOPPED = "9d1aaa27d60140bd96365438aad20286"
_SUCCEEDED = "7ad2d189f7e94e70a38c781354912448"
_FAILED = "d9b373ed55a64feb8242e02dbe79a49c"
_EXITED = "98e322203f7a4ed290d09fe03c09fe15"
_OOMD = "d989611b15e44c9dbf31e3c81256e4ed"
_IDS = (_STARTING, _STARTED, _STOPPING, _STOPPED, _SUCCEEDED, _FAILED, _EXITED, _OOMD)
_FIELDS = "MESSAGE_ID,INVOCATION_ID,UNIT_RESULT,JOB_RESULT,EXIT_CODE,EXIT_STATUS,COMMAND"
_ASKED_TO_END = {"129", "130", "143"}
"""Exit statuses with which shells and the JVM answer SIGHUP, SIGINT and SIGTERM."""


def read_endings(unit: str, lines: int) -> list[Ending]:
    """From the last `lines` messages about the unit. Only process 1 is believed."""
    arguments = ["journalctl", "--quiet", "--no-pager", "--output=json", f"--output-fields={_FIELDS}"]
    matches = ["_PID=1", f"UNIT={unit}", *(f"MESSAGE_ID={known}" for known in _IDS)]
    output = run([*arguments, f"--lines={lines}", *matches], timeout=30, most_bytes=16 * 1024**2)
    # A user who may read only their own journal gets no error, and no entries.
    if not output and not run([*arguments, "--lines=1", "_PID=1"], timeout=30):
        raise CollectorError("The journal shows nothing from the service manager.")
    return endings(output.splitlines())


def endings(lines: Iterable[str]) -> list[Ending]:
    """One for each finished invocation in the output of `journalctl -o json`, keyed by its id."""
    invocations: dict[str, _Invocation] = {}
    for moment, entry in _entries(lines):
        invocations.setdefault(entry["INVOCATION_ID"], _Invocation()).hear(moment, entry)
    return [ending for key, invocation in invocations.items() if (ending := invocation.ending(key))]


def outcome(result: str, status: str = "") -> tuple[Outcome, str]:
    """What a unit's `Result` and its main process's exit status say of a life that no one stopped."""
    if result == "exit-code":
        return "unknown" if status in _ASKED_TO_END else "crash", f"exited with status {status or 'not 0'}"
    known: dict[str, tuple[Outcome, str]] = {
        "oom-kill": ("crash", OOM_CAUSE),
        "signal": ("crash", f"killed by signal {status}".strip()),
        "core-dump": ("crash", "dumped core"),
        "watchdog": ("crash", "stopped answering its watchdog"),
        "timeout": ("restart", "reached a time limit, such as RuntimeMaxSec"),
        "success": ("unknown", "exited cleanly"),
    }
    return known.get(result, ("unknown", result))


@dataclass
class _Invocation:
    starting: bool = False
    started: float | None = None
    ended: float | None = None
    stopped: bool = False
    """Someone asked for it to stop, so however it then went, the end was planned."""
    result: str = ""
    status: str = ""

    def hear(self, moment: float, entry: dict[str, str]) -> None:
        message = entry.get("MESSAGE_ID")
        if self.ended is not None:
            return
        if message == _STARTING:
            self.starting = True
        elif message == _STARTED and entry.get("JOB_RESULT", "done") == "done":
            self.started = self.started or moment
        elif message == _STOPPING and not self.status:
            self.stopped = True
        elif message == _EXITED and entry.get("COMMAND", "ExecStart") == "ExecStart":
            self.status = self.status or entry.get("EXIT_STATUS", "")
        elif message == _OOMD:
            self.result = "oom-kill"
        elif message in (_FAILED, _SUCCEEDED, _STOPPED):
            self.ended = moment
            self.stopped |= message == _STOPPED
            self.result = self.result or entry.get("UNIT_RESULT", "" if message == _FAILED else "success")

    def ending(self, key: str) -> Ending | None:
        """None if it has not ended, or failed before it was up."""
        if self.ended is None or (self.starting and self.started is None):
            return None
        how, cause = outcome(self.result, self.status)
        if self.stopped:
            how, cause = "restart", "stopped on request"
        started = self.started if self.started is not None and self.started < self.ended else None
        return Ending(key, self.ended, how, cause, started)


def _entries(lines: Iterable[str]) -> Iterator[tuple[float, dict[str, str]]]:
    """Skips what is not an invocation's entry, and fields that are null or binary."""
    for line in lines:
        try:
            fields = json.loads(line).items()
            firsts = (
                (name, value[0] if isinstance(value, list) and value else value) for name, value in fields
            )
            entry = {name: value for name, value in firsts if isinstance(value, str)}
            moment = int(entry["__REALTIME_TIMESTAMP"]) / 1e6
        except (ValueError, KeyError, AttributeError, OverflowError, RecursionError):
            continue
        if entry.get("INVOCATION_ID"):
            yield moment, entry
