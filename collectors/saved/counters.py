"""Telling counters, whose growth is not aging, from gauges: a counter is named like one, and only rises."""

import re

import numpy as np

from collectors.saved.cells.names import is_resource, without_unit, words
from collectors.saved.table import Floats

_FLOW = re.compile(
    r"\b(reads?|writes?|written|sent|received|recv|rx|tx|io|transferred|transmit|receive|faults?|flt|minflt"
    r"|majflt|pgfault|pgmajfault|mallocs|frees|allocations|lookups|switches|collections|created|started"
    r"|cumulative|served|handled|processed|completed|ygc|ygct|fgc|fgct|cgc|cgct|gct|uptime|elapsed"
    r"|total alloc\w*|alloc\w* bytes total|gc (count|time|runs|cycles)|num (forced )?gc|cpu (time|seconds))\b"
)
"""These count even beside the name of a resource: "disk_read_bytes", "threads_started"."""
_COUNTED = re.compile(
    r"\b(i|n|no|nr|num|iter|iters|iterations?|steps?|epochs?|rounds?|cycles?|loops?|ticks?|seq|sequence"
    r"|samples?|batch|batches|frames?|episodes?|runs?|counter|req|reqs|requests?|queries|calls|hits|misses"
    r"|errors|ops|operations|transactions|commits|messages|events|packets|jobs|tokens|restarts|gcs?"
    r"|time|runtime|age|seconds|secs|minutes|hours|utime|stime|usec)\b|\w (total|sum)$"
)
_GAUGE = re.compile(
    r"\b(open|active|pending|queued?|waiting|flight|inflight|live|current|size|length|depth|backlog|cached?"
    r"|sessions|listeners|timers|latency|duration|response|lag|delay|pause|avg|mean|median|p|max|per|rate)\b"
)
_NEVER_A_FLOW = re.compile(r"/ ?s|\b(per|rate|latency|queue|buffers?|pending|rss|resident|used|usage|size)\b")
_HOST = re.compile(r"[a-z\d]+(-[a-z\d]+)+")
"""The name of a service or a host, such as "read-replica", says nothing of what was measured."""
_CPU_TIME = re.compile(r"\bcpu\b.*\b(total|time|seconds|usec)\b|\busage usec\b")
_FEWEST = 3


def is_counter(name: str, unit: str, times: Floats, values: Floats) -> bool:
    """Whether the series only rises, but for resets, and is named like a count of events or of time."""
    steps = np.diff(values)
    resets = (steps < 0) & (values[1:] < values[:-1] / 2)
    if len(values) < _FEWEST or (steps < 0).sum() > resets.sum() or resets.sum() > len(steps) / 5:
        return False
    if _is_a_clock(times, values):
        return True
    bare = without_unit(re.sub(r"\{.*", "", name))
    said = "" if _HOST.fullmatch(bare) else " ".join(words(bare))
    if unit == "percent":
        return False
    if _CPU_TIME.search(f"{said} {unit}") or (
        _FLOW.search(said) and not _NEVER_A_FLOW.search(f"{name} {said}")
    ):
        return True
    gauge = is_resource(bare) or _GAUGE.search(said) or unit == "bytes"
    return bool(not gauge and (steps > 0).any() and _COUNTED.search(said))


def _is_a_clock(times: Floats, values: Floats) -> bool:
    """The times once more, as Unix seconds or milliseconds, perhaps in another zone."""
    offsets = (values / parts - times for parts in (1, 1000) if abs(values[0] / parts - times[0]) < 86_400)
    return times[0] > 6e8 and any(np.ptp(offset) <= min(3601, np.ptp(times) / 10) for offset in offsets)
