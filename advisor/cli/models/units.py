"""Quantities in a model file, such as "4d", "5%" and "3GiB", and how its answers are then worded."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from advisor.config.fields import Fault
from advisor.core.wording import DAY, amount, number, span_unit
from collectors.units import parse_duration, parse_size

Keys = tuple[int | str, ...]

_DISTRIBUTIONS = "failure healthy repair restart checkpoint checkpoint_interval load recovery density"
_DIMENSIONS = {
    "time": [
        *(
            f"{key}{part}"
            for key in _DISTRIBUTIONS.split()
            for part in ("", ".mean", ".scale", ".durations.*")
        ),
        *("step", "age", "restart_after", "max_response_time", "*_error_mean", "compare_intervals.*"),
        *("service.worn_at", "service.*.0"),
    ],
    "rate": [
        *(f"{key}{part}" for key in _DISTRIBUTIONS.split() for part in (".rate", ".rates.*")),
        *("*_rate", "shocks.rate", "service", "service.fresh", "service.worn", "service.*.1"),
    ],
    "level": ["limit", "level", "*_level", "increment.mean", "increment.scale"],
    "cost": ["restart_cost", "crash_cost"],
    "share": ["risk", "trigger_cv", "*.cv"],
}
"""Patterns for the dotted keys of each dimension."""


@dataclass(frozen=True)
class Units:
    """Which dimensions a file gave with units. Their values are then seconds and bytes."""

    timed: bool = False
    sized: bool = False
    downtime: bool = False
    """Whether the costs are seconds of downtime."""
    notes: tuple[str, ...] = ()

    def time(self, value: float, digits: int = 3) -> str:
        if not self.timed:
            return number(value, digits)
        length, name = span_unit(value)
        count = number(value / length, digits)
        return f"{count} {name}" + ("" if count == "1" else "s")

    def level(self, value: float) -> str:
        return amount(value, "bytes" if self.sized else "")

    def cost(self, per_time: float, digits: int = 3) -> str:
        """The amount in a cost rate: a day's if times have units. `per` says what it is for."""
        value = per_time * (DAY if self.timed else 1)
        return Units(timed=self.downtime).time(value, digits)

    @property
    def per(self) -> str:
        return "a day" if self.timed else "per unit of time"

    def as_json(self) -> dict[str, str | None]:
        given = {"time": self.timed, "level": self.sized, "cost": self.downtime}
        return {
            key: ("bytes" if key == "level" else "seconds") if has else None for key, has in given.items()
        }


def percent(share: float) -> str:
    return f"{number(100 * share)}%"


def dotted(keys: Keys) -> str:
    return ".".join(map(str, keys))


def in_numbers(table: Mapping[str, Any]) -> tuple[dict[str, Any], Units, list[Fault]]:
    """The table with each quantity as a number, the units that it used, and what could not be read."""
    faults: list[Fault] = []
    written: set[str] = set()
    plain_times: list[str] = []

    def convert(value: Any, keys: Keys) -> Any:
        if isinstance(value, Mapping):
            return {key: convert(item, (*keys, key)) for key, item in value.items()}
        if isinstance(value, list):
            return [convert(item, (*keys, place)) for place, item in enumerate(value)]
        dimension = _dimension(keys, table)
        if isinstance(value, str) and dimension:
            try:
                parsed = _PARSERS[dimension](value)
            except ValueError as error:
                faults.append((keys, str(error)))
                return value
            if any(map(str.isalpha, value.rstrip()[-1:])):
                written.add(dimension)
            return parsed
        if dimension in ("time", "rate") and value:
            plain_times.append(dotted(tuple(key for key in keys if isinstance(key, str))))
        return value

    numbers = convert(table, ())
    timed = bool(written & {"time", "rate"})
    if table.get("model") == "degradation" and not table.keys() & {"step", "shocks"} and timed:
        faults.append((("step",), 'Other times have units, so say how long one increment takes, as in "1d".'))
    if not faults:
        _scale_shocks(table.get("shocks"), numbers)
    notes = (f"Without a unit, these count in seconds: {', '.join(dict.fromkeys(plain_times))}.",)
    return (
        numbers,
        Units(timed, "level" in written, "cost" in written, notes * bool(timed and plain_times)),
        faults,
    )


def _dimension(keys: Keys, table: Mapping[str, Any]) -> str | None:
    key = dotted(keys)
    found = next(
        (name for name, all_of in _DIMENSIONS.items() if any(fnmatchcase(key, one) for one in all_of)), None
    )
    on_clock = keys[0] == "failure" or (keys[0] == "service" and found == "time")
    counted = key == "restart_after" and str(table.get("policy")).startswith("count")
    if found in ("time", "rate") and (counted or (on_clock and table.get("clock") == "work")):
        return "count"
    return found


def _scale_shocks(written: Any, numbers: dict[str, Any]) -> None:
    """A rate of "2/d" expects 2 * (age in days) ** exponent shocks."""
    if isinstance(written, Mapping) and isinstance(rate := written.get("rate"), str):
        exponent = written.get("exponent", 1)
        if isinstance(exponent, int | float) and 0 < exponent < 20:
            numbers["shocks"]["rate"] *= _period(rate) ** (1 - exponent)


def _share(text: str) -> float:
    try:
        return float(text.strip().removesuffix("%")) / (100 if "%" in text else 1)
    except ValueError:
        raise ValueError(f'"{text}" is not a share. Write it as 0.05 or "5%".') from None


def _period(rate: str) -> float:
    per = rate.partition("/")[2].strip()
    return parse_duration(per if per[:1].isdigit() else f"1{per}")


def _rate(text: str) -> float:
    try:
        rate = _share(text.partition("/")[0]) / _period(text) if "/" in text else math.nan
    except (ValueError, ZeroDivisionError):
        rate = math.nan
    if math.isfinite(rate):
        return rate
    raise ValueError(f'"{text}" is not a rate. Write it as "20/s", "300/h" or "5%/y".')


def _count(text: str) -> float:
    raise ValueError(f'This counts requests here, so "{text}" does not fit. Write a plain number.')


_PARSERS: Mapping[str, Callable[[str], float]] = {
    "time": parse_duration,
    "rate": _rate,
    "level": parse_size,
    "cost": parse_duration,
    "share": _share,
    "count": _count,
}
