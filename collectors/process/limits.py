"""The limits that bind a process: its own, and those that it shares with others."""

from typing import NamedTuple

from collectors.process.probe import Rlimits, Usage
from collectors.process.table import ProcessTable
from collectors.room import Limit, Room

_HIDDEN_CGROUP = (
    "Its cgroup cannot be seen from where the advisor runs, so a limit on that is unknown. "
    "Let the advisor see the host's /sys/fs/cgroup and cgroup namespace, or set limits.memory."
)
_NEGLIGIBLE = 0.02


class OwnLimits(NamedTuple):
    """Those that each process has to itself."""

    descriptors: Limit | None = None
    address_space: Limit | None = None
    data_segment: Limit | None = None
    mappings: Limit | None = None


def own_limits(table: ProcessTable, rlimits: Rlimits, usage: Usage, descriptors: int) -> OwnLimits:
    host = table.host_limits()
    return OwnLimits(
        least(
            _named(rlimits.descriptors, "its open-files limit (RLIMIT_NOFILE)"),
            host.files.limit_for(descriptors) if host.files and not rlimits.privileged else None,
        ),
        least(
            _named(rlimits.address_space, "its address-space limit (RLIMIT_AS)"),
            _named(rlimits.addressable, "all that a 32-bit process can address"),
        ),
        least(
            _named(rlimits.data_segment, "its data limit (RLIMIT_DATA)"),
            host.commit.limit_for(usage.data_segment) if host.commit else None,
        ),
        host.mappings,
    )


def memory_limit(table: ProcessTable, pid: int, memory: float, swapped: float) -> Limit | None:
    """The level that a service, now at `memory`, can reach in its cgroups and on the host."""
    rooms = table.rooms("memory", table.probe.cgroups(pid).get("memory"))
    limit = min((room.limit_for(memory, swapped) for room in rooms), default=None)
    return limit._replace(doubt=_HIDDEN_CGROUP) if limit and table.probe.hides_cgroup(pid) else limit


def task_limit(table: ProcessTable, pid: int, rlimits: Rlimits, tasks: int) -> Limit | None:
    """The same for its tasks, which also count against its user's limit with all the user's others."""
    rooms = table.rooms("pids", table.probe.cgroups(pid).get("pids"))
    limit = min((room.limit_for(tasks) for room in rooms), default=None)
    if not rlimits.threads:
        return limit
    # Counting a user's tasks reads every process. That is not needed while the whole host has few.
    on_host = max((room.used for room in table.rooms("pids", None)), default=rlimits.threads)
    matters = on_host > _NEGLIGIBLE * rlimits.threads and not (
        limit and limit.level < rlimits.threads - on_host
    )
    used = table.tasks_of(rlimits.user) if matters and rlimits.user is not None else tasks
    return least(limit, Room(rlimits.threads, used, "its user's task limit (RLIMIT_NPROC)").limit_for(tasks))


def least(one: Limit | None, other: Limit | None) -> Limit | None:
    """The lower of two, with the doubt of either."""
    if one is None or other is None:
        return one or other
    return min(one, other)._replace(doubt=one.doubt or other.doubt)


def _named(level: int | None, source: str) -> Limit | None:
    return Limit(level, source) if level else None
