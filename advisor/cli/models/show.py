"""Solved models as text, JSON, CSV and a page."""

import csv
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from advisor.cli.models.base import Curve, Figure, Outcome, Solution
from advisor.core.wording import number, plain
from advisor.output.page.report import Axis, Block, Chart, Mark, Section, Table, Trace
from advisor.output.terminal.output import echo, print_table, styled

_SHARES = ("availability", "crash_probability", "loss_probability")
_SETTINGS = {"restart_after": "Time of the restart", "level": "Level of the restart"}


@dataclass(frozen=True)
class Solved:
    file: str
    model: str
    solution: Solution

    def curves(self) -> dict[str, Curve]:
        """By the policy's name."""
        given = {policy: outcome.curve for policy, outcome in self.solution.outcomes.items()}
        return {policy: curve() if callable(curve) else curve for policy, curve in given.items() if curve}


def as_json(solved: Solved) -> dict[str, Any]:
    outcomes = solved.solution.outcomes
    policies = {policy: {**outcome.figures, **outcome.tables} for policy, outcome in outcomes.items()}
    notes = list(solved.solution.notes)
    return {"file": solved.file, "model": solved.model, "policies": policies, "notes": notes}


def print_text(solved: Solved) -> None:
    echo(f"{styled(plain(solved.file), bold=True)}  {solved.model}")
    width = max(map(len, solved.solution.outcomes))
    for policy, outcome in solved.solution.outcomes.items():
        lines = outcome.advice.replace(". ", ".\n").split("\n")
        echo(f"  {policy:{width}}  " + f"\n  {'':{width}}  ".join(lines))
        for table in _tables(outcome):
            print_table(table.columns, table.rows)
    for note in solved.solution.notes:
        echo(f"  {note}")


def print_csv(models: Sequence[Solved]) -> None:
    """One row for each point of each policy's curve."""
    curves = [(solved.file, *named) for solved in models for named in solved.curves().items()]
    names = [curve.x_name for *_, curve in curves] + [name for *_, curve in curves for name in curve.columns]
    writer = csv.DictWriter(sys.stdout, ["file", "policy", *dict.fromkeys(names)], lineterminator="\n")
    writer.writeheader()
    for file, policy, curve in curves:
        columns = {curve.x_name: curve.x, **curve.columns}
        for values in zip(*columns.values(), strict=True):
            cells = {name: f"{x:.10g}" for name, x in zip(columns, values, strict=True) if math.isfinite(x)}
            writer.writerow({"file": plain(file), "policy": policy} | cells)


def sections(solved: Solved) -> list[Section]:
    found, curves = [], solved.curves()
    for policy, outcome in solved.solution.outcomes.items():
        blocks: list[Block] = [outcome.advice, _figure_table(outcome.figures), *_tables(outcome)]
        if policy in curves:
            names = list(curves[policy].columns)
            blocks += [_chart(curves[policy], name) for name in dict.fromkeys((names[0], names[-1]))]
        found.append(Section(f"{solved.file}: {policy}", blocks))
    notes = solved.solution.notes
    return [*found, Section(f"{solved.file}: notes", notes)] if notes else found


def _figure_table(figures: Mapping[str, Figure]) -> Table:
    return Table([(_label(name), _cell(name, value)) for name, value in figures.items()])


def _tables(outcome: Outcome) -> list[Table]:
    return [
        Table(
            [[_cell(*item) for item in row.items()] for row in rows], [*map(_label, rows[0])], _label(title)
        )
        for title, rows in outcome.tables.items()
    ]


def _label(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _cell(name: str, value: Figure) -> str:
    if value is None:
        return "never" if name.startswith("restart_") else "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    return (
        f"{number(100 * value, 6 if name == 'availability' else 3)}%" if name in _SHARES else number(value, 4)
    )


def _chart(curve: Curve, name: str) -> Chart:
    values = curve.columns[name]
    # Restarting very early is so bad that it would flatten the part of the curve that matters.
    later = np.nan_to_num(values[curve.x >= min(curve.x[-1] / 8, (curve.chosen or math.inf) / 2)])
    low = float(later.min()) if later.min() > values[0] and name == "availability" else None
    high = float(later.max()) if later.max() < values[0] and name != "availability" else None
    marks = []
    if curve.chosen is not None:
        marks = [Mark("Chosen", curve.chosen, float(np.interp(curve.chosen, curve.x, values)))]
    x = Axis(_SETTINGS.get(curve.x_name) or _label(curve.x_name))
    y = Axis(_label(name), "ratio" if name in _SHARES else "", low=low, high=high)
    return Chart(f"{y.label} by {x.label.lower()}", x, y, [Trace(y.label, curve.x, values)], marks=marks)
