"""Restarts that nobody marked, and the sawtooth that looks like them.

A fall is measured against the noise of the floor and against what the life had gained. So neither the
level of the index nor its spikes matter.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimators.arrays import FloatArray
from estimators.growth import parameters
from estimators.growth.trace import Trace, diff, median, running_min

_CELLS = 4
"""The floor is followed in this many cells to a block."""
_MOST_TRIED = 48


@dataclass(frozen=True)
class Sawtooth:
    period: float
    last_fall: float
    stopped: bool
    """Whether the present rise has outlasted and outgrown all those before it."""


def find_restarts(trace: Trace, limit: float | None) -> tuple[list[float], Sawtooth | None]:
    """When later lives began. Falls that make a sawtooth are no restarts."""
    falls = lasting_falls(trace)
    if not falls:
        return [], None
    starts = np.array(falls)
    sawtooth = _sawtooth(trace, starts, limit)
    return ([], sawtooth) if sawtooth else (trace.times[starts].tolist(), None)


def lasting_falls(trace: Trace) -> list[int]:
    """The first sample after each sudden fall of the floor that undid most of a gradual rise."""
    times, values = trace.times, trace.values
    if len(trace) < 2 * _CELLS:
        return []
    hold = min(trace.span / parameters.BLOCKS, parameters.LONGEST_CYCLE / 2.5)
    count = min(int(_CELLS * trace.span / hold), len(trace), 16_384)
    firsts = times.searchsorted(times[0] + np.arange(count) * (trace.span / count))
    firsts = firsts[np.append(True, diff(firsts) > 0)]
    lows = np.minimum.reduceat(trace.lows, firsts)
    if lows.size <= _CELLS:
        return []
    held, moves = running_min(lows, _CELLS), diff(lows)
    noise = parameters.STANDS_OUT * median(np.abs(moves - median(moves)))
    depths = held[:-1] - lows[1:]
    cells = (depths > noise).nonzero()[0]
    cells = np.sort(cells[depths[cells].argsort()[-_MOST_TRIED:]]) + 1

    falls: list[int] = []
    first = 0
    for cell in cells.tolist():
        before = float(held[cell - 1])
        at = int(firsts[cell] + (trace.lows[firsts[cell] :] < (before + lows[cell]) / 2).argmax())
        if cell <= first or not 1 < at < len(trace) - 1:
            continue
        later = lows[cell : cell + _CELLS]
        fall = before - (median(later) if later.size == _CELLS else _lower_quartile(values[at:]))
        drop = max(lows[cell - 1] - lows[cell], fall)
        gained = before - held[first:cell].min()
        if (
            fall > max(noise, parameters.RESTART_UNDOES * gained)
            and drop > parameters.SMALLEST_RESTART * (held[first:].max() - lows[cell])
            # A fall may take two samples, as when thinning has averaged across it.
            and values[at - 2 : at].max() - values[at : at + 2].min() > parameters.SUDDEN * fall
            and not _is_pulse(lows[first:cell], drop)
        ):
            falls.append(at + int(values[at] - values[at + 1] > fall / 5))
            first = cell + 1
    return falls


def _is_pulse(lows: FloatArray, fall: float) -> bool:
    """Whether a fall only undid a rise as sudden, well after the start."""
    kept = np.minimum.accumulate(lows[::-1])[::-1][lows.size // 6 :]
    lag = max(lows.size // 20, 2)
    return kept.size > 2 * lag and bool((kept[lag:] - kept[:-lag]).max() > parameters.SUDDEN * fall)


def _lower_quartile(values: FloatArray) -> float:
    return float(np.sort(values)[max((values.size + 1) // 4, 1)])


def _sawtooth(trace: Trace, starts: NDArray[np.intp], limit: float | None) -> Sawtooth | None:
    """The falls as a collector's or a log's, if they come quickly, or about daily by a timer or by size.

    They are not when samples are missing at the falls, or when the rises end at the limit.
    """
    if starts.size < 2:
        return None
    lengths: FloatArray = diff(trace.times[starts])
    period, tops = median(lengths), np.maximum.reduceat(trace.highs, np.append(0, starts))
    bottom, top = median(trace.values[starts]), median(tops[:-1])
    quick = period < parameters.LONGEST_CYCLE / 3
    regular = _is_regular(lengths) or _is_regular(tops[:-1] - bottom)
    if not (starts.size > 2 if quick else regular and period <= parameters.LONGEST_CYCLE):
        return None
    at_limit = limit is not None and top - bottom >= parameters.AT_LIMIT * (limit - bottom)
    paused = median(trace.times[starts] - trace.times[starts - 1]) > 2.5 * trace.spacing
    if at_limit or paused:
        return None
    last, further = float(trace.times[starts[-1]]), 1 + parameters.NEW_GROUND / 2
    outgrown = tops[-1] - bottom > further * (top - bottom)
    return Sawtooth(period, last, bool(outgrown and trace.times[-1] - last > further * lengths.max()))


def _is_regular(sizes: FloatArray) -> bool:
    """Whether three in four are all but equal."""
    usual = median(sizes)
    return bool(np.mean(np.abs(sizes - usual) <= parameters.REGULAR * usual) >= 0.75)
