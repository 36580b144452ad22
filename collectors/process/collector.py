"""Memory, descriptors and threads of a process or a process tree."""

import contextlib

from collectors.base import CollectorError, Ending, Observation
from collectors.process.finders import Down, Finder
from collectors.process.life import REMEDY, Life
from collectors.process.table import ProcessTable, host_table


class ProcessCollector:
    """Follows the process that `finder` names from one life to the next.

    While an rlimit bounds its address space, that is read too, as `address_space`.
    """

    indices = ("memory", "descriptors", "threads")

    def __init__(self, finder: Finder, *, children: bool = True, table: ProcessTable | None = None) -> None:
        self._finder = finder
        self._children = children
        self._table = table or host_table()
        self._life: Life | None = None

    def collect(self) -> Observation:
        try:
            return self._look()
        except PermissionError:
            raise CollectorError(f"The process may not be looked at. {REMEDY}") from None

    def _look(self) -> Observation:
        seen = None
        endings: list[Ending] = []
        if self._life:
            with contextlib.suppress(ProcessLookupError):
                seen = self._observe(self._life, endings) if self._table.has(self._life.process) else None
            if seen is None:
                endings, self._life = self._life.crashes(), None
        try:
            process = self._finder.find(self._table, self._life.process if self._life else None)
            if seen and self._life and process.same_as(self._life.process):
                return seen
            self._life = Life(self._table, process)
            return self._observe(self._life, endings)
        except Down as down:
            return Observation(down=str(down), endings=endings)
        except ProcessLookupError:
            return Observation(down="The process has ended.", endings=endings)

    def _observe(self, life: Life, endings: list[Ending]) -> Observation:
        readings, unavailable = life.measure(self._descendants(life.process.pid))
        return Observation(readings, unavailable, life.run, endings=endings)

    def _descendants(self, pid: int) -> list[int]:
        return self._table.descendants(pid) if self._children else []
