"""Advice on the series in saved files."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from advisor.analysis.analyse import analyse
from advisor.analysis.history import history_of
from advisor.analysis.method import Index, Subject
from advisor.cli.flags import Flags
from advisor.core import wording
from advisor.core.advice import Advice
from advisor.core.errors import BAD_INPUT, InputError
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.core.wording import plain
from advisor.output.terminal.output import note
from advisor.output.terminal.progress import progress
from collectors.base import Reading
from collectors.saved.cells.names import is_resource
from collectors.saved.errors import listed
from collectors.saved.recording import Recording
from collectors.series import Series


@dataclass(frozen=True)
class _Asked:
    target: str
    series: Series
    index: str = ""
    notes: tuple[str, ...] = ()
    gone: bool = False
    counters: Mapping[str, Series] = field(default_factory=dict)


def advise_series(
    recordings: Sequence[tuple[Recording, Mapping[str, Series]]], flags: Flags, *, charts: bool
) -> list[TargetStatus]:
    """Each recording comes with its request counters. A name that files share gets the file's in front."""
    found = [(recording.name, one) for recording, _ in recordings for one in recording.gauges()]
    counters = {recording.name: own for recording, own in recordings}
    uses = Counter(series.name for _, series in found)
    ends = dict(sorted((path, float(series.times[-1])) for path, series in found))
    asked = []
    for path, series in found:
        target, index = _names(series)
        one = _Asked(
            target if uses[series.name] == 1 else f"{path}: {target}", series, index, counters=counters[path]
        )
        asked.append(_until(one, ends[path]))
    return _advise(asked, flags, charts)


def _names(series: Series) -> tuple[str, str]:
    """The target and the index. Only the advisor's own export tells them apart."""
    target, index = (series.labels.get(label, "") for label in ("target", "index"))
    return (target, index) if series.name == f"{target} {index}" else (series.name, "")


def _until(asked: _Asked, end: float) -> _Asked:
    """Marked as gone if it is silent at its file's `end` for far longer than it ever was."""
    times = asked.series.times
    silence = end - float(times[-1])
    if len(times) < 2 or silence <= 10 * wording.MINUTE or silence <= 5 * np.diff(times).max():
        return asked
    note = f"Its samples stop {wording.span(silence)} before the file does, so it has probably ended."
    return replace(asked, gone=True, notes=(note,))


def _advise(asked: Sequence[_Asked], flags: Flags, charts: bool) -> list[TargetStatus]:
    limited = _limited([one.series for one in asked], flags)
    rows = []
    with progress("Advising", len(asked)) as show:
        for done, one in enumerate(asked, 1):
            own = flags if id(one.series) in limited else replace(flags, limit=None)
            rows.append(_row(one, own, len(asked) if charts else 0))
            show(done)
    return rows


def _limited(found: Sequence[Series], flags: Flags) -> set[int]:
    """The ids of the series that `--limit` suits, as it cannot suit bytes and percent, or used and free."""
    if (limit := flags.limit) is None:
        return set()
    gauges = [one for one in found if not one.counter] or found
    suited = [one for one in gauges if not limit.mismatch(one, flags.falls(one))]
    if not suited:
        sized = [one for one in gauges if is_resource(one.name) and not one.unit] or gauges
        raise InputError(limit.mismatch(sized[0], flags.falls(sized[0])))
    suited = [one for one in suited if not flags.falls(one)] or suited
    if within := [one for one in suited if not limit.is_always_passed(one, flags.falls(one))]:
        # A service that is over the limit keeps it. A column such as the virtual size does not.
        suited = [one for one in suited if one.labels or any(one is other for other in within)]
    elif flags.falls(suited[0]) and flags.lower_is_worse is None:
        raise InputError(
            f"{plain(suited[0].name)} falls, so --limit is the least that may remain, and every sample is "
            f"under {limit.text}. Give a lower limit, such as 0. If it is right, add --lower-is-worse."
        )
    else:
        note(
            f"Every sample of {_listed(suited)} is beyond --limit {limit.text}. Check the limit and the unit."
        )
    limited = {id(one) for one in suited}
    if others := [one for one in gauges if id(one) not in limited]:
        note(f"--limit {limit.text} applies to {_listed(suited)}, and not to {_listed(others)}.")
    if limit.unit and (bare := [one for one in suited if not one.unit]):
        note(f"Took {_listed(bare)} to be in {limit.unit}, like --limit. If that is wrong, add --unit.")
    return limited


def _listed(found: Sequence[Series]) -> str:
    return listed([one.name for one in found], 4)


def _row(asked: _Asked, flags: Flags, charts_among: int) -> TargetStatus:
    series, settings = asked.series, flags.for_series(asked.series)
    settings.check()
    history = history_of(series)
    source = "" if flags.limit else series.limit_source
    reading = Reading(float(series.values[-1]), settings.unit, settings.limit, source)  # type: ignore[arg-type]
    crash_on = "floor" if series.collected and "crash_on" not in flags.given else None
    subject = Subject(
        now=history.end,
        indices={asked.index: Index(history, reading, settings.lower_is_worse, crash_on)},
        counters={role: history_of(one) for role, one in asked.counters.items()},
        charts_among=charts_among,
        dated=series.dated,
    )
    try:
        # With a limit, a counter is what the user has chosen to watch.
        ignored = series.counter and not flags.limit
        status = _of_counter(asked, reading) if ignored else analyse(subject, settings, strict=True)[0].status
    except BAD_INPUT as error:
        raise InputError(f"{plain(asked.target)}: {error}") from error
    return TargetStatus(
        name=asked.target,
        indices=[replace(status, notes=(*status.notes, *asked.notes))],
        labels=series.labels,
        risk=settings.risk,
        dated=series.dated,
        current=series.dated and not asked.gone and is_current(series),
        gone=asked.gone,
    )


def _of_counter(asked: _Asked, reading: Reading) -> IndexStatus:
    times = asked.series.times
    reason = "This is a counter, so its growth is not aging. To watch it all the same, give --limit."
    advice = Advice(verdict="stable", reason=reason, level=reading.value, limit=None, growth_per_second=0.0)
    return IndexStatus(asked.index, reading, advice=advice, as_of=float(times[-1]), samples=len(times))


def is_current(series: Series) -> bool:
    """A week's history still speaks for the service a day later; that of last year does not."""
    lag = time.time() - series.times[-1]
    return bool(-wording.DAY < lag <= max(wording.HOUR, (series.times[-1] - series.times[0]) / 4))
