"""What a model file's schema derives from, and what solving it returns."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import ConfigDict, Field

from advisor.cli.models.units import Units
from advisor.config.fields import Section
from estimators.arrays import FloatArray

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]
Probability = Annotated[float, Field(gt=0, lt=1, strict=True)]
Figure = float | int | str | bool | None


@dataclass(frozen=True)
class Curve:
    """A policy's figures over the whole range of its setting. The first and last columns are plotted."""

    x_name: str
    x: FloatArray
    columns: Mapping[str, FloatArray]
    chosen: float | None = None
    parts: Mapping[str, FloatArray] = field(default_factory=dict)
    """What the first column is made of. For an availability, they add up to the rest of the time."""


@dataclass(frozen=True)
class Outcome:
    """One policy's answer: `figures` for programs, and `advice` in a sentence or two for people."""

    figures: Mapping[str, Figure]
    advice: str
    curve: Curve | Callable[[], Curve] | None = None
    """A function is called only if the curve is asked for."""
    tables: Mapping[str, Sequence[Mapping[str, Figure]]] = field(default_factory=dict)
    """Further figures in rows, by the key that they have in JSON."""


@dataclass(frozen=True)
class Solution:
    outcomes: Mapping[str, Outcome]
    """By the policy's name."""
    never: Mapping[str, Figure]
    """The same figures with no restarts."""
    notes: Sequence[str] = ()


class Table(Section):
    """A TOML table that refuses keys it does not know."""

    model_config = ConfigDict(arbitrary_types_allowed=True)


class Model(Table):
    """A whole model file, less its `model` key. The module of that name offers it as `MODEL`."""

    @abstractmethod
    def solve(self, units: Units) -> Solution: ...
