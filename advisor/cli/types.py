"""Flag values as people write them: "2m", "2GiB", "5%"."""

import math
from collections.abc import Callable
from typing import Any

import click

from collectors.units import parse_duration, parse_size


class Parsed(click.ParamType):  # type: ignore[type-arg]  # Not generic in click 8.2.
    """A value read by a function whose `ValueError` says what is wrong with it."""

    def __init__(self, name: str, parse: Callable[[str], object]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except ValueError as error:
            self.fail(str(error), param, ctx)


def _period(text: str) -> float:
    if (seconds := parse_duration(text)) > 0:
        return seconds
    raise ValueError(f'"{text}" is no time at all. Give a duration such as "15s".')


def _risk(text: str) -> float:
    try:
        risk = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        risk = math.nan
    if 0 < risk < 1:
        return risk
    raise ValueError(f'"{text}" is not a risk between 0 and 1. Write it as "0.05" or "5%".')


def _cost(text: str) -> float:
    try:
        return parse_duration(text)
    except ValueError:
        raise ValueError(
            f'"{text}" is not a cost. Give a downtime such as "14m", or a plain number.'
        ) from None


def _rate(text: str) -> float:
    count, _, per = text.partition("/")
    try:
        rate = float(count) / parse_duration(per if per[:1].isdigit() else f"1{per}")
    except (ValueError, ZeroDivisionError):
        rate = math.nan
    if 0 < rate < 1e12:
        return rate
    raise ValueError(f'"{text}" is not a rate. Write it as "20/s" or "300/min".')


DURATION = Parsed("duration", parse_duration)
PERIOD = Parsed("duration", _period)
"""A duration above zero."""
SIZE = Parsed("size", parse_size)
RATE = Parsed("rate", _rate)
"""For each second."""
RISK = Parsed("risk", _risk)
COST = Parsed("cost", _cost)
