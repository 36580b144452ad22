"""Advice on the series in saved files."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.analysis.analyse import analyse
from advisor.analysis.history import history_of
from advisor.analysis.method import Index, Subject
from advisor.cli.flags import Flags
from advisor.core import wording
from advisor.core.errors import BAD_INPUT, InputError
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import plain
from advisor.output.terminal.progress import progress
from collectors.base import Reading
from collectors.saved.recording import Recording
from collectors.series import Series


@dataclass(frozen=True)
class _Asked:
    target: str
    series: Series
    index: str = ""
    started: float | None = None
    notes: tuple[str, ...] = ()
    gone: bool = False


def advise_series(recordings: Sequence[Recording], flags: Flags, *, charts: bool) -> list[TargetStatus]:
    """A name that several files use gets each file's own in front."""
    found = [(recording.name, one) for recording in recordings for one in recording.gauges()]
    uses = Counter(series.name for _, series in found)
    ends = dict(sorted((path, float(series.times[-1])) for path, series in found))
    asked = [
        _until(
            _Asked(series.name if uses[series.name] == 1 else f"{path}: {series.name}", series), ends[path]
        )
        for path, series in found
    ]
    return _advise(asked, flags, charts)


def _until(asked: _Asked, end: float) -> _Asked:
    """Marked as gone if it is silent at its file's `end` for far longer than it ever was."""
    times = asked.series.times
    silence = end - float(times[-1])
    if len(times) < 2 or silence <= 10 * wording.MINUTE or silence <= 5 * np.diff(times).max():
        return asked
    note = f"Its samples stop {wording.span(silence)} before the file does, so it has probably ended."
    return replace(asked, gone=True, notes=(note,))


def _advise(asked: Sequence[_Asked], flags: Flags, charts: bool) -> list[TargetStatus]:
    limited = _takes_limit(asked, flags)
    rows = []
    with progress("Advising", len(asked)) as show:
        for done, (one, takes) in enumerate(zip(asked, limited, strict=True)):
            rows.append(
                _row(one, flags if takes else replace(flags, limit=None), len(asked) if charts else 0)
            )
            show(done + 1)
    return rows


def _takes_limit(asked: Sequence[_Asked], flags: Flags) -> list[bool]:
    """One `--limit` cannot suit bytes and percent, or memory used and free: it goes to those that it fits."""
    if (limit := flags.limit) is None:
        return [False] * len(asked)
    mismatches = [limit.mismatch(one.series, flags.falls(one.series)) for one in asked]
    if all(mismatches):
        raise InputError(mismatches[0])
    if any(one.index == "memory" for one in asked):
        if mismatches[0]:
            raise InputError(mismatches[0] + " For another index, add --column.")
        return [one.index == "memory" for one in asked]
    fits = [not mismatch for mismatch in mismatches]
    rising = [fit and not flags.falls(one.series) for one, fit in zip(asked, fits, strict=True)]
    return rising if any(rising) else fits


def _row(asked: _Asked, flags: Flags, charts_among: int) -> TargetStatus:
    series, settings = asked.series, flags.for_series(asked.series)
    settings.check()
    history = replace(history_of(series), started=asked.started)
    source = "" if flags.limit else series.limit_source
    reading = Reading(float(series.values[-1]), settings.unit, settings.limit, source)  # type: ignore[arg-type]
    subject = Subject(
        now=history.end,
        indices={asked.index: Index(history, reading, settings.lower_is_worse)},
        charts_among=charts_among,
        dated=series.dated,
    )
    try:
        (result,) = analyse(subject, settings, strict=True)
    except BAD_INPUT as error:
        raise InputError(f"{plain(asked.target)}: {error}") from error
    return TargetStatus(
        name=asked.target,
        indices=[replace(result.status, notes=asked.notes)],
        labels=series.labels,
        risk=settings.risk,
        dated=series.dated,
        current=series.dated and not asked.gone and is_current(series),
        gone=asked.gone,
    )


def is_current(series: Series) -> bool:
    """A week's history still speaks for the service a day later; that of last year does not."""
    lag = time.time() - series.times[-1]
    return bool(-wording.DAY < lag <= max(wording.HOUR, (series.times[-1] - series.times[0]) / 4))
