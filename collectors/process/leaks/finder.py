"""Breaks an index down by process and kind, and tells which part has grown."""

import contextlib
from collections import Counter
from collections.abc import Collection, Mapping

from collectors.base import Diagnosis, Part, Unit
from collectors.process.leaks.descriptors import descriptors_by_kind
from collectors.process.leaks.kinds import mappings_by_kind, memory_by_kind, tasks_by_kind
from collectors.process.probe import Usage
from collectors.process.programs import name_of
from collectors.process.table import ProcessTable

_UNITS: Mapping[str, Unit] = {
    **dict.fromkeys(("memory", "process_memory", "address_space", "data_segment"), "bytes"),
    **dict.fromkeys(("descriptors", "threads", "tasks", "mappings"), "count"),
}
_MOST_PARTS = 5
_TELLING_GROWTH = 0.02
"""Less growth than this share of the whole may be noise."""
_LEAST_TELLING_COUNT = 3

Amounts = Counter[tuple[int, str]]
"""By pid and kind."""


class LeakFinder:
    """Keeps the first breakdown of each index, so make a new one for each life."""

    def __init__(self, table: ProcessTable) -> None:
        self._table = table
        self._first: dict[str, tuple[set[int], Amounts]] = {}

    def diagnose(
        self,
        index: str,
        pids: Collection[int],
        worker: int | None = None,
        at_first: Mapping[int, Usage] | None = None,
    ) -> Diagnosis | None:
        """Of all the processes, or of one `worker`. `at_first` is what each held when it was first seen."""
        if index not in _UNITS:
            return None
        if worker and index not in self._first:  # Another worker may be asked about later.
            self._first[index] = set(pids), self._read(index, pids)[0]
        pids = [worker] if worker else pids
        amounts, details = self._read(index, pids)
        if not amounts:
            return None
        seen, first = self._first.setdefault(index, (set(pids), amounts))
        if worker and worker not in seen:
            seen, first = self._first[index] = {worker}, amounts
        growth = _growth(amounts, first)
        if growth is None and at_first and index.endswith("memory"):
            earliest = {
                (pid, kind): size
                for pid, usage in at_first.items()
                for kind, size in memory_by_kind(usage).items()
            }
            growth = _growth(amounts, Counter(earliest))
        return self._diagnosis(amounts, growth, details, _UNITS[index])

    def _read(self, index: str, pids: Collection[int]) -> tuple[Amounts, dict[tuple[int, str], str]]:
        amounts: Amounts = Counter()
        details = {}
        for pid in pids:
            with contextlib.suppress(OSError, ValueError, IndexError):
                kinds, ports = self._kinds(index, pid)
                amounts.update({(pid, kind): amount for kind, amount in kinds.items() if amount > 0})
                details.update({(pid, kind): port for kind, port in ports.items()})
        return amounts, details

    def _kinds(self, index: str, pid: int) -> tuple[Counter[str], dict[str, str]]:
        probe = self._table.probe
        if index.endswith("memory"):
            return memory_by_kind(probe.usage(pid)), {}
        if probe.root is None:
            return Counter(), {}
        proc = f"{probe.root}/{pid}"
        if index == "descriptors":
            return descriptors_by_kind(proc)
        if index in ("threads", "tasks"):
            return tasks_by_kind(self._table, proc, pid), {}
        return mappings_by_kind(proc, in_bytes=index != "mappings"), {}

    def _diagnosis(
        self, amounts: Amounts, growth: Amounts | None, details: Mapping[tuple[int, str], str], unit: Unit
    ) -> Diagnosis:
        weights = growth or amounts
        by_kind: Counter[str] = Counter()
        for (_, kind), weight in weights.items():
            by_kind[kind] += weight
        keys = sorted(amounts, key=lambda key: (by_kind[key[1]], weights[key], amounts[key]), reverse=True)
        parts = [
            Part(
                f"{key[1]} {details.get(key, '')}".rstrip(),
                amounts[key],
                unit,
                growth[key] if growth else None,
                key[0],
                name_of(self._table.probe, key[0]),
            )
            for key in keys[:_MOST_PARTS]
        ]
        top, of_kind = parts[0], by_kind[keys[0][1]]
        holder = f"in {top.process} (pid {top.pid})"
        if 3 * weights[keys[0]] < 2 * of_kind:
            holders = sum(
                kind == keys[0][1] and 50 * one > weights[keys[0]] for (_, kind), one in weights.items()
            )
            holder = f"spread over {holders} processes, the most {holder}"
        whole = "the growth" if growth else "it"
        share = of_kind / weights.total()
        return Diagnosis(f"The largest part of {whole} ({share:.0%}) is {top.kind}, {holder}.", parts)


def _growth(now: Amounts, before: Amounts) -> Amounts | None:
    """The parts that have grown, unless they have grown too little to tell."""
    grown = now - before
    return grown if grown.total() >= max(_TELLING_GROWTH * now.total(), _LEAST_TELLING_COUNT) else None
