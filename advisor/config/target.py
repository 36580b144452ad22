"""`[targets.NAME]`: where a service is read, and how it is advised."""

import contextlib
import re
from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, StrictBool

from advisor.config.action import Action
from advisor.config.advice import AdviceKeys, policy_in
from advisor.config.fields import Command, Conflicts, FilePath, Name, Section, Size, unknown
from advisor.core.snapshot import AGE, SERVICE_RATE
from collectors import host
from collectors.endpoint import EndpointCollector, preset_indices
from collectors.errors import SourceError
from collectors.process import collector as process
from collectors.process.finders import ByPattern
from collectors.selector import Selector
from collectors.systemd.collector import UnitCollector

_GROUP = (
    "memory",
    "tasks",
    "tmpfs",
    *(index for index in process.INDICES if index not in ("memory", "threads")),
)
INDICES = {
    "pidfile": process.INDICES,
    "process": process.INDICES,
    "unit": _GROUP,
    "cgroup": _GROUP,
    "path": ("size",),
    "filesystem": ("space", "inodes"),
    "host": host.INDICES,
    "command": ("value",),
    "endpoint": preset_indices(None),
}
"""Each source, with the indices that it can read."""

_RESERVED = {
    **INDICES,
    **dict.fromkeys(("pidfile", "process"), ("memory", "descriptors", "threads", "address_space")),
    "unit": ("memory", "tasks", "descriptors"),
    "cgroup": ("memory", "tasks"),
    "host": ("memory", "swap"),
    "endpoint": (),
}
"""The names that a gauge cannot have. It takes the place of any other index of its name."""
_NEEDS_COUNTERS = "This needs `endpoint`, and `counters` with requests and busy_seconds."
_BESIDE = ("command", "endpoint")


def _accepted_by(reader: Callable[[str], object]) -> AfterValidator:
    """Leaves it to the code that will use a value to say what is wrong with it."""

    def check(text: str) -> str:
        reader(text)
        return text

    return AfterValidator(check)


_Selector = Annotated[str, _accepted_by(Selector.parse)]


class Counters(Section):
    requests: _Selector
    busy_seconds: _Selector
    in_flight: _Selector | None = None


class Target(AdviceKeys):
    pidfile: FilePath | None = None
    process: Annotated[Name, _accepted_by(ByPattern)] | None = None
    unit: Annotated[Name, _accepted_by(UnitCollector)] | None = None
    cgroup: Name | None = None
    path: FilePath | None = None
    filesystem: FilePath | None = None
    host: Literal[True] | None = None
    command: Command | None = None
    endpoint: Annotated[str, _accepted_by(EndpointCollector)] | None = None

    children: StrictBool = True
    preset: Annotated[str, _accepted_by(preset_indices)] | None = None
    gauges: dict[Name, _Selector] = Field(default_factory=dict)
    gauge_limits: dict[str, _Selector] = Field(default_factory=dict)
    counters: Counters | None = None
    limits: dict[str, Size] = Field(default_factory=dict)

    group: Name = ""
    action: Action | None = None

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        yield from super().conflicts(table)
        yield from _source_conflicts(table)
        yield from _index_conflicts(table)
        yield from _policy_conflicts(table)

    def falls(self, index: str) -> bool:
        """Whether lower is worse for this index. The built-in ones all rise."""
        return self.lower_is_worse and (index in self.gauges or index in INDICES["command"])


def _keys(table: Mapping[str, Any], key: str) -> list[str]:
    return list(table[key]) if isinstance(table.get(key), Mapping) else []


def _source_conflicts(table: Mapping[str, Any]) -> Conflicts:
    sources = [key for key in INDICES if key in table]
    if not sources:
        yield "", f"Say what to watch, with one of: {', '.join(INDICES)}."
    if len(rivals := [key for key in sources if key not in _BESIDE]) > 1:
        yield "", f"{' and '.join(rivals)} each name a service. Keep one, or make a target for each."
    for key in ("preset", "gauges", "gauge_limits", "counters"):
        if key in table and "endpoint" not in table:
            yield key, "This needs `endpoint`, the URL of the service's own metrics."
    if "children" in table and not {"pidfile", "process"} & set(table):
        yield "children", "This applies only to `pidfile` and `process`."
    if table.get("lower_is_worse") is True and not {"command", "gauges"} & set(table):
        yield "lower_is_worse", "This applies only to indices from `command` or `gauges`."


def _standard_indices(table: Mapping[str, Any]) -> list[str]:
    """Those that its endpoint may give without gauges."""
    if "preset" in table:
        with contextlib.suppress(SourceError):  # The key's own check reports that.
            return list(preset_indices(str(table["preset"])))
    elif "endpoint" not in table or _keys(table, "gauges") or "counters" in table:
        return []
    return list(INDICES["endpoint"])


def _index_conflicts(table: Mapping[str, Any]) -> Conflicts:
    gauges = _keys(table, "gauges")
    built_in = [index for key in INDICES if key in table and key != "endpoint" for index in INDICES[key]]
    standard = _standard_indices(table)
    for index in gauges:
        if index in (AGE, SERVICE_RATE) or any(index in _RESERVED[key] for key in INDICES if key in table):
            yield f"gauges.{index}", "The target already has an index of this name. Choose another."
    for key, names in (("limits", built_in + standard + gauges), ("gauge_limits", standard + gauges)):
        known = list(dict.fromkeys(names))
        for index in _keys(table, key):
            if index not in known and INDICES.keys() & table.keys():
                yield f"{key}.{index}", unknown("index", index, known or ["none"])
    for index in _keys(table, "limits"):
        limit = str(table["limits"][index])
        if table.get("lower_is_worse") is not True and re.fullmatch(r"\s*(-.*|[0.]+\s*[a-zA-Z]*)", limit):
            yield f"limits.{index}", "This must be more than zero. Leave it out to have the limit found."


def _policy_conflicts(table: Mapping[str, Any]) -> Conflicts:
    queue = policy_in(table).by_slowdown
    if queue and "counters" not in table:
        yield "policy", _NEEDS_COUNTERS
    elif queue and queue.waits_for_idle and "in_flight" not in _keys(table, "counters"):
        yield "policy", "This needs counters.in_flight, to find a quiet moment."
    by_work = {
        "clock": table.get("clock") in ("busy", "work"),
        "fails_when_idle": table.get("fails_when_idle") is False,
    }
    for key in (key for key, needs in by_work.items() if needs and "counters" not in table):
        yield key, _NEEDS_COUNTERS
    if "filesystem" in table and "action" in table:
        yield "action", "A restart frees no file system. Watch the service's own files with `path`."
