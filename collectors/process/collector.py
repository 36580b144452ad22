"""Memory, descriptors, threads and mappings of a process or a process tree."""

from collectors.base import CollectorError, Diagnosis, Ending, Observation
from collectors.process.finders import Down, Finder
from collectors.process.life import Life, Measured
from collectors.process.member import REMEDY
from collectors.process.table import ProcessTable, host_table
from collectors.runtimes import tree

_ALWAYS = ("memory", "descriptors", "threads")
INDICES = (*_ALWAYS, "mappings", "address_space", "data_segment", "process_memory", *tree.INDICES)
"""All that a process can have. The later ones depend on its limits, its workers and its runtime."""


class ProcessCollector:
    """Follows the process that `finder` names from one life to the next."""

    indices = _ALWAYS

    def __init__(self, finder: Finder, *, children: bool = True, table: ProcessTable | None = None) -> None:
        self._finder = finder
        self._children = children
        self._table = table or host_table()
        self._life: Life | None = None
        self._endings: list[Ending] = []
        """Not yet reported. They wait while a sample fails."""
        self._how_it_ended = ""
        self._last: tuple[Measured, Observation] | None = None

    def collect(self) -> Observation:
        try:
            return self._sample()
        except PermissionError:
            raise CollectorError(f"The process may not be looked at. {REMEDY}") from None

    def diagnose(self, index: str) -> Diagnosis | None:
        life = self._life
        return life.diagnose(index) if life else None

    def _sample(self) -> Observation:
        life, measured = self._life, None
        if life:
            try:
                if not self._table.has(life.process):
                    raise ProcessLookupError
                measured = life.measure(self._descendants(life.process.pid))
            except ProcessLookupError:
                self._end(life)
        try:
            process = self._finder.find(self._table, life.process if life and measured else None)
            if not (life and measured and (process is life.process or process.same_as(life.process))):
                self._life = life = Life(self._table, process)
                measured, self._how_it_ended = life.measure(self._descendants(process.pid)), ""
            return self._observation(life, measured)
        except Down as down:
            return self._down(str(down))
        except ProcessLookupError:
            self._life = None
            return self._down("The process has ended.")
        except CollectorError as error:
            if life and not self._life:  # The end is certain, whatever has come since.
                return self._down(str(error))
            raise

    def _observation(self, life: Life, measured: Measured) -> Observation:
        crashes = life.worker_crashes()
        if self._last and self._last[0] is measured and not crashes:
            return self._last[1]
        endings, self._endings = (*self._endings, *crashes), []
        observation = Observation(*measured, life.run, endings=endings, pids=life.pids)
        self._last = None if endings else (measured, observation)
        return observation

    def _end(self, life: Life) -> None:
        crashes, self._how_it_ended = life.end()
        self._endings += [*life.worker_crashes(), *crashes]
        self._life = self._last = None

    def _down(self, why: str) -> Observation:
        endings, self._endings = self._endings, []
        return Observation(down=f"{self._how_it_ended} {why}".lstrip(), endings=endings)

    def _descendants(self, pid: int) -> list[int]:
        return self._table.descendants(pid) if self._children else []
