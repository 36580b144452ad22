"""sadf's layouts: -d, with a header for each section; -p, with a value to a line; and -j."""

import dataclasses
import re
from collections import defaultdict
from typing import Any

import numpy as np

from collectors.saved.errors import Source
from collectors.saved.formats.sysstat import Header, sysstat_sheet, wanted
from collectors.saved.sheet import Sheet
from collectors.saved.table import Column, Table, cell_of, gather
from collectors.saved.tables.delimited import read_table
from collectors.saved.tables.times import read_clock

_HEADER = re.compile(r'^"?#? *"?hostname\W{1,4}interval\W{1,4}timestamp\W.*', re.MULTILINE | re.IGNORECASE)
_EVENT = re.compile(r'[,;\t]"? ?(LINUX-RESTART|COM )', re.IGNORECASE)
_NO_INTERVAL = re.compile(r"-1\D")
_VALUE = re.compile(r"^(\S+)\t\d+\t(\d[^\t\n]{8,30})\t(\S+)\t([%A-Za-z]\S*)\t(-?\d[\d.,]*)$", re.MULTILINE)
_RESTART = re.compile(r'-1"?[,;\t] ?"?(\d[^,;\t"\n]{8,30})"?[,;\t] ?"?LINUX-RESTART', re.IGNORECASE)


def read(source: Source, text: str) -> list[Sheet] | None:
    if _HEADER.search(text, 0, 20_000):
        tables = _sectioned(source, text)
    elif _VALUE.search(text, 0, 2000):
        tables = _listed(source, text)
    else:
        return None
    source.facts["format"] = "sadf"
    reboots = _RESTART.findall(text) if "LINUX-RESTART" in text else []
    times = Table(source, [Column("timestamp", "\n".join(reboots))], np.ones(len(reboots), np.intp))
    restarts = read_clock(times, times.columns[0]).times.tolist() if reboots else []
    return [
        sysstat_sheet(table, read_clock(table, table.columns[2]), restarts)
        for table in tables
        if len(table.columns) > 2
    ]


def _sectioned(source: Source, text: str) -> list[Table]:
    lower = text.lower()
    if lower.count("hostname") == 1 and not any(mark in lower for mark in ("restart", "com ", "[...]")):
        return [read_table(source, text)]
    sections: dict[Header, dict[int, str]] = {}
    lines: dict[int, str] = {}
    for number, line in enumerate(text.split("\n"), start=1):
        if line[:1] in '#"hH' and _HEADER.match(line):
            line = line.replace("[...]", "")
            lines = sections.setdefault(tuple(re.findall(r'[^,;\t" ]+', line)), {number: line})
        elif line and not (_NO_INTERVAL.search(line) and _EVENT.search(line)):
            lines[number] = line
    ending = "\n" if text.endswith("\n") else ""
    tables = []
    for header in wanted(source, sections):
        if len(lines := sections[header]) > 1:
            table = read_table(source, "\n".join(lines.values()) + ending)
            tables.append(dataclasses.replace(table, lines=np.array(list(lines))[table.lines - 1]))
    return tables


def _listed(source: Source, text: str) -> list[Table]:
    fields: dict[Header, list[str]] = defaultdict(list)
    for host, time, device, field, value in _VALUE.findall(text):
        fields[field,] += host, "" if device == "-" else device, time, value
    return [
        _table(source, ["hostname", "device", "timestamp", *field], fields[field])
        for field in wanted(source, fields)
    ]


def from_json(source: Source, report: Any) -> list[Sheet]:
    """The memory section, under the names that the other layouts give its fields."""
    fields: dict[str, list[str]] = defaultdict(list)
    for host in report["hosts"]:
        for sample in filter(None, host["statistics"]):
            when = sample["timestamp"]
            zone = when.get("tz") or ("UTC" if when.get("utc") else "")
            for key, value in sample.get("memory", {}).items():
                name = "%" + key.removesuffix("-percent") if key.endswith("-percent") else "kb" + key
                fields[name] += map(
                    cell_of, (host["nodename"], "", f"{when['date']} {when['time']} {zone}", value)
                )
    tables = [
        _table(source, ["hostname", "device", "timestamp", name], cells) for name, cells in fields.items()
    ]
    return [sysstat_sheet(table, read_clock(table, table.columns[2])) for table in tables]


def _table(source: Source, header: list[str], cells: list[str]) -> Table:
    return Table(source, gather(source, header, [cells]), np.zeros(len(cells) // len(header), np.intp))
