"""The samples of one measure of one subject: put in order, and joined from successive lives."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from collectors.base import Unit
from collectors.saved.errors import Source, quoted
from collectors.saved.sheet import Measure, Subject
from collectors.saved.table import Floats

_LINGERS = 360.0
"""Seconds for which Prometheus may repeat a dead container's last value."""


@dataclass
class Track:
    """One measure of one life of one subject."""

    subject: Subject
    measure: Measure
    dated: bool
    unit: Unit
    times: Floats
    values: Floats
    limit: float | None = None
    restarts: list[float] = field(default_factory=list)


def tidy(source: Source, parts: list[Track]) -> Track:
    """One track in the order of time, with one value at each."""
    unit = max(parts, key=lambda part: len(part.times)).unit
    if any(part.unit != unit for part in parts):
        name = quoted(parts[0].measure.name)
        source.remark("units", f"{name} comes in several units. Kept its values in {unit or 'none'}.")
        parts = [part for part in parts if part.unit == unit]
    track = max(parts, key=lambda part: part.times[-1])
    track.restarts = [at for part in parts for at in part.restarts]
    track.times = np.concatenate([part.times for part in parts])
    track.values = np.concatenate([part.values for part in parts])
    if not track.dated and len(parts) == 1:
        _unroll_runs(source, track)
    if not (np.diff(track.times) > 0).all():
        order = np.lexsort((track.values, track.times))
        times, values = track.times[order], track.values[order]
        repeated = np.diff(times) == 0
        if differing := np.count_nonzero(repeated & (np.diff(values) != 0)):
            source.remark(
                "repeats",
                f"{differing:,} values of {quoted(track.measure.name)} share their time with another. "
                "Kept the highest of each.",
            )
        kept = np.append(~repeated, True)
        track.times, track.values = times[kept], values[kept]
    return track


def _unroll_runs(source: Source, track: Track) -> None:
    """Elapsed time that starts again belongs to a later run, which was appended to the same file."""
    steps = np.diff(track.times)
    starts = np.flatnonzero(steps < 0) + 1
    if not 0 < len(starts) <= len(steps) / 8 or not (steps > 0).any():
        return
    runs, values = np.split(track.times, starts), np.split(track.values, starts)
    overlap = all(len(run) > 3 and run[0] < runs[0][len(runs[0]) // 2] < run[-1] * 10 for run in runs)
    copied = np.isin(runs[1] + 1j * values[1], runs[0] + 1j * values[0]).mean() > 0.9 and np.ptp(values[1])
    if not overlap or copied or runs[1][-1] < runs[0][0]:
        return
    step = float(np.median(steps[steps > 0]))
    for before, run in pairwise(runs):
        run += before[-1] + step - run[0]  # A view of the track's times.
        track.restarts.append(float(run[0]))
    source.remark("runs", f"the elapsed time starts again. Read the file as {len(runs)} successive runs.")


def join(name: str, lives: list[Track]) -> list[tuple[str, Track]]:
    """Lives that follow one another are one series. Those that run side by side stay apart."""
    lives.sort(key=lambda life: life.times[0])
    ends = [_end(life, float(after.times[0])) for life, after in pairwise(lives)]
    if not all(ends):
        return [(with_life(life.subject), life) for life in lives]
    last = lives[-1]
    if ends:
        kept = list(zip(lives, [*ends, len(last.times)], strict=True))
        last.restarts += [float(life.times[0]) for life in lives[1:]]
        last.times = np.concatenate([life.times[:end] for life, end in kept])
        last.values = np.concatenate([life.values[:end] for life, end in kept])
    return [(name, last)]


def _end(life: Track, successor: float) -> int:
    """How many samples precede the successor; 0 if the life went on beside it, and did not just linger."""
    end = int(np.searchsorted(life.times, successor))
    tail = life.values[end:]
    lingers = len(tail) < end and life.times[-1] - successor <= _LINGERS and (tail == life.values[-1]).all()
    return end if not len(tail) or (lingers and life.subject.lingers) else 0


def with_life(subject: Subject) -> str:
    """The name that tells a subject from others of its name: "nginx[4242]"."""
    life = subject.life.rpartition("/")[2][-24:] if "/" in subject.life else subject.life[:12]
    return f"{subject.name}[{life}]" if subject.name and life else subject.name or life
