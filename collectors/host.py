"""The host's memory and swap."""

import psutil

from collectors.base import Observation, Reading, Run
from collectors.process.table import ProcessTable, host_table


class HostCollector:
    """A life of the host runs from one boot to the next."""

    indices = ("memory", "swap")

    def __init__(self, table: ProcessTable | None = None) -> None:
        self._probe = (table or host_table()).probe
        self._run: Run | None = None

    def collect(self) -> Observation:
        self._run = self._run or self._probe.boot()
        total, used, source = self._probe.host_memory()
        readings = {"memory": Reading(used, "bytes", total, source)}
        swap = psutil.swap_memory()
        if swap.total:
            readings["swap"] = Reading(swap.used, "bytes", swap.total, "the host's swap")
        return Observation(readings, run=self._run)
