"""The GC logs of the JVM, Go and Node, as the heap after each collection."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from collectors.saved.cells.numbers import Numbers
from collectors.saved.errors import Source
from collectors.saved.sheet import Measure, Sheet
from collectors.saved.table import Column, Floats, Table
from collectors.saved.tables.times import read_clock
from collectors.units import BYTES

_SIZE = r"\d{1,15}(?:[.,]\d{1,6})?[BKMG]"
_JVM = re.compile(
    rf"(?:(?<=[^:] )|(?<=Heap: )){_SIZE}(?:\([\d.,]{{1,20}}[BKMG%]\))?->(?P<after>{_SIZE})"
    rf"\((?:(?P<capacity>{_SIZE})|\d+%)\)"
)
"""The whole heap. The figures of one generation follow its name and a colon."""
_GO = re.compile(r"gc \d+ @(?P<uptime>\d+\.\d+)s .* \d+->\d+->(?P<after>\d{1,12} M)B")
_NODE = re.compile(
    r"(?P<uptime>\d{1,12})(?P<ms> ms): (?:Scavenge|Mark|Minor)[^>]{1,80}"
    r"-> (?P<after>\d{1,9}\.\d) \([\d.]+\) MB"
)
_FORMATS = {_JVM: "JVM GC log", _GO: "Go GC trace", _NODE: "Node GC trace"}
_DATE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d[.,]\d{3}[-+]\d{4}")
_UPTIME = re.compile(r"(?:^|: )(\d{1,12}[.,]\d{3}): |\[ *(\d{1,12}[.,]\d{3})s *\]|\[ *(\d{1,11})ms *\]")
_NO_COLLECTION = re.compile(
    r"Pause (?:Remark|Cleanup)|GC cleanup|Concurrent (?!cleanup)|Generation|\) [yYO]: "
)
"""These report a size, but the young garbage is still in it."""
_OLD = re.compile(
    r"Full(?! (?:GC )?\(Metadata)|[Mm]ixed|Garbage Collection|Major|"
    r"Concurrent cleanup|CMS-concurrent-sweep|Mark-|gc \d+ @"
)
_MOST = re.compile(r"(?:Max Capacity: |MaxHeapSize=|-Xmx)(\d{1,15}[kKmMgG]?)")
_CYCLE = re.compile(r" GC\(\d+\) ")


class _Collection(NamedTuple):
    line: int
    date: str
    uptime: float
    after: float
    capacity: float
    old: bool


def read(source: Source, text: str) -> list[Sheet] | None:
    head = [line[:2000] for line in text[:500_000].split("\n") if "->" in line]
    pattern = next((pattern for pattern in _FORMATS if any(map(pattern.search, head))), None)
    if pattern is None or not (found := list(_collections(text, pattern))):
        return None
    source.facts["format"] = _FORMATS[pattern]
    if not (old := bool(_OLD.search(text))):
        source.remark(
            "young", "the log has no full or mixed collection, so part of any growth may be garbage."
        )
    times, dated, restarts = _times(source, found)
    heap = Numbers(np.array([one.after for one in found]), "bytes")
    limits = Numbers(np.full(len(found), _limit(source, text, found)), "bytes")
    # Garbage piles up through the young collections until an old one. Otherwise each size is the floor.
    sawtooth = old and 2 * sum(one.old for one in found) < len(found)
    measure = Measure("heap after collection", lambda: heap, lambda: limits, collected=sawtooth)
    return [Sheet(times=times, dated=dated, measures=[measure], restarts=restarts)]


def _bytes(size: str | None) -> float:
    """A size without a letter is Node's, in MiB."""
    if not size:
        return math.nan
    return float(size.rstrip("BKMG ").replace(",", ".")) * BYTES.get(size[-1].lower(), 2**20)


def _collections(text: str, pattern: re.Pattern[str]) -> Iterator[_Collection]:
    """The last size of each cycle. In Java 8 the sizes may stand some lines below their time."""
    date, uptime, cycle, held = "", math.nan, "", None
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole[:2000]
        if found := _DATE.search(line, 0, 100):
            date = found[0]
        if found := _UPTIME.search(line, 0, 100):
            uptime = float((found[1] or found[2] or found[3]).replace(",", ".")) / (1000 if found[3] else 1)
        start = max(line.find("->") - 40, 0) if pattern is _JVM else 0
        if "->" not in line or not (found := pattern.search(line, start)) or _NO_COLLECTION.search(line):
            continue
        said = found.groupdict()
        if "uptime" in said:
            uptime = float(said["uptime"]) / (1000 if "ms" in said else 1)
        before, cycle = cycle, "".join(_CYCLE.findall(line))
        if held and (not cycle or cycle != before):
            yield held
        held = _Collection(
            number, date, uptime, _bytes(said["after"]), _bytes(said.get("capacity")), bool(_OLD.search(line))
        )
    if held:
        yield held


def _times(source: Source, found: list[_Collection]) -> tuple[Floats, bool, list[float]]:
    """The times, whether they are dates, and where a new JVM began."""
    uptimes = np.array([one.uptime for one in found])
    if found[-1].date:
        column = Column("timestamp", "\n".join(one.date for one in found))
        table = Table(source, [column], np.array([one.line for one in found]), headed=False)
        times = read_clock(table, column).times
        starts = np.flatnonzero(np.diff(uptimes) < -1) + 1
        return times, True, [float(at) for at in times[starts] if not math.isnan(at)]
    if np.isnan(uptimes).all():
        raise source.error(
            "the GC log has no times. Start Java with -Xlog:gc:gc.log, or -XX:+PrintGCDateStamps."
        )
    source.facts["clock"] = "times from the start of the process"
    return uptimes, False, []


def _limit(source: Source, text: str, found: list[_Collection]) -> float:
    """The stated maximum. The size in brackets is what the JVM has claimed, and it may claim more."""
    if stated := _MOST.findall(text):
        most: str = stated[-1].upper()
        return float(most) if most.isdigit() else _bytes(most)
    capacities = np.array([one.capacity for one in found])
    if np.ptp(capacities) < capacities[-1] / 20:
        source.remark("limit", "took the heap's steady capacity as its limit. If -Xmx is more, add --limit.")
        return float(capacities.max())
    return math.nan
