"""The charts of one index: its history and forecast, the policy's curve, and its lives side by side."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from advisor.analysis.downsampling import extremes
from advisor.analysis.history import History
from advisor.analysis.trend.assessment import Assessment
from advisor.core.advice import Curve
from advisor.core.chart import Axis, Band, Chart, Mark, Trace
from advisor.core.settings import Settings
from estimators.arrays import FloatArray, floats

POINTS_PER_PAGE = 1_200_000
FEWEST_POINTS, MOST_POINTS = 120, 2000
"""Bounds on the points of one history, between which the series on a page share its points."""
LIVES_COMPARED = 4
MOST_MARKS = 60
_FEWEST_RECENT = 30
_QUANTITIES = {"bytes": "Size", "count": "Count", "percent": "Percent", "seconds": "Duration"}


@dataclass(frozen=True)
class _Samples:
    times: FloatArray
    values: FloatArray
    lows: FloatArray
    highs: FloatArray

    def between(self, start: float, end: float) -> "_Samples":
        part = slice(*np.searchsorted(self.times, [start, end]))
        return _Samples(self.times[part], self.values[part], self.lows[part], self.highs[part])


def draw(
    history: History, settings: Settings, assessment: Assessment, *, among: int = 1, dated: bool = True
) -> tuple[Chart, ...]:
    """Charts of plain numbers, coarser the more series (`among`) share the page."""
    points = min(max(POINTS_PER_PAGE // max(among, 1), FEWEST_POINTS), MOST_POINTS)
    samples = _samples(history)
    time = Axis("Time", "time") if dated else Axis("Time since the recording began", "seconds")
    past = _history(samples, time, _events(samples, history, settings, assessment), settings, points)
    charts = _with_forecast(past, samples, settings, assessment, points)
    if curve := assessment.curve():
        charts.append(curve_chart(curve, "Wait before the restart", points // 4))
    if assessment.life_starts and points == MOST_POINTS:
        first = float(samples.times[0]) if history.started is None else history.started
        charts.append(_lives(samples, past, [first, *assessment.life_starts], points))
    return tuple(charts)


def past_chart(history: History, settings: Settings) -> Chart:
    """The history of an index that has no advice, as when its target is down."""
    events = _known_events(history, settings, () if history.restarts is None else history.restarts)
    return _history(_samples(history), Axis("Time", "time"), events, settings, MOST_POINTS)


def _samples(history: History) -> _Samples:
    times, values = floats(history.times), floats(history.values)
    usable = np.flatnonzero(np.isfinite(times) & np.isfinite(values))
    order = usable[np.argsort(times[usable], kind="stable")]
    values = values[order]
    lows = values if history.lows is None else np.fmin(floats(history.lows)[order], values)
    highs = values if history.highs is None else np.fmax(floats(history.highs)[order], values)
    return _Samples(times[order], values, lows, highs)


def _history(samples: _Samples, time: Axis, events: Iterable[Mark], settings: Settings, points: int) -> Chart:
    keep = extremes(samples.lows, samples.highs, points)
    gaps = _gaps(samples.times)
    keep = np.union1d(keep, np.concatenate([gaps, gaps + 1]))
    breaks = np.searchsorted(keep, gaps + 1)
    times = _rounded(
        np.insert(samples.times[keep], breaks, (samples.times[gaps] + samples.times[gaps + 1]) / 2)
    )

    def column(values: FloatArray) -> list[float]:
        return _rounded(np.insert(values[keep], breaks, np.nan))

    thinned = bool(np.any(samples.lows < samples.highs))
    return Chart(
        "History",
        time,
        _level_axis(samples, settings),
        traces=[Trace("Measured", times, column(samples.values))],
        bands=[Band("Lowest to highest", times, column(samples.lows), column(samples.highs))]
        if thinned
        else [],
        marks=[mark for mark in events if mark.x is None or mark.x >= samples.times[0]],
    )


def _gaps(times: FloatArray) -> NDArray[np.intp]:
    """Positions of the samples after which so many are missing that the line should break."""
    steps = np.diff(times)
    if len(steps) < 10:
        return np.arange(0)
    return np.flatnonzero(steps > max(10 * np.median(steps), (times[-1] - times[0]) / 50))


def _level_axis(samples: _Samples, settings: Settings) -> Axis:
    """From zero, and short of a limit so distant that it would flatten the history."""
    lowest, highest = float(samples.lows.min()), float(samples.highs.max())
    distant = settings.limit is not None and 0 < 5 * highest < settings.limit
    label = _QUANTITIES.get(settings.unit, "Level")
    return Axis(
        label, settings.unit, low=0 if lowest >= 0 else None, high=1.25 * highest if distant else None
    )


def _known_events(history: History, settings: Settings, starts: Iterable[float]) -> Iterator[Mark]:
    if settings.limit is not None:
        yield Mark("Limit", y=settings.limit, tone="danger")
    for start in sorted(starts)[-MOST_MARKS:]:
        yield Mark("New life", x=float(start), tone="quiet")
    for crash in sorted(history.crashes)[-MOST_MARKS:]:
        yield Mark("Crash", x=float(crash), tone="danger")


def _events(
    samples: _Samples, history: History, settings: Settings, assessment: Assessment
) -> Iterator[Mark]:
    yield from _known_events(history, settings, assessment.life_starts)
    born, began = max((samples.times[0], *assessment.life_starts)), assessment.growth_began
    if assessment.advice.verdict == "aging" and began and began - born > 0.15 * (assessment.as_of - born):
        yield Mark("Growth began", x=float(began), tone="warning")


def _with_forecast(
    past: Chart, samples: _Samples, settings: Settings, assessment: Assessment, points: int
) -> list[Chart]:
    """The history continued to the limit, and once more alone if either would crowd the other out."""
    band = assessment.band()
    if band is None:
        return [past]
    keep = _evenly(len(band.times), points // 8)
    times, low, median, high = (
        _rounded(floats(column)[keep]) for column in (band.times, band.low, band.median, band.high)
    )
    ahead, behind = times[-1] - samples.times[-1], samples.times[-1] - samples.times[0]
    since = min(samples.times[-1] - 4 * ahead, samples.times[-_FEWEST_RECENT:][0])
    close_up = samples.times[-1] - since < behind / 3
    shown = samples.between(since, math.inf) if close_up else samples
    chart = _history(shown, past.x, past.marks, settings, points) if close_up else past
    advice, marks = assessment.advice, list(chart.marks)
    if advice.restart_in_seconds is not None:
        marks.append(Mark("Restart", x=assessment.as_of + advice.restart_in_seconds))
    label = "Forecast of the floor" if settings.crash_on == "floor" else "Forecast"
    continued = replace(
        chart,
        title="Recent history and forecast" if close_up else "History and forecast",
        y=_axis_to_limit(chart.y, shown, advice.limit),
        traces=[*chart.traces, Trace(label, times, median, "dashed")],
        bands=[*chart.bands, Band("90% range", times, low, high)],
        marks=marks,
    )
    return [continued, past] if close_up or ahead > 6 * behind else [continued]


def _axis_to_limit(axis: Axis, samples: _Samples, limit: float | None) -> Axis:
    """The forecast runs on past the limit, where nothing of interest happens."""
    if limit is None:
        return axis
    lowest, highest = min(float(samples.lows.min()), limit, 0), max(float(samples.highs.max()), limit)
    return replace(axis, low=lowest, high=highest + 0.1 * (highest - lowest))


def curve_chart(curve: Curve, over: str = "Age at restart", points: int = MOST_POINTS // 4) -> Chart:
    """What a policy weighs, over times in seconds, with the chosen point."""
    x, y = floats(curve.x), floats(curve.y)
    keep = _evenly(len(x), points)
    label = curve.label[:1].upper() + curve.label[1:]
    marks = []
    if curve.chosen is not None and len(x):
        keep = np.union1d(keep, [np.abs(x - curve.chosen).argmin()])
        marks = [Mark("Chosen", x=float(curve.chosen), y=float(np.interp(curve.chosen, x, y)))]
    if any(word in curve.label.lower() for word in ("risk", "probability", "availability")):
        axis = Axis(label, "ratio")
    else:
        axis = Axis(label, low=0, high=_cost_ceiling(y))
    trace = Trace(label, _rounded(x[keep]), _rounded(y[keep]))
    title = label if "restart" in label.lower() else f"{label} by time of restart"
    return Chart(title, Axis(over, "seconds"), axis, [trace], marks=marks)


def _cost_ceiling(y: FloatArray) -> float | None:
    """A cost rate has no bound as the time nears zero, which would hide its minimum."""
    finite = y[np.isfinite(y)]
    if not len(finite):
        return None
    ceiling = max(3 * finite.min(), 1.3 * finite[-1])
    return float(ceiling) if 0 < ceiling < finite.max() else None


def _lives(samples: _Samples, past: Chart, starts: list[float], points: int) -> Chart:
    latest_first = list(zip(starts, [*starts[1:], math.inf], strict=True))[::-1][:LIVES_COMPARED]
    traces = []
    for back, (start, end) in enumerate(latest_first):
        life = samples.between(start, end)
        keep = extremes(life.values, life.values, points // LIVES_COMPARED)
        label = ("This life", "The one before")[back] if back < 2 else f"{back} lives back"
        traces.append(Trace(label, _rounded(life.times[keep] - start), _rounded(life.values[keep])))
    limits = [mark for mark in past.marks if mark.x is None]
    return Chart("Lives compared", Axis("Age", "seconds"), past.y, traces, marks=limits)


def _evenly(count: int, points: int) -> NDArray[np.intp]:
    return np.linspace(0, count - 1, min(count, points)).round().astype(np.intp)


def _rounded(values: FloatArray, digits: int = 5) -> list[float]:
    """Values to `digits` figures of their spread, which is finer than a screen and packs well."""
    finite = values[np.isfinite(values)]
    spread = float(np.ptp(finite)) if len(finite) else 0.0
    if 1e-200 < spread < 1e200:
        values = values.round(digits - math.ceil(math.log10(spread)))
    rounded: list[float] = values.tolist()
    return rounded
