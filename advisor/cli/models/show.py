"""Solved models as text, JSON and CSV."""

import csv
import math
import sys
from collections.abc import Sequence
from typing import Any

from advisor.cli.models.figures import Solved, as_written, by_policy, case_table, further_tables, shared_notes
from advisor.core.wording import plain
from advisor.output.terminal.output import echo, print_table, styled


def as_json(solved: Solved) -> dict[str, Any]:
    case, solution = solved.case, solved.solution
    return {
        "file": case.file,
        "model": case.kind,
        "parameters": case.parameters,
        "units": case.units.as_json(),
        "policies": {policy: {**one.figures, **one.tables} for policy, one in solution.outcomes.items()},
        "never": solution.never,
        "notes": list(solution.notes),
    }


def print_text(cases: Sequence[Solved]) -> None:
    """The cases of one file: sentences if there is one, and otherwise a table for each policy."""
    first = cases[0]
    echo(f"{styled(plain(first.case.file), bold=True)}  {first.case.kind}")
    if first.case.parameters:
        for policy, solved in by_policy(cases).items():
            echo(f"\n{styled(policy, bold=True)}")
            table = case_table(policy, solved)
            print_table(table.columns, table.rows)
    else:
        width = max(map(len, first.solution.outcomes))
        for policy, outcome in first.solution.outcomes.items():
            lines = outcome.advice.replace(". ", ".\n").split("\n")
            echo(f"  {policy:{width}}  " + f"\n  {'':{width}}  ".join(lines))
            for table in further_tables(outcome, policy, first.case.units):
                print_table(table.columns, table.rows)
    for note in shared_notes(cases):
        echo(f"  {note}")


def print_csv(cases: Sequence[Solved]) -> None:
    """One row for each point of each policy's curve. Listed parameters get a column `given.KEY`."""
    rows = []
    for solved in cases:
        given = {f"given.{key}": _text(value) for key, value in solved.case.parameters.items()}
        for policy, curve in solved.curves.items():
            columns = {curve.x_name: curve.x, **curve.columns, **curve.parts}
            for values in zip(*columns.values(), strict=True):
                cells = {
                    name: f"{x:.10g}" if math.isfinite(x) else ""
                    for name, x in zip(columns, values, strict=True)
                }
                rows.append({"file": _text(solved.case.file), "policy": policy} | given | cells)
    names = list(dict.fromkeys(name for row in rows for name in row))
    writer = csv.DictWriter(sys.stdout, names, lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)


def _text(value: Any) -> str:
    """A user's text must not become a spreadsheet's formula."""
    text = plain(as_written(value))
    return f"'{text}" if isinstance(value, str) and text.lstrip().startswith(("=", "+", "-", "@")) else text
