"""From a model file to its solution, or to a list of everything that is wrong with it."""

import importlib
import math
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

import numpy as np
from pydantic import ValidationError

from advisor.cli.models.base import Model, Solution, Table
from advisor.cli.models.distribution import PositiveDistribution
from advisor.config.fields import Fault, faults_of, refusal, unknown
from advisor.core.errors import InputError
from collectors.saved.text import parse_toml
from estimators.lifetime import Lifetime

MODELS = ("degradation", "lifetime", "discounted", "checkpoint", "queue")
_SMALLEST, _LARGEST = 1e-30, 1e30
"""Sizes that hold any real figure in any unit, and whose products are still numbers."""
_Schema = TypeVar("_Schema", bound=Table)


def parse_model(table: Mapping[str, Any], name: str) -> Model:
    """The model that a file's content describes. `name` is what messages call the file."""
    kind = table.get("model")
    if kind is None:
        raise InputError(f"{name}: model: This key is required. Choose from {', '.join(MODELS)}.")
    if kind not in MODELS:
        raise InputError(f"{name}: model: {unknown('model', str(kind), list(MODELS))}")
    schema: type[Model] = importlib.import_module(f"{__package__}.{kind}").MODEL
    return _checked(schema, {key: value for key, value in table.items() if key != "model"}, name)


def solve(model: Model) -> Solution:
    """Its solution, unless a figure of that is beyond any number."""
    with np.errstate(all="ignore"):
        solution = model.solve()
    for policy, outcome in solution.outcomes.items():
        for name, figure in outcome.figures.items():
            # With no discounting, the total cost is rightly infinite.
            if isinstance(figure, float) and not math.isfinite(figure) and name != "total_cost":
                raise ValueError(
                    f"The {name} of the {policy} policy is beyond any number. The model's figures are too "
                    "far apart or too widely spread: check their units, and each cv, shape and exponent."
                )
    return solution


class _Density(Table):
    density: PositiveDistribution


def parse_density(written: str) -> Lifetime:
    """One distribution as a model file would have it, with or without its braces."""
    table = written if written.lstrip().startswith("{") or "=" not in written else f"{{ {written} }}"
    return _checked(_Density, parse_toml(f"density = {table}".encode(), "--density"), "").density


def _checked(schema: type[_Schema], table: Mapping[str, Any], name: str) -> _Schema:
    if faults := list(_absurd(table)):
        raise refusal(name, faults)
    try:
        return schema.model_validate(table)
    except ValidationError as error:
        raise refusal(name, faults_of(error)) from None


def _absurd(value: object, keys: tuple[int | str, ...] = ()) -> Iterator[Fault]:
    """The places of numbers that are too large or too small to compute with."""
    if isinstance(value, Mapping | list):
        for key, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _absurd(item, (*keys, key))
    elif isinstance(value, int | float) and (0 < abs(value) < _SMALLEST or _LARGEST < abs(value) < math.inf):
        size = "small" if abs(value) < 1 else "large"
        yield keys, f"This is too {size}. Choose a unit that puts it between {_SMALLEST:g} and {_LARGEST:g}."
