"""What the columns of jstat, vmstat, top and other tools mean. Any other table gives None."""

import dataclasses
from collections.abc import Callable, Collection
from functools import partial

import numpy as np

from collectors.saved.cells.names import UNSCALED, Scale, is_resource, scale_of_name, words
from collectors.saved.cells.numbers import Numbers, read_numbers, stated_scale
from collectors.saved.formats.sysstat import without_arguments, without_kernel_threads
from collectors.saved.sheet import Measure, Sheet
from collectors.saved.table import Column, Table, with_options
from collectors.saved.tables.clock import find_clock
from collectors.saved.tables.tabular import tabular_sheet

_KIB = Scale("bytes", 1024.0)
_FEWEST_OLD_COLLECTIONS = 8


def _has(table: Table, *names: str) -> bool:
    return all(table.named(name) for name in names)


def _without(table: Table, *names: str) -> Table:
    return dataclasses.replace(table, columns=[one for one in table.columns if one.name.lower() not in names])


def _scales(table: Table, sizes: Collection[str], unit: Scale = _KIB) -> Callable[[str], Scale]:
    """The `sizes` are in the tool's default unit, unless the user names another."""
    stated = stated_scale(table.source, UNSCALED) if table.source.options.unit else unit
    return lambda name: stated if name.lower() in sizes else scale_of_name(name)


def jstat(table: Table) -> Sheet | None:
    """The old generation. Where the file shows enough collections of it, only its size after each."""
    old = table.named("ou") or table.named("o")
    if not (old and _has(table, "ygc", "fgc")):
        return None
    table = with_options(table, time_unit="s")
    sizes = {f"{space}{kind}" for space in ("s0", "s1", "e", "o", "m", "p", "ccs") for kind in "cu"}
    shares, in_kib = {"s0", "s1", "e", "o", "m", "p", "ccs"}, _scales(table, sizes)
    sheet = tabular_sheet(
        table, labels=[], scale=lambda name: Scale("percent") if name.lower() in shares else in_kib(name)
    )
    measures = {measure.name.lower(): measure for measure in sheet.measures}
    if old.name.lower() not in measures or "fgc" not in measures:
        return None
    used = measures[old.name.lower()]
    collected = np.append(False, np.diff(measures["fgc"].read().values) > 0)

    sawtooth = bool(collected.sum() < _FEWEST_OLD_COLLECTIONS)

    def heap() -> Numbers:
        numbers = used.read()
        if not sawtooth:
            return dataclasses.replace(numbers, values=np.where(collected, numbers.values, np.nan))
        return numbers

    name = "old generation"
    if capacity := measures.get("oc"):
        usual = Measure(name, heap, capacity.read, capacity.name, collected=sawtooth)
    else:
        full = Numbers(np.full(len(table), 100.0), "percent")
        usual = Measure(name, heap, lambda: full, collected=sawtooth)
    return dataclasses.replace(sheet, measures=[usual, *sheet.measures], usual=[name])


def vmstat(table: Table) -> Sheet | None:
    """Free memory falls on any host as the cache fills, so the usual series adds the cache to it."""
    if not _has(table, "swpd", "free", "si", "so"):
        return None
    if not table.source.options.unit:
        table.source.facts["unit"] = "memory taken as KiB (after vmstat -S M, add --unit MiB)"
    scale = _scales(table, {"swpd", "free", "buff", "cache", "inact", "active"})
    sheet = tabular_sheet(table, labels=[], scale=scale)
    parts = [one for one in sheet.measures if one.name.lower() in ("free", "buff", "cache", "inact")]
    if not parts:
        return None
    name = "available (" + " + ".join(part.name for part in parts) + ")"
    available = Measure(
        name, lambda: Numbers(np.sum([part.read().values for part in parts], axis=0), "bytes")
    )
    return dataclasses.replace(sheet, measures=[available, *sheet.measures], usual=[name])


def top(table: Table) -> Sheet | None:
    """The resident memory of each process."""
    resident = table.named("res")
    if not (resident and _has(table, "pid") and table.named("virt", "shr", "%mem")):
        return None
    table = without_arguments(_without(table, "time+", "pr", "ni"))
    labels = [column for column in table.columns if column.name.lower() in ("pid", "command")]
    scale = _scales(table, {"virt", "res", "shr", "swap", "data", "code", "used"})
    sheet = tabular_sheet(table, labels=labels, scale=scale)
    return dataclasses.replace(without_kernel_threads(sheet, resident), usual=[resident.name])


def df(table: Table) -> Sheet | None:
    """What is available runs out before what is used reaches the size, since some blocks are reserved."""
    left = table.named("avail", "available", "ifree")
    if not (left and _has(table, "filesystem") and table.named("use%", "capacity", "iuse%")):
        return None
    blocks = next((one.name for one in table.columns if one.name.endswith("-blocks")), "1K-blocks")
    unit = {"1M": 2.0**20, "1G": 2.0**30, "1B": 1.0, "512": 512.0}.get(blocks.partition("-")[0], 1024.0)
    scale = _scales(table, {blocks.lower(), "size", "used", "avail", "available"}, Scale("bytes", unit))
    mounts = [column for column in table.columns if column.name.lower().startswith("mounted")]
    return dataclasses.replace(tabular_sheet(table, labels=mounts or None, scale=scale), usual=[left.name])


def nvidia_smi(table: Table) -> Sheet | None:
    used = next(
        (one for one in table.columns if one.name.startswith(("memory.used [", "used_gpu_memory ["))), None
    )
    return dataclasses.replace(tabular_sheet(table), usual=[used.name]) if used else None


def dotnet_counters(table: Table) -> Sheet | None:
    """Its MB is a million bytes. Of its dozens of counters, the sizes and counts that can pile up."""
    name, kind = table.named("counter name", "name"), table.named("counter type", "countertype")
    if not (name and kind and _has(table, "provider")):
        return None
    metric = Column("metric", name.text)
    tags = [column for column in table.columns if column.name == "tags"]
    table = dataclasses.replace(table, columns=[metric if one is name else one for one in table.columns])
    sheet, kinds = tabular_sheet(table, labels=[metric, *tags]), np.array(kind.cells())
    subjects = [
        dataclasses.replace(
            one,
            scale=Scale("bytes", 1e6) if "(MB)" in one.name else one.scale,
            usual=kinds[one.rows][0] != "Rate"
            and "%" not in one.name
            and (is_resource(one.name) or bool({"size", "timers", "assemblies"} & {*words(one.name)})),
        )
        for one in sheet.subjects
    ]
    return dataclasses.replace(sheet, subjects=subjects)


def jmeter(table: Table) -> Sheet | None:
    """The column "elapsed" is in milliseconds, but the PerfMon plugin stores thousandths there."""
    elapsed, label, code = table.named("elapsed"), table.named("label"), table.named("responsecode")
    if not (elapsed and label and code):
        return None
    sheet = tabular_sheet(table, clock=find_clock(table), labels=[label])
    timed = bool(code.sample)
    read = partial(read_numbers, table, elapsed, Scale("seconds" if timed else "", 0.001))
    value = Measure("response time" if timed else "value", read)
    return dataclasses.replace(sheet, measures=[value, *sheet.measures], usual=[value.name])
