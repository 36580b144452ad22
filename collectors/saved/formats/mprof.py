"""memory_profiler's `mprof run`: MiB and then Unix time, for a command and its children, run after run."""

import re
from functools import partial

import numpy as np

from collectors.saved.cells.numbers import Numbers, floats
from collectors.saved.errors import Source
from collectors.saved.sheet import Measure, Sheet, Subject
from collectors.saved.table import factorize, groups

_NUMBER = r"-?\d{1,20}(?:\.\d{1,20})?"
_SAMPLE = re.compile(
    rf"^[ \t]*(?:MEM|CHLD[ \t]+(\d+))[ \t]+({_NUMBER})[ \t]+(\d{{9,10}}(?:\.\d+)?)[ \t]*$",
    re.MULTILINE | re.IGNORECASE,
)
_RUN = re.compile(r"^CMDLINE[ \t]*(.*)", re.MULTILINE | re.IGNORECASE)


def read(source: Source, text: str) -> list[Sheet] | None:
    if not _SAMPLE.search(text, 0, 100_000):
        return None
    source.facts.update({"format": "mprof", "clock": "Unix times"})
    parts = ["", *_RUN.split(text)]
    sheets = []
    for run, (command, body) in enumerate(zip(parts[::2], parts[1::2], strict=True), start=1):
        if not (samples := _SAMPLE.findall(body)):
            continue
        mebibytes, times = (floats("\n".join([sample[field] for sample in samples])) for field in (1, 2))
        # It writes -1 for a process that is gone.
        values = np.where(mebibytes < 0, np.nan, mebibytes * 2**20)
        children, codes = factorize([sample[0] for sample in samples])
        subjects = [
            Subject(
                f"{_program(command)} child {child}".strip() if child else _program(command), rows, str(run)
            )
            for child, rows in zip(children, groups(codes), strict=True)
        ]
        measure = Measure("memory", partial(Numbers, values, "bytes"))
        sheets.append(Sheet(times=times, measures=[measure], subjects=subjects, usual=["memory"]))
    _report_damage(source, text, sum(len(sheet.times) for sheet in sheets))
    return sheets


def _program(command: str) -> str:
    """The program or script alone: its arguments may hold secrets."""
    words = [re.split(r"[/\\]", word)[-1] for word in command.split() if not word.startswith("-")]
    interpreted = (
        len(words) > 1 and re.fullmatch(r"(python|pypy)[\d.]*(\.exe)?", words[0]) and " -c " not in command
    )
    return words[1] if interpreted else "".join(words[:1])


def _report_damage(source: Source, text: str, read: int) -> None:
    written = sum(text.count("\n" + tag) + text.startswith(tag) for tag in ("MEM", "CHLD"))
    if written > read:
        lines = enumerate(text.split("\n"), start=1)
        first = next(
            number for number, line in lines if line.startswith(("MEM", "CHLD")) and not _SAMPLE.match(line)
        )
        source.skip(
            "the sample is damaged",
            first,
            written - read,
            written,
            'A sample reads "MEM 101.25 1767225600.0".',
        )
