"""The limits that bind a process: its own, and those that it shares with others."""

from typing import NamedTuple

from collectors.cgroup.hierarchy import Cgroup
from collectors.process.probe import Credentials, Rlimits, Usage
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


def own_limits(
    table: ProcessTable, rlimits: Rlimits, credentials: Credentials, usage: Usage, descriptors: int
) -> OwnLimits:
    host = table.host_limits()
    return OwnLimits(
        least(
            _named(rlimits.descriptors, "its open-files limit (RLIMIT_NOFILE)"),
            host.files.limit_for(descriptors) if host.files and not credentials.privileged else None,
        ),
        least(
            _named(rlimits.address_space, "its address-space limit (RLIMIT_AS)"),
            _named(credentials.addressable, "all that a 32-bit process can address"),
        ),
        least(
            _named(rlimits.data_segment, "its data limit (RLIMIT_DATA)"),
            host.commit.limit_for(usage.data_segment) if host.commit else None,
        ),
        host.mappings,
    )


def memory_limit(
    table: ProcessTable, pid: int, group: Cgroup | None, memory: float, swapped: float
) -> Limit | None:
    """The level that a service, now at `memory`, can reach in its cgroups and on the host."""
    limit = min((room.limit_for(memory, swapped) for room in table.rooms("memory", group)), default=None)
    return limit._replace(doubt=_HIDDEN_CGROUP) if limit and table.probe.hides_cgroup(pid, group) else limit


def task_limit_in(
    table: ProcessTable, group: Cgroup | None, most: int | None, user: int | None, tasks: int
) -> Limit | None:
    """The same for its tasks. With all the others of its `user`, they may be no more than `most`."""
    limit = min((room.limit_for(tasks) for room in table.rooms("pids", group)), default=None)
    if not most or user is None:
        return limit
    # Counting a user's tasks reads every process. That is not needed while the whole host has few.
    on_host = max((room.used for room in table.rooms("pids", None)), default=most)
    matters = on_host > _NEGLIGIBLE * most and not (limit and limit.level < most - on_host)
    room = Room(most, table.tasks_of(user) if matters else tasks, "its user's task limit (RLIMIT_NPROC)")
    return least(limit, room.limit_for(tasks))


def task_limit(table: ProcessTable, pid: int, rlimits: Rlimits, tasks: int) -> Limit | None:
    """The same, for the cgroup and the user of process `pid`."""
    group, user = table.probe.cgroups(pid).get("pids"), table.probe.credentials(pid).user
    return task_limit_in(table, group, rlimits.threads, user, tasks)


def least(one: Limit | None, other: Limit | None) -> Limit | None:
    """The lower of two, with the doubt of either."""
    if one is None or other is None:
        return one or other
    return min(one, other)._replace(doubt=one.doubt or other.doubt)


def _named(level: int | None, source: str) -> Limit | None:
    return Limit(level, source) if level else None
