"""A chart as the JSON that `static/charts.js` draws, and a history as the outline in a row of the list."""

import math
from statistics import fmean
from typing import Any

from advisor.core.chart import Axis, Chart, Mark, Numbers
from advisor.core.snapshot import IndexStatus

MAX_POINTS = 4000
_OUTLINE_POINTS = 32


def plot(chart: Chart) -> dict[str, Any]:
    return {
        "title": chart.title,
        "x": _axis(chart.x),
        "y": _axis(chart.y),
        "traces": [
            {"label": trace.label, "kind": trace.kind, "data": _columns(chart, trace.x, trace.y)}
            for trace in chart.traces
        ],
        "bands": [
            {"label": band.label, "data": _columns(chart, band.x, band.low, band.high)}
            for band in chart.bands
        ],
        "marks": [
            {
                "label": mark.label,
                "x": _value(mark.x, chart.x),
                "y": _value(mark.y, chart.y),
                "tone": mark.tone,
            }
            for mark in chart.marks
            if _has_a_place(mark, chart)
        ],
    }


def outline(index: IndexStatus) -> str:
    """The points of an SVG polyline, 99 wide and 30 high."""
    heights = list(index.spark)
    if not heights and index.basis == "trend" and index.charts and index.charts[0].traces:
        values = [value for value in index.charts[0].traces[0].y if math.isfinite(value)]
        stride = len(values) // _OUTLINE_POINTS + 1
        heights = [fmean(values[first : first + stride]) for first in range(0, len(values), stride)]
    if len(heights) < 2:
        return ""
    low, high = min(heights), max(heights)
    return " ".join(
        f"{99 * n // (len(heights) - 1)},{round(30 * (high - height) / (high - low)) if high > low else 15}"
        for n, height in enumerate(heights)
    )


def _axis(axis: Axis) -> dict[str, Any]:
    ends = {"low": _value(axis.low, axis), "high": _value(axis.high, axis)}
    return {"label": axis.label, "unit": axis.unit, "log": axis.log} | ends


def _value(value: float | None, axis: Axis) -> float | None:
    """None for what the axis has no place for."""
    if value is None or not math.isfinite(value) or (axis.log and value <= 0):
        return None
    return float(value)


def _has_a_place(mark: Mark, chart: Chart) -> bool:
    given = [(value, axis) for value, axis in ((mark.x, chart.x), (mark.y, chart.y)) if value is not None]
    return bool(given) and all(_value(value, axis) is not None for value, axis in given)


def _columns(chart: Chart, x: Numbers, *ys: Numbers) -> list[list[float | None]]:
    """Columns in rising order of x, thinned if they are long."""
    places = [_value(value, chart.x) for value in x]
    columns = [[_value(value, chart.y) for value in y] for y in ys]
    if any(len(column) != len(places) for column in columns):
        raise ValueError(f'Chart "{chart.title}": x and y differ in length.')
    order = [row for _, row in sorted((place, row) for row, place in enumerate(places) if place is not None)]
    if len(order) > MAX_POINTS:
        order = _thinned(order, columns[0], columns[-1])
    return [[column[row] for row in order] for column in (places, *columns)]


def _thinned(order: list[int], lows: list[float | None], highs: list[float | None]) -> list[int]:
    import numpy as np

    from advisor.analysis.downsampling import extremes

    keep = extremes(np.array(lows, dtype=float)[order], np.array(highs, dtype=float)[order], MAX_POINTS)
    return [order[position] for position in keep]
