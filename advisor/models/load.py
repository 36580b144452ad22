"""From a model file to its solution, or to a list of everything that is wrong with it."""

import importlib
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from advisor.config.fields import unknown
from advisor.errors import InputError
from advisor.models.base import Model, Table
from advisor.models.distribution import PositiveDistribution
from advisor.terminal.output import plain
from collectors.saved.text import parse_toml
from estimators.lifetime import Lifetime

MODELS = ("degradation", "lifetime", "discounted", "checkpoint", "queue")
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


class _Density(Table):
    density: PositiveDistribution


def parse_density(written: str) -> Lifetime:
    """One distribution as a model file would have it, with or without its braces."""
    table = written if written.lstrip().startswith("{") or "=" not in written else f"{{ {written} }}"
    return _checked(_Density, parse_toml(f"density = {table}".encode(), "--density"), "").density


def _checked(schema: type[_Schema], table: Mapping[str, Any], name: str) -> _Schema:
    try:
        return schema.model_validate(table)
    except ValidationError as refusal:
        lines = [": ".join(filter(None, (name, _place(e["loc"]), e["msg"]))) for e in refusal.errors()]
        raise InputError("\n".join(map(plain, lines))) from None


def _place(keys: tuple[int | str, ...]) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)[1:]
