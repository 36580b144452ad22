"""From sheets to series: chooses, sorts, drops repeats, and joins successive lives."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import PurePath

import numpy as np

from collectors.base import Unit
from collectors.saved.choosing import MATCHES
from collectors.saved.errors import Source, listed, quoted
from collectors.saved.limits import MOST_SERIES
from collectors.saved.names import UNSCALED, is_anonymous, lower_is_worse
from collectors.saved.sheet import Sheet, Subject
from collectors.saved.table import Floats
from collectors.series import Series

_LINGERS = 360.0
"""Seconds for which Prometheus may repeat a dead container's last value."""


@dataclass
class _Track:
    """One measure of one life of one subject."""

    subject: Subject
    measure: str
    dated: bool
    unit: Unit
    times: Floats
    values: Floats
    limit: float | None = None
    restarts: list[float] = field(default_factory=list)


def assemble(source: Source, sheets: Sequence[Sheet]) -> list[Series]:
    measures, subjects = _choose(source, sheets)
    pieces: dict[tuple[str, str], dict[str, list[_Track]]] = defaultdict(lambda: defaultdict(list))
    for sheet in sheets:
        for track in _tracks(source, sheet, measures, subjects):
            pieces[track.subject.name, track.measure][track.subject.life].append(track)
        _check_count(source, len(pieces))
    found = [
        named
        for (name, _), lives in pieces.items()
        for named in _join(name, [_tidy(source, parts) for parts in lives.values()])
    ]
    if not found:
        raise source.error("found no row with both a time and a number.")
    several_subjects = len({name for name, _ in found}) > 1
    several_measures = len({track.measure for _, track in found}) > 1
    usual = {name for sheet in sheets for name in sheet.usual}
    series = []
    for name, track in found:
        silent = is_anonymous(track.measure) or track.measure in usual
        subject = name if several_subjects or silent else ""
        measure = track.measure if several_measures or not (subject or is_anonymous(track.measure)) else ""
        series.append(_series(" ".join(filter(None, (subject, measure))) or _stem(source), track))
    return series


def _check_count(source: Source, count: int) -> None:
    if count > MOST_SERIES:
        raise source.error(
            f"{count:,} series are over the limit of {MOST_SERIES:,}. Choose some with --column."
        )


def _stem(source: Source) -> str:
    return PurePath(source.name.removesuffix(".gz")).stem


def _series(name: str, track: _Track) -> Series:
    return Series(
        name,
        track.times,
        track.values,
        track.unit,
        limit=track.limit,
        limit_source="the one recorded in the file" if track.limit else "",
        lower_is_worse=lower_is_worse(track.subject.name if is_anonymous(track.measure) else track.measure),
        restarts=sorted({at for at in track.restarts if track.times[0] < at <= track.times[-1]}) or None,
        labels=track.subject.labels,
        dated=track.dated,
    )


def _choose(source: Source, sheets: Sequence[Sheet]) -> tuple[set[str], set[tuple[str, str]] | None]:
    """The measures to read, and the subjects by name and life; None for all of them."""
    measures = dict.fromkeys(measure.name for sheet in sheets for measure in sheet.measures)
    if not measures:
        raise source.error("found times, but no column of numbers beside them.")
    aliases = {
        (subject.name, subject.life): {
            subject.name,
            subject.life,
            _with_life(subject),
            *subject.labels.values(),
        }
        for sheet in sheets
        for subject in sheet.subjects
    }
    chosen: set[str] = set()
    subjects: set[tuple[str, str]] = set()
    for wanted in source.options.columns:
        if len(measures) == 1 and wanted.lower() in ("value", "values"):
            continue  # What JSON calls them, whatever the metric's name.
        for match in MATCHES:
            if named := [name for name in measures if match(wanted, name)]:
                chosen.update(named)
                break
            if those := [key for key, names in aliases.items() if any(match(wanted, name) for name in names)]:
                subjects.update(those)
                break
        else:
            names = dict.fromkeys(name or life for name, life in aliases if name or life)
            of = f", of {listed(names)}" if names else ""
            raise source.error(
                f"--column {quoted(wanted)} matches no numbers. There are {listed(measures)}{of}."
            )
    return chosen or {name for sheet in sheets for name in sheet.usual} or set(measures), subjects or None


def _tracks(
    source: Source, sheet: Sheet, measures: set[str], subjects: set[tuple[str, str]] | None
) -> Iterator[_Track]:
    chosen = [measure for measure in sheet.measures if measure.name in measures]
    those = [one for one in sheet.subjects if subjects is None or (one.name, one.life) in subjects]
    _check_count(source, len(chosen) * len(those))
    for measure in chosen if those else ():
        numbers = measure.read()
        limits = measure.limits().values if measure.limits else None
        for subject in those:
            scale = (
                subject.scale
                if subject.scale and not numbers.unit and is_anonymous(measure.name)
                else UNSCALED
            )
            if guessed := numbers.guessed or scale.guessed:
                letter = guessed[0].upper()
                source.remark(
                    "unit", f"read {guessed} as {letter}iB. For powers of 1000, add --unit {letter}B."
                )
            times, values = sheet.times[subject.rows], numbers.values[subject.rows]
            known = np.isfinite(times) & (np.abs(values) < 1e100)
            if known.any():
                limit = float(limits[subject.rows][known][times[known].argmax()]) if limits is not None else 0
                yield _Track(
                    subject, measure.name, sheet.dated, numbers.unit or scale.unit, times[known],
                    values[known] * scale.factor, limit if 0 < limit < 2**62 else None, list(sheet.restarts),
                )  # fmt: skip


def _tidy(source: Source, parts: list[_Track]) -> _Track:
    """One track in the order of time, with one value at each."""
    track = parts[-1]
    times, values = (
        np.concatenate([part.times for part in parts]),
        np.concatenate([part.values for part in parts]),
    )
    if not (np.diff(times) > 0).all():
        order = np.lexsort((values, times))
        times, values = times[order], values[order]
        repeated = np.diff(times) == 0
        if differing := np.count_nonzero(repeated & (np.diff(values) != 0)):
            source.remark(
                "repeats",
                f"{differing:,} values of {quoted(track.measure)} share their time with another. "
                "Kept the highest of each.",
            )
        kept = np.append(~repeated, True)
        times, values = times[kept], values[kept]
    track.times, track.values, track.restarts = times, values, [at for part in parts for at in part.restarts]
    return track


def _join(name: str, lives: list[_Track]) -> list[tuple[str, _Track]]:
    """Lives that follow one another are one series. Those that run side by side stay apart."""
    lives.sort(key=lambda life: life.times[0])
    ends = [_end(life, float(after.times[0])) for life, after in pairwise(lives)]
    if not all(ends):
        return [(_with_life(life.subject), life) for life in lives]
    last = lives[-1]
    if ends:
        kept = list(zip(lives, [*ends, len(last.times)], strict=True))
        last.restarts += [float(life.times[0]) for life in lives[1:]]
        last.times = np.concatenate([life.times[:end] for life, end in kept])
        last.values = np.concatenate([life.values[:end] for life, end in kept])
    return [(name, last)]


def _end(life: _Track, successor: float) -> int:
    """How many samples precede the successor; 0 if the life went on beside it, and did not just linger."""
    end = int(np.searchsorted(life.times, successor))
    tail = life.values[end:]
    lingers = len(tail) < end and life.times[-1] - successor <= _LINGERS and (tail == life.values[-1]).all()
    return end if not len(tail) or (lingers and life.subject.lingers) else 0


def _with_life(subject: Subject) -> str:
    life = subject.life.rpartition("/")[2][-24:] if "/" in subject.life else subject.life[:12]
    return f"{subject.name}[{life}]" if subject.name and life else subject.name or life
