"""A parent and its workers. For each index, the one that will reach its limit first is reported."""

import contextlib
import math
import time
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace

from collectors.base import OOM_CAUSE, WORKER_KEY, Ending, Reading, Samples
from collectors.process.member import Member
from collectors.process.oom import OomWatch
from collectors.process.table import ProcessTable
from collectors.process.track import Track
from collectors.process.worker import Recycling, Worker, kind_of

_HORIZON = 50
"""How many times its own history a worker's growth is extrapolated when choosing among them."""
_START_UP_SECONDS = 60.0
_ESTABLISHED_SAMPLES = 3
_ESTABLISHED_SECONDS = 3600.0
_MOST_KINDS = 16
_OF_MEMORY = ("memory", "address_space", "data_segment")
_RECYCLED_NOTE = "the parent's, since its workers are replaced before they reach their limit"


class Pool:
    """Follows the processes of one life."""

    def __init__(self, table: ProcessTable, main: Member, oom: OomWatch) -> None:
        self.workers: dict[int, Worker] = {}
        self.zombies: set[int] = set()
        self.crashes: deque[Ending] = deque(maxlen=256)
        self._table, self._oom = table, oom
        self._parent = Worker(main, table.probe.started(main.process))
        self._recycling: dict[str, dict[str, Recycling]] = {}
        """By kind of worker and index."""
        self._crashed: dict[str, deque[tuple[float, Track]]] = {}
        """By index, the starts and tracks of the latest workers that it ended."""
        self._ended_kinds: set[str] = set()
        """Those of which a worker that had stayed for a while has ended."""
        self._reported: dict[str, Worker] = {}
        self._spliced: set[str] = set()
        """The indices whose readings so far are not one process's history."""

    def poll(self, pids: Collection[int], now: float) -> list[Member]:
        """Read these processes, and account for those that have gone. Returns those that have changed."""
        listed, changed = self._table.processes(), []
        former, workers, zombies = self.workers, {}, set()
        for pid in pids:
            worker, process = former.get(pid), listed.get(pid)
            if pid in self.zombies and process:
                zombies.add(pid)
                continue
            try:
                if worker is None or (process and process.start != worker.member.process.start):
                    process = self._table.probe.identify(pid)
                    worker = Worker(Member(self._table, process, now), self._table.probe.started(process))
                if worker.member.poll(now):
                    changed.append(worker.member)
                workers[pid] = worker
            except PermissionError:
                continue
            except ProcessLookupError:
                with contextlib.suppress(OSError):
                    if self._table.probe.identify(pid).exited:
                        zombies.add(pid)
        self.workers, self.zombies = workers, zombies
        if gone := [worker for pid, worker in former.items() if self.workers.get(pid) is not worker]:
            self._account_for([worker for worker in gone if self._has_ended(worker)], now)
        return changed

    def readings(self, now: float) -> dict[str, Reading]:
        """Call it once for each sample, after every member has been described."""
        everyone = [self._parent, *self.workers.values()]
        for worker in everyone:
            worker.record(now)
        indices = {index: None for worker in everyone for index in worker.member.readings}
        chosen = ((index, self._reading(index, everyone)) for index in indices)
        return {index: reading for index, reading in chosen if reading}

    @property
    def has_workers(self) -> bool:
        """Whether it has more than passing helpers: several children, one like itself, or a replaced one."""
        kinds = [
            kind_of(worker.member.process.name)
            for worker in self.workers.values()
            if worker.tracks["memory"].count >= _ESTABLISHED_SAMPLES
        ]
        like_parent = kind_of(self._parent.member.process.name) in kinds
        return len(kinds) > 1 or like_parent or bool(self._crashed) or not self._ended_kinds.isdisjoint(kinds)

    def is_replaceable(self, member: Member) -> bool:
        """Whether the service outlives this process: it has siblings, or workers have been replaced."""
        if member is self._parent.member:
            return False
        kind = kind_of(member.process.name)
        alike = sum(kind_of(worker.member.process.name) == kind for worker in self.workers.values())
        return alike > 1 or bool(self._crashed) or kind in self._recycling

    def _has_ended(self, worker: Worker) -> bool:
        """Else it has only left the tree."""
        process = worker.member.process
        try:
            self._table.probe.usage(process.pid)
            return not self._table.probe.identify(process.pid).same_as(process)
        except OSError as error:
            return isinstance(error, ProcessLookupError)

    def _account_for(self, ended: list[Worker], now: float) -> None:
        kinds = {kind_of(worker.member.process.name) for worker in (self._parent, *self.workers.values())}
        killed_for_memory = bool(ended) and self._oom.has_killed()
        # The OOM killer takes the largest first.
        for worker in sorted(ended, key=lambda worker: -worker.member.usage.data):
            member, exit = worker.member, worker.member.exit()
            index = worker.exhausted(exit)
            # A helper that is run now and then may fail without the service doing so.
            samples = max((track.count for track in worker.tracks.values()), default=0)
            serves = samples >= _ESTABLISHED_SAMPLES or kind_of(member.process.name) in kinds
            if samples >= _ESTABLISHED_SAMPLES and len(self._ended_kinds) < _MOST_KINDS:
                self._ended_kinds.add(kind_of(member.process.name))
            cause = "" if exit and not exit.failed else member.runtime_failure()
            if killed_for_memory and (exit is None or exit.killed):
                cause, killed_for_memory = OOM_CAUSE, False
            elif index and not cause:
                cause = f"{index} reached its limit"
            if serves and (cause or (exit and exit.fault)):
                how = [exit.cause] if exit and exit.failed and cause != OOM_CAUSE else []
                self._crash(worker, ", ".join(filter(None, [cause, *how])), exit.signal if exit else 0)
                self._remember_crash(worker, index or ("memory" if cause else ""))
            elif not (exit and exit.failed):
                self._note_recycling(worker, now)

    def _crash(self, worker: Worker, cause: str, signal: int) -> None:
        process = worker.member.process
        key = WORKER_KEY + self._table.probe.key(process)
        self.crashes.append(
            Ending(key, time.time(), "crash", f"worker {process.pid}: {cause}", worker.started, signal)
        )

    def _remember_crash(self, worker: Worker, index: str) -> None:
        """The next worker may go the same way. Without a known `index`, any that grew may show the limit."""
        if index:
            self._recycling.pop(kind_of(worker.member.process.name), None)
        for name, track in worker.tracks.items():
            suspect = name == index or (name == "memory" and index in _OF_MEMORY)
            if suspect or (not index and track.time_to(track.last) == 0):
                self._crashed.setdefault(name, deque(maxlen=8)).append((worker.started, track))

    def _note_recycling(self, worker: Worker, now: float) -> None:
        kind = kind_of(worker.member.process.name)
        levels = self._recycling[kind] = self._recycling.pop(kind, {})
        if len(self._recycling) > _MOST_KINDS:
            del self._recycling[next(iter(self._recycling))]
        for index, reading in worker.member.readings.items():
            if track := worker.tracks.get(index):
                levels.setdefault(index, Recycling()).add(track, reading.limit, now)

    def _is_recycled(self, worker: Worker, index: str) -> Recycling | None:
        if worker is self._parent or not self._recycling or index not in worker.member.readings:
            return None
        levels = self._recycling.get(kind_of(worker.member.process.name), {}).get(index)
        limit = worker.member.readings[index].limit
        return levels if levels and levels.expects(worker.tracks[index], limit) else None

    def _matters(self, worker: Worker, index: str) -> bool:
        """A new child may be a job that grows and ends. So it is judged only later, or when in danger."""
        track = worker.tracks[index]
        watched = track.time - self._parent.member.first_polled
        settled = track.duration >= min(watched / 4, _ESTABLISHED_SECONDS)
        return worker is self._parent or settled or index in self._crashed or worker.share(index) > 0.5

    def _reading(self, index: str, everyone: list[Worker]) -> Reading | None:
        judged, peak, growth = [], 0.0, 0.0
        for worker in everyone:
            if recycling := self._is_recycled(worker, index):
                peak, growth = max(peak, recycling.peak), max(growth, recycling.growth)
            elif index in worker.member.readings and self._matters(worker, index):
                judged.append(worker)
        judged = judged or [worker for worker in everyone if index in worker.member.readings]
        if not judged:
            return None
        fullest = max(judged, key=lambda worker: worker.share(index))
        chosen = _soonest(judged, fullest, index)
        reading, before = chosen.member.readings[index], self._reported.get(index, chosen)
        self._reported[index] = chosen
        # Only one worker that overtakes another leaves the readings a history that can be judged.
        if before is not chosen and (before not in judged or chosen is not fullest):
            self._spliced.add(index)
        parent = self._parent
        younger = chosen is not parent and (
            chosen.started > parent.started + _START_UP_SECONDS
            or chosen.member.first_polled > parent.member.first_polled + _START_UP_SECONDS
        )
        samples = self._samples(chosen, index) if younger or index in self._spliced else None
        added = max(growth, peak - reading.value)
        if chosen is parent and added > 0 and reading.limit is not None:
            # Its workers are forks, so what the parent leaks is added to what they reach.
            source = f"{reading.limit_source}, less what a worker adds before it is replaced"
            limit = max(reading.limit - added, reading.value)
            reading = replace(reading, limit=limit, limit_source=source, note=_RECYCLED_NOTE)
        return replace(reading, worker=chosen.member.process.pid if self.workers else None, samples=samples)

    def _samples(self, worker: Worker, index: str) -> Samples:
        """Its own history, after that of the workers that crashed before it."""
        lives = [(worker.started, worker.tracks[index])]
        if worker is not self._parent:
            lives[:0] = reversed([*_predecessors(self._crashed.get(index, ()), lives[0][1])])
        offset = time.time() - self._table.clock()
        times, values = lives[0][1].samples(offset)
        started, restarts, crashes = min(lives[0][0], times[0]), [], []
        for began, track in lives[1:]:
            more_times, more_values = track.samples(offset)
            gap = more_times[0] - times[-1]
            restarts.append(min(max(began, times[-1] + gap / 2), more_times[0]))
            crashes.append(times[-1] + min(gap / 4, track.duration / max(track.count, 1)))
            times, values = times + more_times, values + more_values
        return Samples(times, values, started, restarts, crashes)


def _soonest(workers: list[Worker], fullest: Worker, index: str) -> Worker:
    """The fullest, unless another is clearly going to reach its limit sooner."""
    if len(workers) == 1:
        return fullest
    other = min(workers, key=lambda worker: worker.time_left(index))
    left, of_fullest = other.time_left(index), fullest.time_left(index)
    if left == math.inf or 2 * left >= of_fullest:
        return fullest
    seen, fullest_seen = other.tracks[index].duration, fullest.tracks[index].duration
    if left > _HORIZON * seen and fullest.share(index) > 0.5:
        return fullest
    # A young worker that is warming up must not hide an old one that leaks.
    return other if 4 * seen >= fullest_seen or of_fullest > _HORIZON * fullest_seen else fullest


def _predecessors(crashed: Collection[tuple[float, Track]], track: Track) -> Iterator[tuple[float, Track]]:
    """Those that do not overlap in time, the latest first."""
    for started, earlier in reversed([*crashed]):
        if earlier.time < track.since:
            yield started, earlier
            track = earlier
