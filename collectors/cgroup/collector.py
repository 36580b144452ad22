"""Memory and tasks of a control group, such as a container's."""

import contextlib
import os
import time
from pathlib import Path

from collectors.base import OOM_CAUSE, CollectorError, Ending, Observation, Run
from collectors.cgroup.hierarchy import Cgroup
from collectors.cgroup.meter import Meter
from collectors.process.finders import live
from collectors.process.probe import Process
from collectors.process.table import ProcessTable, host_table


class CgroupCollector:
    """A life lasts as long as the group's oldest process, or until an OOM kill.

    `path` is the group's directory, or its name as /proc/PID/cgroup gives it.
    """

    indices = ("memory", "tasks")

    def __init__(self, path: str | Path, *, table: ProcessTable | None = None) -> None:
        self._path = Path(path)
        self._is_directory = self._path.is_relative_to("/sys")
        self._table = table or host_table()
        self._meter = Meter(self._table)
        self._oldest: Process | None = None
        self._kills_above: tuple[Cgroup, int] | None = None

    def collect(self) -> Observation:
        group = self._group("memory")
        try:
            return self._observe(group)
        except FileNotFoundError:
            if not group.directory.is_dir():
                return self._down(f"The cgroup {self._path} does not exist.", self._killed_with_its_group())
            raise CollectorError(
                f"{group.directory} has no memory.stat. Name a cgroup, and enable the memory "
                "controller in its parent's cgroup.subtree_control."
            ) from None
        except OSError as error:
            raise CollectorError(f"{error.filename or group.directory}: {error.strerror}.") from None

    def _observe(self, group: Cgroup) -> Observation:
        group.directory.stat()
        base = self._life(group)
        endings = self._meter.crashes(group.oom_kills())
        above = group.parent()
        kills = above.oom_kills() if above else None
        self._kills_above = (above, kills) if above and kills is not None else None
        if base is None:
            return self._down(f"No process runs in the cgroup {self._path}.", endings)
        run = self._meter.follow(base)
        readings = {"memory": self._meter.memory(group)}
        if tasks := self._meter.tasks(self._group("pids")):
            readings["tasks"] = tasks
        return Observation(readings, run=run, endings=endings)

    def _down(self, why: str, endings: list[Ending]) -> Observation:
        self._meter.run = None
        return Observation(down=why, endings=endings)

    def _group(self, controller: str) -> Cgroup:
        mounts = self._table.probe.mounts
        self._is_directory = self._is_directory or os.path.exists(self._path / "memory.stat")  # noqa: PTH110
        if self._is_directory:
            return mounts.beside(self._path, controller)
        return mounts.find(str(self._path), controller) or Cgroup(self._path, controller)

    def _life(self, group: Cgroup) -> Run | None:
        """None if the group is empty."""
        probe = self._table.probe
        present = self._oldest and live(self._table, self._oldest.pid)
        if not (present and self._oldest and present.same_as(self._oldest)):
            members = group.members()
            if members == set():
                return None
            self._oldest = min(
                self._visible(members or set()), key=lambda one: (one.start, one.pid), default=None
            )
        if self._oldest:
            return Run(probe.key(self._oldest), probe.started(self._oldest))
        # Its processes are in another pid namespace, but a restart makes the directory anew.
        status = group.directory.stat()
        return Run(f"{probe.boot().key}:cgroup:{status.st_ino}", min(status.st_ctime, time.time()))

    def _visible(self, pids: set[int]) -> list[Process]:
        found = []
        for pid in pids:
            with contextlib.suppress(PermissionError):
                found.append(live(self._table, pid))
        return [process for process in found if process]

    def _killed_with_its_group(self) -> list[Ending]:
        """A runtime removes the group of a container that was killed, but its parent keeps the count."""
        if self._meter.run and self._kills_above:
            above, before = self._kills_above
            if (above.oom_kills() or 0) > before:
                return [Ending(self._meter.run.key, time.time(), "crash", OOM_CAUSE)]
        return []
