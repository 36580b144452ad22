"""Memory and tasks of a control group, such as a container's, and the limits of its processes."""

import contextlib
import os
import time
from pathlib import Path

from collectors.base import CollectorError, Diagnosis, Ending, Observation, Run
from collectors.cgroup.hierarchy import Cgroup
from collectors.cgroup.meter import Meter
from collectors.process.finders import live
from collectors.process.life import Life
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
        self._oldest: Life | None = None

    def collect(self) -> Observation:
        group, oldest = self._group("memory"), self._oldest
        try:
            return self._observe(group)
        except OSError as error:
            # A file of a group that is being removed gives ENODEV.
            if not group.directory.is_dir():
                return self._down(
                    f"The cgroup {self._path} does not exist.", self._meter.final_crashes(oldest)
                )
            if not isinstance(error, FileNotFoundError):
                raise CollectorError(f"{error.filename or group.directory}: {error.strerror}.") from None
            raise CollectorError(
                f"{group.directory} has no memory.stat. Name a cgroup, and enable the memory "
                "controller in its parent's cgroup.subtree_control."
            ) from None

    def diagnose(self, index: str) -> Diagnosis | None:
        oldest = self._oldest
        return oldest.diagnose(index) if oldest else None

    def _observe(self, group: Cgroup) -> Observation:
        group.directory.stat()
        members, before = group.members(), self._oldest
        base = self._life(group, members)
        endings = self._meter.crashes(group.oom_kills())
        if not endings and not self._meter.follows(base):
            endings = self._meter.final_crashes(before)
        if base is None:
            return self._down(f"No process runs in the cgroup {self._path}.", endings)
        run, oldest = self._meter.follow(base), self._oldest
        readings, unavailable = self._meter.measure(group, self._group("pids"), oldest, members or ())
        unavailable.pop("descriptors", None)  # A group can be watched without privileges.
        endings += oldest.worker_crashes() if oldest else []
        return Observation(readings, unavailable, run, endings=endings, pids=oldest.pids if oldest else ())

    def _down(self, why: str, endings: list[Ending]) -> Observation:
        self._meter.run = self._oldest = None
        return Observation(down=why, endings=endings)

    def _group(self, controller: str) -> Cgroup:
        mounts = self._table.probe.mounts
        self._is_directory = self._is_directory or os.path.exists(self._path / "memory.stat")  # noqa: PTH110
        if self._is_directory:
            return mounts.beside(self._path, controller)
        return mounts.find(str(self._path), controller) or Cgroup(self._path, controller)

    def _life(self, group: Cgroup, members: set[int] | None) -> Run | None:
        """None if the group is empty."""
        if members == set():
            return None
        present = self._visible({self._oldest.process.pid}) if self._oldest else []
        if not (present and self._oldest and present[0].same_as(self._oldest.process)):
            oldest = min(self._visible(members or set()), key=lambda one: (one.start, one.pid), default=None)
            self._oldest = Life(self._table, oldest) if oldest else None
        if self._oldest:
            return self._oldest.run
        # Its processes are in another pid namespace, but a restart makes the directory anew.
        status = group.directory.stat()
        return Run(
            f"{self._table.probe.boot().key}:cgroup:{status.st_ino}", min(status.st_ctime, time.time())
        )

    def _visible(self, pids: set[int]) -> list[Process]:
        found = []
        for pid in pids:
            with contextlib.suppress(PermissionError):
                found.append(live(self._table, pid))
        return [process for process in found if process]
