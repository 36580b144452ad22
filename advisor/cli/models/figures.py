"""A solved model, and its figures as cells of tables."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from advisor.cli.models.base import Curve, Figure, Outcome, Solution
from advisor.cli.models.load import Case
from advisor.cli.models.units import Units
from advisor.core.wording import number
from advisor.output.page.report import Table

SHARES = ("availability", "crash_probability", "loss_probability")
_TIMES = ("restart_after", "restart_in", "response_time", "least_response_time", "checkpoint_interval")
_MEASURES = ("total_cost", "cost_rate", "availability", "loss_probability")
"""What a policy is compared with never restarting by."""


@dataclass(frozen=True)
class Solved:
    case: Case
    solution: Solution

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """By the policy's name."""
        given = {policy: outcome.curve for policy, outcome in self.solution.outcomes.items()}
        return {policy: curve() if callable(curve) else curve for policy, curve in given.items() if curve}


def label(name: str, units: Units) -> str:
    return "Cost a day" if name == "cost_rate" and units.timed else name.replace("_", " ").capitalize()


def as_written(value: Any) -> str:
    """A parameter's value, with no quotes or braces."""
    if isinstance(value, Mapping):
        return " ".join(
            as_written(item) if key == "kind" else f"{key}={as_written(item)}" for key, item in value.items()
        )
    return value if isinstance(value, str) else json.dumps(value)


def cell(name: str, value: Figure, policy: str, units: Units) -> str:
    if value is None:
        return "never" if name.startswith("restart_") else "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return value
    if name in SHARES:
        return f"{100 * value:.4f}%" if name == "availability" else f"{number(100 * value, 4)}%"
    if name == "restart_after" and policy.startswith("count"):
        return f"{value:,.0f}" + " requests" * units.timed
    if name in _TIMES:
        return units.time(value, 4)
    if name == "level" and units.sized:
        return units.level(value)
    return units.cost(value, 4) if name == "cost_rate" else number(value, 4)


def figure_table(outcome: Outcome, never: Mapping[str, Figure], policy: str, units: Units) -> Table:
    """One policy's figures beside those of never restarting."""
    rows = [
        (
            label(name, units),
            cell(name, value, policy, units),
            cell(name, never[name], policy, units) if name in never else "-",
        )
        for name, value in outcome.figures.items()
    ]
    return Table(rows, ("", policy, "No restarts"))


def further_tables(outcome: Outcome, policy: str, units: Units) -> list[Table]:
    return [
        Table(
            [[cell(name, value, policy, units) for name, value in row.items()] for row in rows],
            [label(name, units) for name in rows[0]],
            label(title, units),
        )
        for title, rows in outcome.tables.items()
    ]


def by_policy(cases: Sequence[Solved]) -> dict[str, list[Solved]]:
    policies = dict.fromkeys(policy for solved in cases for policy in solved.solution.outcomes)
    return {policy: [one for one in cases if policy in one.solution.outcomes] for policy in policies}


def case_table(policy: str, cases: Sequence[Solved]) -> Table:
    """A row for each combination of a file's listed values."""
    units = cases[0].case.units
    listed = [key for key in cases[0].case.parameters if key != "policy"]
    results = [solved.solution.outcomes[policy].figures for solved in cases]
    given = [
        name for row in results for name, value in row.items() if value is not None or name == "restart_after"
    ]
    names = [name for name in dict.fromkeys(given) if name not in (*listed, "method")]
    compared = next(
        name for name in _MEASURES if name in names and (name != "availability" or not _by_loss(cases))
    )
    rows = [
        [
            *(as_written(solved.case.parameters[key]) for key in listed),
            *(cell(name, row.get(name), policy, units) for name in names),
            cell(compared, solved.solution.never[compared], policy, units),
        ]
        for solved, row in zip(cases, results, strict=True)
    ]
    columns = [*listed, *(label(name, units) for name in names), f"{label(compared, units)}, no restarts"]
    return Table(rows, columns, policy)


def _by_loss(cases: Sequence[Solved]) -> bool:
    return all(getattr(solved.case.model, "objective", None) == "loss" for solved in cases)


def shared_notes(cases: Sequence[Solved]) -> list[str]:
    """Notes that hold for every case. The others repeat what the tables show."""
    return [note for note in cases[0].solution.notes if all(note in one.solution.notes for one in cases)]
