"""Tables whose header gives their recorder away: psrecord, perfmon, `docker stats`, sysstat and their kin."""

import dataclasses
import functools
import re
from collections.abc import Callable
from datetime import timedelta, timezone

import numpy as np

from collectors.saved.cells.names import UNSCALED, Scale, is_resource, scale_of_name, words
from collectors.saved.cells.numbers import is_number
from collectors.saved.cells.spellings import is_date
from collectors.saved.formats import tools
from collectors.saved.formats.sysstat import sysstat_sheet, without_kernel_threads
from collectors.saved.sheet import Sheet
from collectors.saved.table import Column, Table
from collectors.saved.tables.clock import find_clock
from collectors.saved.tables.subjects import is_life
from collectors.saved.tables.tabular import is_pair, tabular_sheet
from collectors.saved.tables.times import read_clock

_COUNTER = re.compile(r"(?:\\\\[^\\]+)?\\(?P<object>[^\\(]+)(?:\((?P<instance>.*)\))?\\(?P<counter>[^\\]+)")
_NO_READING = re.compile(r"^ *(?:-1(?:[.,]0+)?|[^\W\d].*\.\.\.) *$", re.MULTILINE)
_MOST_USUAL = 12
_FOREMOST = re.compile(
    r"(?i)(^|[._ ]|vm)rss(_\w*b\w*)?$|resident|working.?set|memavailable|heap.?(used|alloc(_bytes)?$)"
    r"|used_memory$|^anon$|total pss|sunreclaim|(^|[._ ])(threads|goroutines|fds)$"
    r"|memory_stats.usage|monit.memory"
)
"""What to read of a dump with dozens of figures, such as /proc/meminfo."""
_RESIDENT_COUNTERS = (
    "working set",
    "working set - private",
    "private bytes",
    "committed bytes",
    "available mbytes",
    "available kbytes",
    "available bytes",
)


def sheet_of(table: Table) -> Sheet:
    for recorder, read in _RECORDERS.items():
        if sheet := read(table):
            if recorder:
                table.source.facts["format"] = recorder
            return sheet
    sheet = tabular_sheet(table)
    return _narrowed(table, sheet) if table.logged else sheet


def _narrowed(table: Table, sheet: Sheet) -> Sheet:
    """A log speaks of much else. The usual measures are its resources, and what is logged along with them."""
    columns, usual = {column.name: column for column in table.columns}, [one.name for one in sheet.measures]
    resources = [name for name in usual if is_resource(name)]
    if resources and len(resources) < len(usual):
        rows = functools.reduce(np.logical_or, (columns[name].filled() for name in resources))
        usual = [name for name in usual if rows[columns[name].filled()].mean() > 0.5]
    if len(usual) > _MOST_USUAL:
        usual = [name for name in usual if _FOREMOST.search(name)] or resources
    return dataclasses.replace(sheet, usual=usual or [measure.name for measure in sheet.measures])


def _psrecord(table: Table) -> Sheet | None:
    real = table.named("real (mb)", "mem_real")
    if not (real and table.named("elapsed time", "elapsed_time")):
        return None

    def scale(name: str) -> Scale:
        return Scale("bytes", 2**20) if {"real", "virtual"}.intersection(words(name)) else scale_of_name(name)

    return dataclasses.replace(tabular_sheet(table, labels=[], scale=scale), usual=[real.name])


def _perfmon(table: Table) -> Sheet | None:
    """The header of the times gives the minutes by which local time lags UTC. Dates have the month first."""
    first = next((column for column in table.columns if column.name.upper().startswith("(PDH-")), None)
    if first is None:
        return None
    counters = [column for column in table.columns if column is not first]
    options = table.source.options
    bias = re.search(r"\((-?\d{1,3})\)$", first.name)
    zone = options.time_zone or (timezone(timedelta(minutes=-int(bias[1]))) if bias else None)
    day_first = options.day_first
    if day_first is None and not re.search(r"(?m)^ *(1[3-9]|[23]\d)[-/]|^ *\d\d?\.", first.text):
        day_first = False
    options = dataclasses.replace(options, time_zone=zone, day_first=day_first)
    if not any(column.mostly(lambda cell: "," in cell) for column in counters[:100]):
        options = dataclasses.replace(options, decimal=options.decimal or ".")
    table = dataclasses.replace(table, source=dataclasses.replace(table.source, options=options))
    # typeperf signs off with two lines of text, and writes -1 for a process that is not running.
    times = Column(first.name, re.sub(r"(?m)^[^\W\d].*", "", first.text))
    counters = [
        Column(one.name, _NO_READING.sub("", one.text)) if "-1" in one.text or "..." in one.text else one
        for one in counters
    ]
    table = dataclasses.replace(table, columns=[times, *counters])
    sheet = tabular_sheet(table, clock=read_clock(table, times), labels=[], scale=_counter_scale)
    return dataclasses.replace(sheet, usual=_resident([measure.name for measure in sheet.measures]))


def _counter_scale(name: str) -> Scale:
    counter = name.rpartition("\\")[2]
    if "working set" in counter.lower():
        return Scale("bytes")
    return UNSCALED if "/" in counter else dataclasses.replace(scale_of_name(counter), guessed="")


def _resident(names: list[str]) -> list[str]:
    """Of each process, the counter nearest to resident memory; without processes, the host's."""
    best: dict[str, str] = {}
    counters = [found for name in names if (found := _COUNTER.fullmatch(name))]
    for wanted in _RESIDENT_COUNTERS:
        for found in counters:
            if found["counter"].lower() == wanted:
                best.setdefault(found[0][: found.start("counter")], found[0])
    processes = [name for owner, name in best.items() if re.search(r"\((?!_total\)|idle\))", owner.lower())]
    return processes or list(best.values())


def _sysstat(table: Table) -> Sheet | None:
    """sadf's, pidstat's and ps's columns, also after a spreadsheet or a script has moved or cut some."""
    times = table.named("timestamp")
    if times and table.named("hostname") and table.named("interval"):
        return sysstat_sheet(table, read_clock(table, times))
    names = {column.name for column in table.columns}
    listing = table.separator == " " and "RSS" in names and bool(names & {"PID", "VSZ", "COMMAND", "CMD"})
    processes = table.named("rss") and (listing or table.named("%mem", "minflt/s"))
    if (table.source.options.unit and not listing) or not (processes or table.named("kbmemused")):
        return None
    if listing:
        table.source.facts["format"] = "ps"
    if processes and not listing and not table.named("minflt/s"):
        table.source.remark("unit", "read RSS as KiB, as ps prints it. If it is not, add --unit.")
    sheet, resident = sysstat_sheet(table, find_clock(table), edited=True), table.named("rss")
    return without_kernel_threads(sheet, resident) if listing and resident else sheet


def _kubectl(table: Table) -> Sheet | None:
    memory = table.named("memory(bytes)")
    if not (memory and table.named("cpu(cores)")):
        return None
    return dataclasses.replace(tabular_sheet(table), usual=[memory.name])


def _usage_alone(table: Table) -> Column | None:
    """Docker's memory, where a script has parted it from its limit but kept the other columns' names."""
    named = {"".join(words(column.name)): column for column in table.columns[:100]}
    shares = {"cpuperc", "cpu%", "cpupercent", "memperc", "mem%", "mempercent"}
    if not (named.keys() & shares and named.keys() & {"name", "container", "containername"}):
        return None

    def first(pattern: str) -> Column | None:
        return next((column for name, column in named.items() if re.fullmatch(pattern, name)), None)

    size = "(bytes|[kmg]i?b)"
    return first(f"mem(ory)?us(age|ed){size}?") or first(f"mem(ory)?{size}")


def _docker(table: Table) -> Sheet | None:
    """Memory is the first use-and-limit pair in binary units; network and disk follow in decimal ones."""
    pairs = [column for column in table.columns[:100] if column.mostly(is_pair)]
    named = [column for column in pairs if "mem" in column.name.lower()]
    memory = next(iter(named or [column for column in pairs if "iB" in column.sample[0]]), None)
    if (memory := memory or _usage_alone(table)) is None:
        return None
    hashes = [
        column for column in table.columns if column.mostly(re.compile("[0-9a-f]{12}|[0-9a-f]{64}").fullmatch)
    ]
    texts = [
        column
        for column in table.columns
        if column.sample
        and column not in [*pairs, *hashes]
        and not column.mostly(lambda cell: is_number(cell) or is_date(cell))
    ]
    names = [column for column in texts if {"name", "container"} & {*words(column.name)}] or texts
    if names and hashes and not is_life(hashes[0]):
        life = Column("container id", hashes[0].text)
        table = dataclasses.replace(
            table, columns=[life if column is hashes[0] else column for column in table.columns]
        )
        hashes = [life]
    labels = [*names[:1], *hashes[:1]] or None
    return dataclasses.replace(tabular_sheet(table, labels=labels), usual=[memory.name])


_RECORDERS: dict[str, Callable[[Table], Sheet | None]] = {
    "psrecord": _psrecord,
    "perfmon": _perfmon,
    "jstat": tools.jstat,
    "vmstat": tools.vmstat,
    "top": tools.top,
    "df": tools.df,
    "nvidia-smi": tools.nvidia_smi,
    "dotnet-counters": tools.dotnet_counters,
    "JMeter": tools.jmeter,
    "": _sysstat,
    "kubectl top": _kubectl,
    "docker stats": _docker,
}
