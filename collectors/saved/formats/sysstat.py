"""What the columns of sar, sadf and pidstat mean, in whichever layout they came."""

import dataclasses
import re
from collections.abc import Collection, Sequence

import numpy as np

from collectors.saved.cells.names import UNSCALED, Scale
from collectors.saved.errors import Source
from collectors.saved.sheet import Sheet
from collectors.saved.table import Column, Table
from collectors.saved.tables.tabular import tabular_sheet
from collectors.saved.tables.times import Clock

Header = tuple[str, ...]

_RESIDENT = {"rss", "kbmemused"}
_DEVICES = {
    "cpu",
    "iface",
    "dev",
    "tty",
    "intr",
    "filesystem",
    "mountpoint",
    "fchost",
    "bat",
    "fan",
    "device",
}
_NOT_MEASURES = {"interval", "uid", "tid", "cpu"}
_COUNTS = {"threads", "fd-nr", "file-nr", "inode-nr", "plist-sz", "totsck", "tcpsck", "iused", "ifree"}


def sysstat_sheet(
    table: Table, clock: Clock | None, restarts: Sequence[float] = (), *, edited: bool = False
) -> Sheet:
    """In a table that was `edited`, any column may be what tells the series apart."""
    table = without_arguments(table)
    named = {"command", "pid", "tgid"} if table.named("pid", "tgid") else {"hostname", *_DEVICES}
    if table.named("kbmemused"):
        named = {"hostname"}  # With sadf -h, the CPU's columns share its rows.
    labels = [column for column in table.columns if column.name.lower() in named]
    sheet = tabular_sheet(table, clock=clock, labels=None if edited else labels, scale=_scale)
    measures = [measure for measure in sheet.measures if measure.name.lower() not in _NOT_MEASURES]
    usual = [measure.name for measure in measures if measure.name.lower() in _RESIDENT]
    return dataclasses.replace(sheet, measures=measures, usual=usual, restarts=restarts)


def without_arguments(table: Table) -> Table:
    """Command lines are cut to the program's name, since arguments may hold secrets."""
    columns = [
        Column(column.name, re.sub(r"(?m)^ *(\S*/)?(\S+) .*", r"\2", column.text))
        if column.name.lower() in ("command", "cmd", "args") and " " in column.text
        else column
        for column in table.columns
    ]
    return dataclasses.replace(table, columns=columns)


def without_kernel_threads(sheet: Sheet, resident: Column) -> Sheet:
    """They have no memory of their own."""
    sizes, codes = resident.factors
    holds = np.array([bool(size.strip("0.,kmg ")) for size in sizes])[codes]
    return dataclasses.replace(sheet, subjects=[one for one in sheet.subjects if holds[one.rows].any()])


def _scale(name: str) -> Scale:
    name = name.lower()
    if name in ("rss", "vsz", "stksize", "stkref") or re.fullmatch("[km]b[a-z]+", name):
        return Scale("bytes", 2**20 if name.startswith("mb") else 2**10)
    if name.startswith("%"):
        return Scale("percent")
    return Scale("count") if name in _COUNTS else UNSCALED


def wanted(source: Source, headers: Collection[Header]) -> list[Header]:
    """Of a report's many sections, those worth reading. One with a column for each CPU is not."""
    regular = [header for header in headers if not header[-1].endswith("*")]
    asked = {name.lower() for name in source.options.columns} or _RESIDENT
    if not asked <= {name.lower() for header in regular for name in header} and source.options.columns:
        return regular
    return [header for header in regular if asked.intersection(map(str.lower, header))] or regular
