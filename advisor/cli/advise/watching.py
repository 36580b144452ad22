"""Advice on a running process, with its children, after sampling it for a while."""

import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import psutil

from advisor.analysis.analyse import analyse
from advisor.analysis.history import history_of
from advisor.analysis.method import Index, Subject
from advisor.cli.flags import Flags
from advisor.core import wording
from advisor.core.errors import BAD_INPUT, AdvisorError, InputError
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.output.terminal.output import note
from advisor.output.terminal.progress import progress
from collectors.base import CollectorError, Observation, Reading
from collectors.process.collector import INDICES, ProcessCollector
from collectors.process.finders import ByPid
from collectors.process.programs import name_of
from collectors.process.table import host_table
from collectors.saved.options import ReadOptions
from collectors.series import Series

_SAMPLES = 480
_CLOSEST, _FURTHEST = 0.1, 15.0


@dataclass
class _Watched:
    name: str
    collector: ProcessCollector
    alive: Observation
    """The last sample in which it ran."""
    samples: dict[str, list[tuple[float, float]]] = field(default_factory=lambda: defaultdict(list))
    latest: dict[str, Reading] = field(default_factory=dict)
    crashes: int = 0
    ended: bool = False


def advise_process(
    pid: int, seconds: float, reading: ReadOptions, flags: Flags, *, charts: bool
) -> list[TargetStatus]:
    """One row for each index, memory first. Where there are several, `--limit` is the first's."""
    if unknown := [index for index in reading.columns if index not in INDICES]:
        raise InputError(f'--column "{unknown[0]}" is no index of a process. There are {", ".join(INDICES)}.')
    watched = _watch(pid, seconds, reading.sample_every)
    indices = [one for one in INDICES if one in watched.latest and one in (reading.columns or INDICES)]
    if not indices:
        has = ", ".join(index for index in INDICES if index in watched.latest)
        raise AdvisorError(
            f"{watched.name}: nothing could be read of {', '.join(reading.columns)}. It has {has}."
        )
    if flags.limit and (mismatch := flags.limit.mismatch(_series(watched, indices[0]), False)):
        raise InputError(mismatch + (" For another index, add --column." if indices[1:] else ""))
    counters = _totals(watched.alive.pids)
    rows = []
    for index in indices:
        own_flags = flags if index == indices[0] else replace(flags, limit=None)
        rows.append(
            TargetStatus(
                name=watched.name,
                indices=[_advise(watched, index, own_flags, len(indices) if charts else 0)],
                pid=pid,
                risk=flags.settings.risk,
                started=watched.alive.run.started if watched.alive.run else None,
                lives={"crash": watched.crashes} if watched.crashes else {},
                counters=counters,
                current=not watched.ended,
            )
        )
    return rows


def _watch(pid: int, seconds: float, every: float | None) -> _Watched:
    """Ctrl-C, or the end of the process, cuts the watch short and keeps what it has seen."""
    collector = ProcessCollector(ByPid(pid))
    if (first := _sample(collector, pid)).down:
        raise InputError(f"--pid {pid}: {first.down}")
    watched = _Watched(f"{name_of(host_table().probe, pid)}[{pid}]", collector, first)
    for index, cause in first.unavailable.items():
        note(f"{watched.name}: {index} cannot be read. {cause}")
    for index in {*first.readings, "mappings"}:
        collector.diagnose(index)  # So that what grows can later be told from what is merely large.
    every = every or min(max(seconds / _SAMPLES, _CLOSEST), _FURTHEST)
    with contextlib.suppress(KeyboardInterrupt), progress(f"Watching {watched.name}", seconds) as show:
        began = time.time()
        for elapsed in _ticks(seconds, every):
            seen = _sample(collector, pid)
            watched.crashes += len(seen.endings)
            for ending in (ending for ending in seen.endings if ending.of_worker):
                note(f"{watched.name} lost {ending.cause}.")
            if seen.down:
                how = "".join(f" ({ending.cause})" for ending in seen.endings if not ending.of_worker)
                after = f"ended after {wording.span(elapsed)}{how}"
                note(f"{watched.name} {after}. The advice is about the time before.")
                watched.ended = True
                break
            watched.alive = seen
            watched.latest.update(seen.readings)
            for index, reading in seen.readings.items():
                watched.samples[index].append((began + elapsed, reading.value))
            show(elapsed)
    if not watched.latest:
        raise AdvisorError(f"{watched.name}: nothing could be read of it.")
    return watched


def _sample(collector: ProcessCollector, pid: int) -> Observation:
    try:
        return collector.collect()
    except CollectorError as error:
        raise AdvisorError(f"--pid {pid}: {error}") from None


def _ticks(seconds: float, every: float) -> Iterator[float]:
    """The time elapsed at each sample, on a clock that is never set."""
    start = time.monotonic()
    while True:
        yield time.monotonic() - start
        if (elapsed := time.monotonic() - start) >= seconds:
            return
        time.sleep(min(every - elapsed % every, seconds - elapsed))


def _series(watched: _Watched, index: str) -> Series:
    last, (times, values) = watched.latest[index], np.array(watched.samples[index]).T
    return Series(
        index, times, values, last.unit, limit=last.limit, limit_source=last.limit_source, restarts=()
    )


def _advise(watched: _Watched, index: str, flags: Flags, charts_among: int) -> IndexStatus:
    series, reading, run = _series(watched, index), watched.latest[index], watched.alive.run
    settings = flags.for_series(series)
    settings.check()
    if flags.limit:
        reading = replace(reading, limit=settings.limit, limit_source="", limit_doubt="")
    history = replace(history_of(series), started=run.started if run else None)
    indices = {index: Index(history, reading, settings.lower_is_worse)}
    try:
        (result,) = analyse(
            Subject(now=history.end, indices=indices, charts_among=charts_among), settings, strict=True
        )
    except BAD_INPUT as error:
        raise InputError(f"{watched.name}: {error}") from error
    status = result.status
    if status.advice and status.advice.verdict == "aging" and (found := watched.collector.diagnose(index)):
        status.diagnosis = found
        status.advice = replace(status.advice, reason=f"{status.advice.reason} {found.summary}")
    return status


def _totals(pids: Sequence[int]) -> dict[str, float]:
    """As tools count them that add up resident memory, with shared pages in each process."""
    sizes = []
    for pid in pids:
        with contextlib.suppress(psutil.Error):
            sizes.append(psutil.Process(pid).memory_info().rss)
    return {"summed_rss": sum(sizes), "processes": len(sizes)} if sizes else {}
