"""Advice on saved files, by what each holds: series, lives or request counters."""

from collections.abc import Sequence
from dataclasses import replace

from advisor.cli.advise.counters import advise_counters, counters_in
from advisor.cli.advise.options import Columns
from advisor.cli.advise.series import advise_series
from advisor.cli.flags import Flags
from advisor.core import heap
from advisor.core.errors import InputError
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import plain
from advisor.output.terminal.output import note
from collectors.saved.options import ReadOptions
from collectors.saved.recording import Recording, read_file


def advise_files(
    paths: Sequence[str],
    reading: ReadOptions,
    columns: Columns,
    flags: Flags,
    *,
    age: float | None,
    charts: bool,
) -> list[TargetStatus]:
    with heap.in_bulk():
        recordings = [read_file(path, reading) for path in dict.fromkeys(paths)]
    if age is not None and not any(recording.lives for recording in recordings):
        raise InputError("--age needs a file of lives or of crash times.")
    _check_clock(recordings, columns, flags)
    rows, of_series, by_slowdown = [], [], flags.settings.rules.by_slowdown
    for recording in recordings:
        for line in recording.summary.splitlines():
            note(line)
        if recording.lives:
            from advisor.cli.advise.lives import advise_lives

            rows += [advise_lives(lives, flags, age, charts=charts) for lives in recording.lives]
            continue
        counters = counters_in(recording, columns, required=bool(by_slowdown))
        if "busy_seconds" in counters and (by_slowdown or columns != Columns() or not recording.series):
            rows += advise_counters(recording, counters, flags, charts=charts)
            if not (flags.limit or reading.columns):
                continue
        elif "busy_seconds" in counters:
            note(plain(f"{recording.name}: To judge its request counters, add --policy count or time."))
        of_series.append((recording, counters))
    if of_series:
        given = {name: value for name, value in flags.given.items() if not (by_slowdown and name == "policy")}
        rows += advise_series(of_series, replace(flags, given=given), charts=charts)
    return rows


def _check_clock(recordings: Sequence[Recording], columns: Columns, flags: Flags) -> None:
    settings = flags.settings
    if settings.clock in (None, "time") and settings.fails_when_idle:
        return
    for recording in recordings:
        of_lives = any(lives.work is not None or lives.busy is not None for lives in recording.lives)
        if of_lives or (not recording.lives and counters_in(recording, columns, required=False)):
            return
    raise InputError(
        "--clock and --no-fails-when-idle need the requests served or the time spent busy. "
        'Add a column "requests" or "busy_seconds".'
    )
