"""Where a control group's files are."""

from collections.abc import Mapping
from functools import cached_property, lru_cache
from pathlib import Path

from collectors import kernel
from collectors.cgroup.hierarchy import Cgroup


class Mounts:
    """The mounted hierarchies, from a `mountinfo` file."""

    def __init__(self, mountinfo: str = "/proc/self/mountinfo") -> None:
        self._mountinfo = mountinfo
        self.of_process = lru_cache(maxsize=1024)(self._of_process)

    def find(self, path: str, controller: str) -> Cgroup | None:
        """The group that /proc/PID/cgroup or systemd calls `path`, whether or not it exists."""
        mount = self._mounts.get(controller) or self._mounts.get("")
        if mount is None or ".." in path.split("/"):  # ".." leads out of this cgroup namespace.
            return None
        top, directory = mount
        below = f"/{path.strip('/')}/".removeprefix(f"{top.rstrip('/')}/")
        return Cgroup(Path(directory, below.strip("/")), controller)

    def _of_process(self, membership: str) -> Mapping[str, Cgroup]:
        """The "memory" and "pids" groups of a process whose /proc/PID/cgroup reads `membership`."""
        groups = {}
        for line in membership.splitlines():
            listed, _, path = line.partition(":")[2].partition(":")
            for controller in ("memory", "pids"):
                wanted = controller if controller in self._mounts else ""
                if wanted in listed.split(",") and (group := self.find(path, controller)):
                    groups[controller] = group
        return groups

    def beside(self, directory: Path, controller: str) -> Cgroup:
        """The group at `directory`, or its namesake if `controller` has a hierarchy of its own."""
        for _, mounted in sorted(self._mounts.values(), key=lambda mount: -len(mount[1])):
            if directory.is_relative_to(mounted):
                if found := self.find(str(directory.relative_to(mounted)), controller):
                    return found
                break
        return Cgroup(directory, controller)

    @cached_property
    def _mounts(self) -> Mapping[str, tuple[str, str]]:
        """Each controller's topmost visible group and its directory. "" stands for version 2."""
        mounts: dict[str, tuple[str, str]] = {}
        for mount in kernel.mounts(self._mountinfo):
            for controller in {"cgroup": mount.options, "cgroup2": [""]}.get(mount.kind, ()):
                mounts.setdefault(controller, (mount.top, mount.place))
        return mounts
