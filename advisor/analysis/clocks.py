"""A service's busy and work clocks, read from its counters, and which of them a leak follows."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from advisor.analysis.method import Analysis, Subject
from advisor.core.fit import Fit
from advisor.core.life import Life
from advisor.core.settings import Settings
from advisor.core.wording import DAY, amount
from estimators.arrays import FloatArray, floats
from estimators.clocks import Clock, leak_clock

COUNTERS: Mapping[Clock, str] = {"work": "requests", "busy": "busy_seconds"}
_COVERED = 0.9
"""A life's total is known if the counter was read this far into the life."""
_SETTLING = 0.05
"""The share of each life that is left out of a leak's growth, if `warm_up` is shorter."""


@dataclass(frozen=True)
class Ages:
    """How old each of a subject's lives is, or became, on one clock."""

    clock: Clock
    totals: FloatArray
    """In the clock's own unit. NaN where it is not known."""
    rate: float = 1.0
    """How far the clock advances in a second, at the present load."""

    @property
    def seconds(self) -> FloatArray:
        """The time that each total would take at the present load."""
        return self.totals / self.rate


def ages_by_clock(subject: Subject) -> dict[Clock, Ages]:
    """The time clock, and each other one that the counters or the recorded totals give."""
    ends = floats([subject.now if life.ended is None else life.ended for life in subject.lives])
    durations = np.maximum(ends - floats([life.started for life in subject.lives]), 0)
    found: dict[Clock, Ages] = {"time": Ages("time", durations)}
    for clock, name in COUNTERS.items():
        times, readings = _readings(subject, name)
        totals = floats([_total(times, readings, *pair) for pair in zip(subject.lives, ends, strict=True)])
        if clock in subject.life_totals:
            totals = np.where(np.isnan(totals), floats(subject.life_totals[clock]), totals)
        known = (totals > 0) & (durations > 0)
        if known.any():
            usual = float(totals[known].sum() / durations[known].sum())
            if math.isnan(totals[-1]):
                totals[-1] = usual * durations[-1]
            found[clock] = Ages(clock, totals, max(usual, _last_days_rate(times, readings)))
    return found


def _readings(subject: Subject, name: str) -> tuple[FloatArray, FloatArray]:
    history = subject.counters.get(name)
    times, values = (floats(history.times), floats(history.values)) if history else (floats([]), floats([]))
    usable = np.flatnonzero(np.isfinite(times) & np.isfinite(values) & (values >= 0))
    order = usable[np.argsort(times[usable])]
    return times[order], values[order]


def _advance(readings: FloatArray) -> float:
    return float(np.maximum(np.diff(readings), 0).sum())


def _total(times: FloatArray, readings: FloatArray, life: Life, end: float) -> float:
    """A counter starts at 0 with each life, unless it is seen to carry on from the life before."""
    first, last = np.searchsorted(times, life.started), np.searchsorted(times, end, side="right")
    if first >= last:
        return math.nan
    before = readings[first - 1] if first and readings[first - 1] <= readings[first] else 0.0
    total, seen = readings[first] - before + _advance(readings[first:last]), times[last - 1] - life.started
    if life.ended is None:
        return float(total)
    length = end - life.started
    return float(total * length / seen) if seen >= _COVERED * length > 0 else math.nan


def _last_days_rate(times: FloatArray, readings: FloatArray) -> float:
    recent = times >= times.max(initial=0) - DAY
    return _advance(readings[recent]) / float(np.ptp(times[recent]) or math.inf) if recent.any() else 0.0


def with_leak_clock(result: Analysis, subject: Subject, settings: Settings) -> Analysis:
    """The result for an aging index, with the clock that its growth follows and its growth per request."""
    status, advice = result.status, result.status.advice
    index = subject.indices.get(status.name)
    if index is None or advice is None or advice.verdict != "aging" or index.reading.samples:
        return result
    times, values = floats(index.history.times), floats(index.history.values)
    starts = np.sort(floats([np.nanmin(times), *result.life_starts]))
    ends = np.append(starts[1:], index.history.end)
    since = floats(
        [_growing_since(*life, result.onsets, settings) for life in zip(starts, ends, strict=True)]
    )
    kept = times >= since[np.maximum(np.searchsorted(starts, times, side="right") - 1, 0)]
    counters = {clock: _readings(subject, name) for clock, name in COUNTERS.items()}
    found = leak_clock(times[kept], values[kept], starts, counters)
    if not found.growth or found.growth["time"] * advice.growth_per_second <= 0:
        return result
    per_request = None if found.favoured == "time" else found.growth.get("work")
    fit = replace(status.fit or Fit("growth"), favoured_clock=found.favoured, growth_per_request=per_request)
    if found.favoured == "work" and per_request:
        each = f"It follows the requests served: {amount(abs(per_request), status.unit)} a request."
        advice = replace(advice, reason=f"{advice.reason} {each}")
    return replace(result, status=replace(status, fit=fit, advice=advice))


def _growing_since(start: float, end: float, onsets: Sequence[float], settings: Settings) -> float:
    settled = start + max(settings.warm_up, _SETTLING * (end - start))
    return max(settled, min((onset for onset in onsets if start <= onset < end), default=start))
