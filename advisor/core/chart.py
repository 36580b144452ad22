"""A chart as plain numbers and text, which the analysis fills in and a page draws."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal

Numbers = Collection[float]
"""A list or an array. What is not finite leaves a gap."""


@dataclass(frozen=True, slots=True)
class Axis:
    label: str
    unit: str = ""
    """A collector's unit, "ratio" for 0 to 1 shown as a percentage, or "time" for Unix seconds."""
    log: bool = False
    low: float | None = None
    high: float | None = None
    """With `low`, the ends of the axis. One that is left out follows the data."""


@dataclass(frozen=True, slots=True)
class Trace:
    label: str
    x: Numbers
    y: Numbers
    kind: Literal["line", "dashed", "steps", "points"] = "line"


@dataclass(frozen=True, slots=True)
class Band:
    """A shaded range. It takes the colour of a trace that has the same `x`."""

    label: str
    x: Numbers
    low: Numbers
    high: Numbers


@dataclass(frozen=True, slots=True)
class Mark:
    """An upright line at `x`, a level line at `y` or, with both, a point."""

    label: str
    x: float | None = None
    y: float | None = None
    tone: Literal["chosen", "danger", "warning", "quiet"] = "chosen"


@dataclass(frozen=True, slots=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    traces: Sequence[Trace] = ()
    bands: Sequence[Band] = ()
    marks: Sequence[Mark] = ()
