"""From a model file to its solution, or to a list of everything that is wrong with it."""

import importlib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from advisor.config.fields import unknown
from advisor.errors import InputError
from advisor.models.base import Model
from advisor.terminal.output import plain

MODELS = ("degradation", "lifetime", "discounted", "checkpoint", "queue")


def parse_model(table: Mapping[str, Any], name: str) -> Model:
    """The model that a file's content describes. `name` is what messages call the file."""
    kind = table.get("model")
    if kind is None:
        raise InputError(f"{name}: model: This key is required. Choose from {', '.join(MODELS)}.")
    if kind not in MODELS:
        raise InputError(f"{name}: model: {unknown('model', str(kind), list(MODELS))}")
    schema: type[Model] = importlib.import_module(f"{__package__}.{kind}").MODEL
    try:
        return schema.model_validate({key: value for key, value in table.items() if key != "model"})
    except ValidationError as refusal:
        lines = [": ".join(filter(None, (name, _place(e["loc"]), e["msg"]))) for e in refusal.errors()]
        raise InputError("\n".join(map(plain, lines))) from None


def _place(keys: tuple[int | str, ...]) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys)[1:]
