"""A model file that lists several values for a parameter stands for one model for each combination."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

from advisor.cli.models.units import Keys, dotted
from advisor.config.fields import Fault

MOST_CASES = 1000
_LISTS = {
    *("compare_intervals", "service_by_length", "hazard_by_length", "clock_weights"),
    *("initial", "rates", "durations", "failed"),
}
"""Keys whose one value is a list."""

Variation = tuple[dict[str, Any], Any]
"""The values chosen, by their dotted keys, and the table or value that they give."""


def variation_faults(table: Mapping[str, Any]) -> list[Fault]:
    faults = list(_empty_lists(table, ()))
    if (count := _count(table, ())) > MOST_CASES:
        faults.append(((), f"Its lists make {count:,} combinations, and the most is {MOST_CASES:,}."))
    return faults


def variations(value: Any, keys: Keys = ()) -> Iterator[Variation]:
    """Every combination. The first list in the file changes most slowly."""
    if _lists_values(value, keys):
        for item in value:
            for _, plain in variations(item, keys):
                yield {dotted(keys): plain}, plain
    elif isinstance(value, Mapping):
        for parts in itertools.product(*(variations(item, (*keys, key)) for key, item in value.items())):
            chosen = {key: item for choices, _ in parts for key, item in choices.items()}
            yield chosen, dict(zip(value, (item for _, item in parts), strict=True))
    else:
        yield {}, value


def _lists_values(value: Any, keys: Keys) -> bool:
    """A list of lists is never a list of values: it is the points of a function, or a mistake."""
    return isinstance(value, list) and keys[-1] not in _LISTS and not any(isinstance(v, list) for v in value)


def _count(value: Any, keys: Keys) -> int:
    if _lists_values(value, keys):
        return sum(_count(item, keys) for item in value)
    if isinstance(value, Mapping):
        return math.prod(_count(item, (*keys, key)) for key, item in value.items())
    return 1


def _empty_lists(value: Any, keys: Keys) -> Iterator[Fault]:
    if _lists_values(value, keys):
        if not value:
            yield keys, "This list is empty. Give one value or several."
        for item in value:
            yield from _empty_lists(item, keys)
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from _empty_lists(item, (*keys, key))
