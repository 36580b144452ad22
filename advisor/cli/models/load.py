"""From a model file to its solution, or to a list of everything that is wrong with it."""

import importlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from advisor.cli.models.base import Model, Solution, Table
from advisor.cli.models.distribution import PositiveDistribution
from advisor.cli.models.units import Units, in_numbers
from advisor.cli.models.variations import variation_faults, variations
from advisor.config.fields import Fault, faults_of, refusal, unknown
from advisor.core.errors import InputError
from collectors.saved.text import parse_toml
from estimators.errors import ModelError
from estimators.lifetime import Lifetime

MODELS = ("degradation", "lifetime", "discounted", "checkpoint", "queue")
_SMALLEST, _LARGEST = 1e-30, 1e30
"""Sizes that hold any real figure in any unit, and whose products are still numbers."""
_TOO_FAR_APART = (
    "The model's figures are too far apart or too widely spread: check their units, and each cv, shape "
    "and exponent."
)
_Schema = TypeVar("_Schema", bound=Table)


@dataclass(frozen=True)
class Case:
    """One model of a file."""

    file: str
    kind: str
    parameters: Mapping[str, Any]
    """Its values, as written, of the parameters for which the file lists several."""
    model: Model
    units: Units


def parse_cases(table: Mapping[str, Any], name: str) -> list[Case]:
    """The models that a file's content describes. `name` is what messages call the file."""
    kind = table.get("model")
    if kind is None:
        raise InputError(f"{name}: model: This key is required. Choose from {', '.join(MODELS)}.")
    if kind not in MODELS:
        raise InputError(f"{name}: model: {unknown('model', str(kind), list(MODELS))}")
    if faults := _too_deep(table) or variation_faults(table):
        raise refusal(name, faults)
    schema: type[Model] = importlib.import_module(f"{__package__}.{kind}").MODEL
    cases, errors = [], []
    for parameters, variation in variations(table):
        try:
            cases.append(Case(name, kind, parameters, *_checked(schema, variation, name)))
        except InputError as error:
            errors += str(error).splitlines()
    if errors:
        raise InputError("\n".join(dict.fromkeys(errors)))
    if len({(case.units.timed, case.units.sized, case.units.downtime) for case in cases}) > 1:
        raise InputError(f"{name}: Some values of a list have units and others do not. Write them alike.")
    return cases


def solve(case: Case) -> Solution:
    """Its solution, unless a figure of that is beyond any number."""
    try:
        with np.errstate(all="ignore"):
            solution = case.model.solve(case.units)
    except OverflowError:
        raise ModelError(f"A figure is beyond any number. {_TOO_FAR_APART}") from None
    for policy, outcome in solution.outcomes.items():
        for name, figure in outcome.figures.items():
            # With no discounting, the total cost is rightly infinite.
            if isinstance(figure, float) and not math.isfinite(figure) and name != "total_cost":
                raise ModelError(f"The {name} of the {policy} policy is beyond any number. {_TOO_FAR_APART}")
    return replace(solution, notes=[*solution.notes, *case.units.notes])


class _Density(Table):
    density: PositiveDistribution


def parse_density(written: str) -> Lifetime:
    """One distribution as a model file would have it, with or without its braces."""
    table = written if written.lstrip().startswith("{") or "=" not in written else f"{{ {written} }}"
    return _checked(_Density, parse_toml(f"density = {table}".encode(), "--density"), "")[0].density


def _checked(schema: type[_Schema], written: Mapping[str, Any], name: str) -> tuple[_Schema, Units]:
    table, units, unread = in_numbers(written)
    table.pop("model", None)
    if faults := list(_absurd(table)):
        raise refusal(name, unread + faults)
    try:
        checked = schema.model_validate(table)
    except ValidationError as error:
        said = {keys[0] for keys, _ in unread}
        raise refusal(name, unread + [f for f in faults_of(error) if not said & {*f[0][:1]}]) from None
    if unread:
        raise refusal(name, unread)
    return checked, units


def _too_deep(table: Mapping[str, Any]) -> list[Fault]:
    def exceeds(value: Any, depth: int) -> bool:
        inner = value.values() if isinstance(value, Mapping) else value if isinstance(value, list) else ()
        return depth < 0 or any(exceeds(item, depth - 1) for item in inner)

    return [((key,), "No model has values nested so deeply.") for key in table if exceeds(table[key], 5)]


def _absurd(value: object, keys: tuple[int | str, ...] = ()) -> Iterator[Fault]:
    """The places of numbers that are too large or too small to compute with."""
    if isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _absurd(item, (*keys, key))
    elif isinstance(value, int | float) and (0 < abs(value) < _SMALLEST or _LARGEST < abs(value) < math.inf):
        size = "small" if abs(value) < 1 else "large"
        yield keys, f"This is too {size}. Choose a unit that puts it between {_SMALLEST:g} and {_LARGEST:g}."
