"""Columns that hold the limit of another, as "memory.total" does of "memory.used"."""

import dataclasses
import re
from collections.abc import Sequence

from collectors.saved.cells.names import SIZES, is_resource, words
from collectors.saved.sheet import Measure

_USE = {"used", "usage", "use"}
_BOUNDS = ("limit", "max", "capacity", "total", "tot")
"""The first that is present is the limit: a JVM's total is only what it has claimed so far."""


def with_limits(measures: Sequence[Measure]) -> list[Measure]:
    """A limit bounds what has its name. A maximum or a total bounds only what is called "used"."""
    said = {measure.name: _words(measure.name) for measure in measures}
    bounds = {
        (kind, said[measure.name] - {kind}): measure
        for measure in measures
        for kind in said[measure.name].intersection(_BOUNDS)
    }
    resources = [one for one in measures if is_resource(one.name) and said[one.name].isdisjoint(_BOUNDS)]
    limited = []
    for measure in measures:
        stem = said[measure.name] - _USE
        kinds = _BOUNDS if said[measure.name] & _USE else _BOUNDS[:1]
        keys = [(kind, stem) for kind in kinds if not (kind == "total" and "heap" in stem)]
        if resources == [measure]:
            keys += [("limit", frozenset()), ("limit", frozenset({"mem"}))]
        key = next((key for key in keys if key in bounds), None)
        if key and not measure.limits:
            measure = dataclasses.replace(measure, limits=bounds[key].read, limit_column=bounds[key].name)
        limited.append(measure)
    return limited


def _words(name: str) -> frozenset[str]:
    said = [*words(name), *re.findall(r"\d+", name)]
    return frozenset("mem" if word == "memory" else word for word in said if word not in SIZES)
