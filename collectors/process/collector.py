"""Memory, descriptors and threads of a process or a process tree."""

import signal
import time

from collectors.base import CollectorError, Ending, Observation
from collectors.process.finders import Down, Finder
from collectors.process.life import REMEDY, Life
from collectors.process.probe import Process
from collectors.process.table import ProcessTable, host_table

_FAULTS = {signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS, signal.SIGILL, signal.SIGFPE}


class ProcessCollector:
    """Follows the process that `finder` names from one life to the next."""

    indices = ("memory", "descriptors", "threads")
    OPTIONAL = ("address_space",)
    """Read only while an rlimit bounds it."""

    def __init__(self, finder: Finder, *, children: bool = True, table: ProcessTable | None = None) -> None:
        self._finder = finder
        self._children = children
        self._table = table or host_table()
        self._life: Life | None = None

    def collect(self) -> Observation:
        endings: list[Ending] = []
        try:
            present = self._present(endings)
            process = self._finder.find(self._table, present)
            if self._life is None or process[:2] != self._life.process[:2]:
                self._life = Life(self._table, process)
            readings, unavailable = self._life.measure(self._descendants(process))
        except Down as down:
            return Observation(down=str(down), endings=endings)
        except ProcessLookupError:
            return Observation(down="The process has ended.", endings=endings)
        except PermissionError:
            raise CollectorError(f"The process may not be looked at. {REMEDY}") from None
        return Observation(readings, unavailable, self._life.run, endings=endings)

    def _descendants(self, process: Process) -> list[int]:
        return self._table.descendants(process.pid) if self._children else []

    def _present(self, endings: list[Ending]) -> Process | None:
        """The process seen last, if it still runs. If it is known to have crashed, `endings` says so."""
        if self._life is None:
            return None
        try:
            process = self._table.probe.identify(self._life.process.pid)
        except ProcessLookupError:
            process = None
        if process and process.start == self._life.process.start:
            if not process.exited:
                return process
            if process.signal in _FAULTS:
                cause = f"killed by {signal.Signals(process.signal).name}"
                endings.append(Ending(self._life.run.key, time.time(), "crash", cause))
        self._life = None
        return None
