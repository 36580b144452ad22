"""Solved models as the sections of a page."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from advisor.cli.models import figures
from advisor.cli.models.base import Curve
from advisor.cli.models.figures import SHARES, Solved, as_written, label
from advisor.cli.models.units import Units
from advisor.core.wording import DAY
from advisor.output.page.report import Axis, Block, Chart, Mark, Section, Trace
from estimators.arrays import FloatArray

_MOST_CURVES = 12
_PARTS = {"restart_part": "Planned restarts", "crash_part": "Crashes", "dropped_part": "Refused or dropped"}


def sections(cases: Sequence[Solved]) -> list[Section]:
    """Those of one file."""
    file, notes = cases[0].case.file, figures.shared_notes(cases)
    found = [
        Section(
            f"{file}: {policy}", _many(policy, solved) if solved[0].case.parameters else _one(policy, *solved)
        )
        for policy, solved in figures.by_policy(cases).items()
    ]
    return [*found, Section(f"{file}: notes", notes)] if notes else found


def _one(policy: str, solved: Solved) -> list[Block]:
    outcome, units, curve = solved.solution.outcomes[policy], solved.case.units, solved.curves[policy]
    return [
        outcome.advice,
        figures.figure_table(outcome, solved.solution.never, policy, units),
        *figures.further_tables(outcome, policy, units),
        _with_parts(curve, policy, units),
        _chart(curve, list(curve.columns)[-1], policy, units),
    ]


def _many(policy: str, cases: Sequence[Solved]) -> list[Block]:
    """Cases that differ only in where they are evaluated share one curve."""
    units, named = cases[0].case.units, dict[str, Solved]()
    for solved in cases:
        listed = solved.case.parameters.items()
        shaping = [(key, value) for key, value in listed if key not in ("policy", "restart_after", "level")]
        named[", ".join(f"{key} {as_written(value)}" for key, value in shaping)] = solved
    curves = {name: solved.curves[policy] for name, solved in list(named.items())[:_MOST_CURVES]}
    blocks: list[Block] = [replace(figures.case_table(policy, cases), title="")]
    if len(named) > len(curves):
        blocks.append(f"The charts show the first {len(curves)} of {len(named)} models.")
    for measure in dict.fromkeys(next(iter(curve.columns)) for curve in curves.values()):
        alike = {name: curve for name, curve in curves.items() if next(iter(curve.columns)) == measure}
        blocks.append(
            _overlaid({name: _chart(curve, measure, policy, units) for name, curve in alike.items()})
        )
    for name, curve in curves.items():
        if curve.parts:
            chart = _with_parts(curve, policy, units)
            blocks.append(replace(chart, title=": ".join(filter(None, (chart.title, name)))))
    return blocks


def _overlaid(charts: dict[str, Chart]) -> Chart:
    first = next(iter(charts.values()))
    lows, highs = ([getattr(chart.y, end) for chart in charts.values()] for end in ("low", "high"))
    y = replace(first.y, low=None if None in lows else min(lows), high=None if None in highs else max(highs))
    traces = [replace(chart.traces[0], label=name or y.label) for name, chart in charts.items()]
    return replace(first, y=y, traces=traces, marks=[])


def _with_parts(curve: Curve, policy: str, units: Units) -> Chart:
    """The policy's own measure, with the parts of restarts and crashes drawn apart."""
    name = next(iter(curve.columns))
    if name == "availability" and curve.parts:
        name, curve = "unavailability", replace(curve, columns={"unavailability": 1 - curve.columns[name]})
    chart = _chart(curve, name, policy, units)
    if not curve.parts:
        return chart
    parts = [
        Trace(_PARTS[part], curve.x, _shown(name, y, units), "dashed") for part, y in curve.parts.items()
    ]
    return replace(chart, y=replace(chart.y, low=0), traces=[replace(chart.traces[0], label="Total"), *parts])


def _shown(name: str, values: FloatArray, units: Units) -> FloatArray:
    return values * DAY if name == "cost_rate" and units.timed else values


def _chart(curve: Curve, name: str, policy: str, units: Units) -> Chart:
    values = _shown(name, curve.columns[name], units)
    # Restarting very early is so bad that it would flatten the part of the curve that matters.
    later = np.nan_to_num(values[curve.x >= min(curve.x[-1] / 8, (curve.chosen or math.inf) / 2)])
    low = float(later.min()) if later.min() > values[0] and name == "availability" else None
    high = float(later.max()) if later.max() < values[0] and name != "availability" else None
    marks = []
    if curve.chosen is not None:
        marks = [Mark("Chosen", curve.chosen, float(np.interp(curve.chosen, curve.x, values)))]
    x = Axis("Time of the restart", "seconds" if units.timed else "")
    if curve.x_name == "level":
        x = Axis("Level of the restart", "bytes" if units.sized else "")
    elif policy.startswith("count"):
        x = Axis("Requests before the restart")
    seconds = units.downtime if name == "cost_rate" else units.timed and name == "response_time"
    unit = "ratio" if name in (*SHARES, "unavailability") else "seconds" if seconds else ""
    y = Axis(label(name, units), unit, low=low, high=high)
    return Chart(f"{y.label} by {x.label.lower()}", x, y, [Trace(y.label, curve.x, values)], marks=marks)
