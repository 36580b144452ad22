"""Samples a running process, with its children, for a while."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import psutil

from advisor.core import wording
from advisor.core.errors import AdvisorError, InputError
from advisor.output.terminal.output import note
from advisor.output.terminal.progress import progress
from collectors.base import CollectorError, Observation, Reading
from collectors.process.collector import ProcessCollector
from collectors.process.finders import ByPid
from collectors.series import Series

_SAMPLES = 480
_CLOSEST, _FURTHEST = 0.1, 15.0
_INDICES = (*ProcessCollector.indices, "address_space")


@dataclass(frozen=True)
class Watched:
    name: str
    series: Sequence[Series]
    """One for each index, named after it, memory first."""
    notes: Mapping[str, tuple[str, ...]]
    started: float | None
    ended: bool


def watch(pid: int, seconds: float, every: float | None, indices: Sequence[str]) -> Watched:
    """Ctrl-C, or the end of the process, cuts the watch short and keeps what it has seen."""
    if unknown := [index for index in indices if index not in _INDICES]:
        raise InputError(
            f'--column "{unknown[0]}" is no index of a process. There are {", ".join(_INDICES)}.'
        )
    collector = ProcessCollector(ByPid(pid))
    if (first := _look(collector, pid)).down:
        raise InputError(f"--pid {pid}: {first.down}")
    name, last = _name(pid), first
    for index, cause in first.unavailable.items():
        note(f"{name}: {index} cannot be read. {cause}")
    seen: dict[str, list[tuple[float, Reading]]] = defaultdict(list)
    every = every or min(max(seconds / _SAMPLES, _CLOSEST), _FURTHEST)
    with contextlib.suppress(KeyboardInterrupt), progress(f"Watching {name}", seconds) as show:
        began = time.time()
        for elapsed in _ticks(seconds, every):
            if (last := _look(collector, pid)).down:
                note(f"{name} ended after {wording.span(elapsed)}. The advice is about the time before.")
                break
            for index, reading in last.readings.items():
                seen[index].append((began + elapsed, reading))
            show(elapsed)
    kept = [index for index in _INDICES if seen[index] and (not indices or index in indices)]
    if not kept:
        raise AdvisorError(f"{name}: nothing could be read of {', '.join(indices) or 'it'}.")
    remarks = {index: seen[index][-1][1].note for index in kept}
    notes = {index: (f"The level is {remark}.",) if remark else () for index, remark in remarks.items()}
    series = [_series(index, seen[index]) for index in kept]
    return Watched(name, series, notes, first.run.started if first.run else None, bool(last.down))


def _look(collector: ProcessCollector, pid: int) -> Observation:
    try:
        return collector.collect()
    except CollectorError as error:
        raise AdvisorError(f"--pid {pid}: {error}") from None


def _name(pid: int) -> str:
    try:
        return f"{psutil.Process(pid).name()}[{pid}]"
    except psutil.Error:
        return str(pid)


def _ticks(seconds: float, every: float) -> Iterator[float]:
    """The time elapsed at each sample, on a clock that is never set."""
    start = time.monotonic()
    while True:
        yield time.monotonic() - start
        if (elapsed := time.monotonic() - start) >= seconds:
            return
        time.sleep(min(every - elapsed % every, seconds - elapsed))


def _series(index: str, samples: Sequence[tuple[float, Reading]]) -> Series:
    last = samples[-1][1]
    times, values = np.array([(at, reading.value) for at, reading in samples]).T
    return Series(
        index, times, values, last.unit, limit=last.limit, limit_source=last.limit_source, restarts=()
    )
