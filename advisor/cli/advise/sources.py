"""Findings from files, from a running process and from Prometheus."""

import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.analysis.trend.assess import assess
from advisor.cli.prometheus_options import PrometheusOptions
from advisor.cli.question import Terms, history_of
from advisor.core import heap, wording
from advisor.core.errors import InputError
from advisor.core.wording import plain
from advisor.output.finding import Finding
from advisor.output.terminal.advice import urgency
from advisor.output.terminal.progress import progress
from collectors.saved.options import ReadOptions
from collectors.saved.text import name_of
from collectors.saved.traces import read_series
from collectors.series import Series

_SPARK_POINTS = 48


@dataclass(frozen=True)
class _Asked:
    target: str
    series: Series
    index: str = ""
    started: float | None = None
    notes: tuple[str, ...] = ()
    gone: bool = False


def from_files(paths: Sequence[str], reading: ReadOptions, terms: Terms, *, charts: bool) -> list[Finding]:
    """Most urgent first. A name that several files use gets each file's own in front."""
    with heap.in_bulk():
        found = [(name_of(path), one) for path in dict.fromkeys(paths) for one in read_series(path, reading)]
    uses = Counter(series.name for _, series in found)
    ends = dict(sorted((path, float(series.times[-1])) for path, series in found))
    asked = [
        _until(
            _Asked(series.name if uses[series.name] == 1 else f"{path}: {series.name}", series), ends[path]
        )
        for path, series in found
    ]
    return _advise(asked, terms, charts)


def _until(asked: _Asked, end: float) -> _Asked:
    """Marked as gone if it is silent at its file's `end` for far longer than it ever was."""
    times = asked.series.times
    silence = end - float(times[-1])
    if len(times) < 2 or silence <= 10 * wording.MINUTE or silence <= 5 * np.diff(times).max():
        return asked
    note = f"Its samples stop {wording.span(silence)} before the file does, so it has probably ended."
    return replace(asked, gone=True, notes=(note,))


def from_process(
    pid: int, seconds: float, reading: ReadOptions, terms: Terms, *, charts: bool
) -> list[Finding]:
    """Where several indices are read, `--limit` is the memory's."""
    from advisor.cli.advise.watching import watch

    seen = watch(pid, seconds, reading.sample_every, reading.columns)
    asked = [
        _Asked(seen.name, series, series.name, seen.started, seen.notes[series.name])
        for series in seen.series
    ]
    findings = _advise(asked, terms, charts)
    return [replace(finding, current=not seen.ended) for finding in findings]


def from_prometheus(server: PrometheusOptions, terms: Terms, *, charts: bool) -> list[Finding]:
    from advisor.cli.advise.prometheus import advise_prometheus

    return [
        Finding(
            target=one.target,
            index=one.index,
            advice=one.advice,
            as_of=one.as_of,
            samples=one.samples,
            last_value=one.last_value,
            unit=one.unit,
            labels=one.labels,
            limit_source=one.limit_source,
            lower_is_worse=one.lower_is_worse,
            current=not one.ended and time.time() - one.as_of < wording.DAY,
            gone=one.ended,
            notes=one.notes,
            spark=one.spark,
            charts=one.charts,
        )
        for one in advise_prometheus(server, terms, charts=charts)
    ]


def _advise(asked: Sequence[_Asked], terms: Terms, charts: bool) -> list[Finding]:
    limited = _takes_limit(asked, terms)
    findings = []
    with progress("Advising", len(asked)) as show:
        for done, (one, takes) in enumerate(zip(asked, limited, strict=True)):
            findings.append(
                _finding(one, terms if takes else replace(terms, limit=None), len(asked) if charts else 0)
            )
            show(done + 1)
    return sorted(findings, key=lambda finding: (finding.gone, urgency(finding.advice)))


def _takes_limit(asked: Sequence[_Asked], terms: Terms) -> list[bool]:
    """One `--limit` cannot suit bytes and percent, or memory used and free: it goes to those that it fits."""
    if (limit := terms.limit) is None:
        return [False] * len(asked)
    mismatches = [limit.mismatch(one.series, terms.falls(one.series)) for one in asked]
    if all(mismatches):
        raise InputError(mismatches[0])
    if any(one.index == "memory" for one in asked):
        if mismatches[0]:
            raise InputError(mismatches[0] + " For another index, add --column.")
        return [one.index == "memory" for one in asked]
    fits = [not mismatch for mismatch in mismatches]
    rising = [fit and not terms.falls(one.series) for one, fit in zip(asked, fits, strict=True)]
    return rising if any(rising) else fits


def _finding(asked: _Asked, terms: Terms, charts_among: int) -> Finding:
    series = asked.series
    history, question = replace(history_of(series), started=asked.started), terms.question(series)
    try:
        assessment = assess(history, question)
    except ValueError as error:
        raise InputError(f"{plain(asked.target)}: {error}") from error
    finding = Finding(
        target=asked.target,
        index=asked.index,
        advice=assessment.advice,
        as_of=assessment.as_of,
        samples=len(series.times),
        last_value=float(series.values[-1]),
        unit=question.unit,
        labels=series.labels,
        limit_source="" if terms.limit else series.limit_source,
        lower_is_worse=question.lower_is_worse,
        dated=series.dated,
        current=series.dated and not asked.gone and _is_current(series),
        gone=asked.gone,
        notes=asked.notes,
        spark=_peaks(series),
    )
    if not charts_among:
        return finding
    from advisor.output.page.forecast import draw

    return replace(
        finding, charts=draw(history, question, assessment, among=charts_among, dated=series.dated)
    )


def _is_current(series: Series) -> bool:
    """A week's history still speaks for the service a day later; that of last year does not."""
    lag = time.time() - series.times[-1]
    return bool(-wording.DAY < lag <= max(wording.HOUR, (series.times[-1] - series.times[0]) / 4))


def _peaks(series: Series) -> list[float]:
    starts = np.linspace(0, len(series.values), min(_SPARK_POINTS, len(series.values)), endpoint=False)
    peaks: list[float] = np.maximum.reduceat(series.values, starts.astype(np.intp)).tolist()
    return peaks
