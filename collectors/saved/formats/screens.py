"""What `free`, `top -b`, `ps aux` and `nvidia-smi` print, round after round, whole or cut down by grep.

Their rows are known by their form, so that no header is needed and one loop may print several of them.
"""

import dataclasses
import re
from collections.abc import Iterator

import numpy as np

from collectors.saved.cells.names import Scale
from collectors.saved.cells.numbers import Numbers, stated_scale
from collectors.saved.errors import Source
from collectors.saved.formats.recorders import sheet_of
from collectors.saved.sheet import Sheet
from collectors.saved.table import Table, batches, gather
from collectors.saved.tables.stamps import stamped, time_alone
from collectors.saved.tables.tabular import tabular_sheet

_SIZE = r"\d{1,15}(?:[.,]\d{1,3})?(?:[kmgtKMGT]i?|B)?"
_SHARE = r"\d{1,5}(?:[.,]\d)?"
_TOP = re.compile(
    rf"(?<!\S)(\d{{1,8}}) +(\S+) +(?:rt|RT|-?\d+) +-?\d+ +({_SIZE}) +({_SIZE}) +({_SIZE}) +[A-Zt] +({_SHARE})"
    rf" +({_SHARE}) +\d[\d:.,]*[hdw]? +(?:[`|] *-? *)*(\S.*?) *$"
)
_PS = re.compile(
    rf"(?<!\S)(\S{{1,32}}) +(\d{{1,8}}) +({_SHARE}) +({_SHARE}) +(\d+) +(\d+) +(?:\?+|pts/\d+|tty\S*|s\d+)"
    r" +[A-Zt]\S{0,5} +\S+(?: \d\d)? +\d[\d:.-]+ +(?:[\\|_ ]+ )?(\S.*?) *$"
)
_PROCESSES = {
    _TOP: (
        "PID USER VIRT RES SHR %CPU %MEM COMMAND",
        "PID USER PR NI VIRT RES SHR S %CPU %MEM TIME+ COMMAND",
    ),
    _PS: ("USER PID %CPU %MEM VSZ RSS COMMAND", "USER PID %CPU %MEM VSZ RSS TTY STAT START TIME COMMAND"),
}
"""The columns that each pattern keeps, and the header under which it is right."""
_FREE = re.compile(
    rf"(?<!\S)(Mem|Swap|Speicher|Mem\.|Память|内存|交换)[:\uff1a]"
    rf"((?:[ \t]+{_SIZE}){{3}}(?:(?:[ \t]+{_SIZE}){{3,4}})?)\s*$"
)
_FREE_COLUMNS = ("total", "used", "free", "shared", "buff/cache", "available")
_TOP_MEMORY = re.compile(r"(?<!\S)(?:([KMGT]iB) )?(Mem|Swap) ?: +(\d[\d.,]*[kK]?[ +]+(?:total|used).*)")
_GPU = re.compile(r"\|[^|]{10,50}\| +(\d+) ?MiB / +(\d+) ?MiB +\|")
_PREAMBLE = re.compile(
    r"\s*(Tasks|Threads|%?Cpu\S{0,5} *|CPU|Load average|Total|Low|High|-/\+ buffers/cache):"
)
_HEAD = 200_000
_Rows = Iterator[tuple[int, str, re.Match[str]]]


def read(source: Source, text: str) -> tuple[list[Sheet], str] | None:
    """The sheets, and the text that is left when these tools' lines are emptied."""
    head = text[:_HEAD].split("\n")[:3000]
    headers = {" ".join(line.split()) for line in head if "PID" in line and "COMMAND" in line}
    patterns = [
        pattern
        for pattern, (_, header) in _PROCESSES.items()
        if not headers or any(found.endswith(header) for found in headers)
    ]
    # Searching is slow, and most files have no line with as many spaces as these tools print.
    spaced = [line for line in head if len(line) < 2000 and len(line.split()) > 3 and " grep " not in line]
    present = [one for one in (*patterns, _FREE, _TOP_MEMORY, _GPU) if any(map(one.search, spaced))]
    if not present:
        return None
    lines = text.split("\n")
    tools = {
        name: _processes(source, pattern, _taken(lines, pattern))
        for name, pattern in (("ps", _PS), ("top", _TOP))
        if pattern in present
    }
    if _FREE in present:
        tools["free"] = _free(source, _taken(lines, _FREE))
    elif _TOP_MEMORY in present:
        sheet = _top_memory(source, _taken(lines, _TOP_MEMORY))
        tools["top's summary"] = dataclasses.replace(sheet, usual=()) if tools or headers else sheet
    if _GPU in present:
        tools["nvidia-smi"] = _gpus(source, _taken(lines, _GPU))
    source.facts["format"] = " and ".join(sorted({name.removesuffix("'s summary") for name in tools}))
    left = "\n".join(line and ("" if _PREAMBLE.match(line) else line) for line in lines)
    return [tools[name] for name in sorted(tools)], "" if _GPU in present else _if_data(left)


def _taken(lines: list[str], pattern: re.Pattern[str]) -> _Rows:
    """The rows of one tool. Each line that is taken is emptied."""
    for row in stamped(lines, pattern):
        lines[row[0] - 1] = ""
        yield row


def _processes(source: Source, pattern: re.Pattern[str], rows: _Rows) -> Sheet:
    """Without the grep that picked the lines, and found itself among them."""
    cells = ((number, time, found.groups()) for number, time, found in rows if " grep " not in found[0])
    return sheet_of(_table(source, _PROCESSES[pattern][0].split(), cells))


def _if_data(text: str) -> str:
    head = text[:_HEAD].split("\n")
    return text if sum(bool(re.search(r"\d", line)) and not time_alone(line) for line in head) > 2 else ""


def _table(source: Source, names: list[str], rows: Iterator[tuple[int, str, tuple[str, ...]]]) -> Table:
    numbers: list[int] = []

    def cells() -> Iterator[list[str]]:
        for batch in batches(rows, len(names)):
            numbers.extend([number for number, _, _ in batch])
            yield [cell for _, time, row in batch for cell in (time, *row)]

    columns = gather(source, ["timestamp", *names], cells())
    return Table(source, columns if columns[0].sample else columns[1:], np.array(numbers, np.intp), " ")


def _memory_sheet(table: Table, scale: Scale) -> Sheet:
    """Memory in use, with the total as its limit. Swap is read when it is asked for."""
    labels = [column for column in table.columns if column.name == "name"]
    sheet = tabular_sheet(table, labels=labels, scale=lambda _: scale)
    subjects = [dataclasses.replace(one, usual=one.name != "Swap") for one in sheet.subjects]
    return _without_cache(table, dataclasses.replace(sheet, subjects=subjects, usual=["used"]))


def _free(source: Source, rows: _Rows) -> Sheet:
    def cells(found: re.Match[str]) -> tuple[str, ...]:
        sizes = found[2].split()
        sizes = [*sizes[:4], "", sizes[6]] if len(sizes) == 7 else sizes  # With -w the cache is two columns.
        return ("Swap" if found[1] in ("Swap", "交换") else "Mem", *sizes, "", "", "")[:7]

    table = _table(
        source, ["name", *_FREE_COLUMNS], ((number, time, cells(row)) for number, time, row in rows)
    )
    total = max(table.columns[-6].sample, key=len)
    if source.options.unit or not total.isdigit():
        return _memory_sheet(
            table, Scale("bytes") if not source.options.unit else stated_scale(source, Scale())
        )
    # A host has from 256 MiB to a few hundred GiB, and its bytes come in whole pages.
    size = int(total)
    unit = "GiB" if size < 230 else "MiB" if size < 230_000 else "KiB" if size % 4096 or size < 2e8 else "B"
    source.facts["unit"] = f"sizes taken as {unit} (else --unit)"
    return _memory_sheet(table, Scale("bytes", 1024.0 ** ("B", "KiB", "MiB", "GiB").index(unit)))


def _without_cache(table: Table, sheet: Sheet) -> Sheet:
    """Before 2014 `free` counted the cache as used, and ended its row with the buffers and the cache."""
    sizes = {measure.name: measure for measure in sheet.measures}
    if not set(_FREE_COLUMNS) <= sizes.keys():
        return sheet
    total, used, free, _, buffers, cache = (sizes[name].read().values for name in _FREE_COLUMNS)
    host = ~np.isnan(cache)
    # Today's used and free add up to the total only if nothing is cached, and then free is available.
    if not (np.isclose(used + free, total, rtol=0.005) & (np.abs(cache - free) > total / 200))[host].all():
        return sheet
    measure = dataclasses.replace(
        sizes["used"], read=lambda: Numbers(np.where(host, used - buffers - cache, used), "bytes")
    )
    return dataclasses.replace(sheet, measures=[measure, sizes["total"], sizes["free"]])


def _top_memory(source: Source, rows: _Rows) -> Sheet:
    def cells(found: re.Match[str]) -> tuple[str, ...]:
        sizes = {name: size for size, name in re.findall(r"(\d[\d.,]*[kK]?)[ +]+([a-z/]+)", found[3])}
        unit = found[1] or ""
        return found[2], *(
            f"{sizes[name]} {unit}".strip() if name in sizes else "" for name in _FREE_COLUMNS[:3]
        )

    names = ["name", *_FREE_COLUMNS[:3]]
    return _memory_sheet(_table(source, names, ((at, time, cells(row)) for at, time, row in rows)), Scale())


def _gpus(source: Source, rows: _Rows) -> Sheet:
    """The rows of one round are the GPUs in order."""

    def cells() -> Iterator[tuple[int, str, tuple[str, ...]]]:
        index, before = 0, None
        for number, time, found in rows:
            index, before = index + 1 if time == before else 0, time
            yield number, time, (f"GPU {index}", *found.groups())

    return sheet_of(_table(source, ["name", "memory.used [MiB]", "memory.total [MiB]"], cells()))
