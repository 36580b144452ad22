"""From sheets to series: chooses the measures and subjects, and names each series."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import PurePath

import numpy as np

from collectors.saved.cells.names import UNSCALED, is_anonymous, lower_is_worse, printable, words
from collectors.saved.choosing import MATCHES
from collectors.saved.counters import is_counter
from collectors.saved.errors import Source, listed, quoted
from collectors.saved.limits import MOST_SERIES
from collectors.saved.sheet import Measure, Sheet
from collectors.saved.table import Floats
from collectors.saved.tracks import Track, join, tidy, with_life
from collectors.series import Series

_MOST_CHANGES = 4
"""Of a limit. What changes more often grows on demand, as the size of a heap does."""


def assemble(source: Source, sheets: Sequence[Sheet], wanted: Sequence[str]) -> list[Series]:
    """The series that are `wanted` by name; with no names, the usual ones."""
    measures, subjects = _choose(source, sheets, wanted)
    pieces: dict[tuple[str, str], dict[str, list[Track]]] = defaultdict(lambda: defaultdict(list))
    for sheet in sheets:
        for track in _tracks(source, sheet, measures, subjects):
            pieces[track.subject.name, track.measure.name][track.subject.life].append(track)
        _check_count(source, len(pieces))
    found = [
        named
        for (name, _), lives in pieces.items()
        for named in join(name, [tidy(source, parts) for parts in lives.values()])
    ]
    if not found:
        raise source.error("found no row with both a time and a number.")
    if not wanted:
        limits = {(name, track.measure.limit_column) for name, track in found if track.limit}
        found = [(name, track) for name, track in found if (name, track.measure.name) not in limits]
    names = _names(source, found, {name for sheet in sheets for name in sheet.usual})
    return [_series(name, track) for name, (_, track) in zip(names, found, strict=True)]


def _names(source: Source, found: list[tuple[str, Track]], usual: set[str]) -> Iterator[str]:
    """As short as tells the series apart: the subject, the measure, or both."""
    several_subjects = len({name for name, _ in found}) > 1
    several_measures = len({track.measure.name for _, track in found}) > 1
    seen: Counter[str] = Counter()
    for name, track in found:
        measure = track.measure.name
        titled = not track.subject.labels or not all(map(is_anonymous, track.subject.labels))
        silent = track.measure.generic or (measure in usual and titled and not several_measures)
        subject = name if several_subjects or silent else ""
        shown = measure if several_measures or not (subject or is_anonymous(measure)) else ""
        whole = printable(f"{subject} {shown}").strip() or stem(source)
        seen[whole] += 1
        yield whole if seen[whole] == 1 else f"{whole} #{seen[whole]}"


def _check_count(source: Source, count: int) -> None:
    if count > MOST_SERIES:
        raise source.error(
            f"{count:,} series are over the limit of {MOST_SERIES:,}. Choose some with --column."
        )


def stem(source: Source) -> str:
    """The name for a series that the file leaves without one."""
    return printable(PurePath(source.name.removesuffix(".gz")).stem)


def _series(name: str, track: Track) -> Series:
    subject, measure = track.subject, track.measure
    measured = (subject.metric or subject.name or measure.name) if measure.generic else measure.name
    column = f"the column {quoted(measure.limit_column)}" if measure.limit_column else ""
    return Series(
        name,
        track.times,
        track.values,
        track.unit,
        limit=track.limit,
        limit_source=column or "the one recorded in the file" if track.limit else "",
        lower_is_worse=lower_is_worse(measured),
        restarts=sorted({at for at in track.restarts if track.times[0] < at <= track.times[-1]}) or None,
        labels={printable(label): printable(value) for label, value in subject.labels.items()},
        dated=track.dated,
        counter=is_counter(
            (measure.generic and subject.metric) or measure.name, track.unit, track.times, track.values
        ),
        collected=measure.collected,
    )


def _choose(
    source: Source, sheets: Sequence[Sheet], names_wanted: Sequence[str]
) -> tuple[set[str], set[tuple[str, str]] | None]:
    """The measures to read, and the subjects by name and life; None for all of them."""
    measures = dict.fromkeys(measure.name for sheet in sheets for measure in sheet.measures)
    if not measures:
        raise source.error(
            "found times, but no column of numbers beside them. "
            'If they are crashes, head them "crash time" and give them to advise or fit.'
        )
    aliases = {
        (subject.name, subject.life): {
            subject.name,
            subject.life,
            with_life(subject),
            *subject.labels.values(),
        }
        for sheet in sheets
        for subject in sheet.subjects
    }
    chosen: set[str] = set()
    subjects: set[tuple[str, str]] = set()
    for wanted in names_wanted:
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
    if not names_wanted:
        subjects = {(one.name, one.life) for sheet in sheets for one in sheet.subjects if one.usual}
    return chosen or {name for sheet in sheets for name in sheet.usual} or set(measures), subjects or None


def _tracks(
    source: Source, sheet: Sheet, measures: set[str], subjects: set[tuple[str, str]] | None
) -> Iterator[Track]:
    chosen = [measure for measure in sheet.measures if measure.name in measures]
    those = [one for one in sheet.subjects if subjects is None or (one.name, one.life) in subjects]
    _check_count(source, len(chosen) * len(those))
    for measure in chosen if those else ():
        numbers = measure.read()
        limits = measure.limits() if measure.limits else None
        for subject in those:
            scale = subject.scale if subject.scale and not numbers.unit and measure.generic else UNSCALED
            if guessed := numbers.guessed or scale.guessed:
                letter = guessed[0].upper()
                source.facts["unit"] = f"{letter}B taken as {letter}iB (else --unit {letter}B)"
            times, values = sheet.times[subject.rows], numbers.values[subject.rows]
            known = np.isfinite(times) & (np.abs(values) < 1e100)
            if not known.any():
                continue
            times, values = times[known], values[known]
            track = Track(
                subject, measure, sheet.dated, numbers.unit or scale.unit, times, values * scale.factor,
                restarts=list(sheet.restarts),
            )  # fmt: skip
            if limits and limits.unit == numbers.unit:
                limit = _limit(measure, times, values, limits.values[subject.rows][known]) * scale.factor
                track.limit = limit if 0 < limit < 2**62 else None
            yield track


def _limit(measure: Measure, times: Floats, values: Floats, limits: Floats) -> float:
    """The latest. A total or a maximum that changes grows on demand, and is no limit: then 0."""
    known = np.isfinite(limits)
    if not known.any():
        return 0.0
    latest = float(limits[known][times[known].argmax()])
    if measure.limit_column and "limit" not in words(measure.limit_column):
        return latest if np.ptp(limits[known]) < latest / 100 and values.max() < latest else 0.0
    return latest if np.count_nonzero(np.diff(limits[known])) <= _MOST_CHANGES else 0.0
