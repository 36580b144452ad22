"""Amounts, rates and spans of time as a colleague would say them."""

import math

MINUTE, HOUR, DAY = 60.0, 3600.0, 86_400.0
YEAR = 365 * DAY
_BINARY = ("B", "KiB", "MiB", "GiB", "TiB", "PiB")
_SPANS = ((YEAR, "year"), (DAY, "day"), (HOUR, "hour"), (MINUTE, "minute"), (1.0, "second"))


def number(value: float, digits: int = 3) -> str:
    """`digits` significant figures, and every digit before the point: "1.31", "65,536"."""
    return f"{value:,.0f}" if 10**digits - 0.5 <= abs(value) < 1e15 else f"{value:.{digits}g}"


def amount(value: float, unit: str = "") -> str:
    """A level in its unit: "1.31 GiB", "87%", "1,024"."""
    if unit == "bytes":
        power = min(int(math.log2(max(abs(value), 1))) // 10, len(_BINARY) - 1)
        return f"{number(value / 1024**power)} {_BINARY[power]}"
    return number(value) + {"percent": "%", "seconds": " s"}.get(unit, "")


def rate_text(per_second: float, unit: str = "", over: float = DAY) -> str:
    """A rate in the unit of time that suits a span of `over` seconds: "96 MiB a day"."""
    for length, name in ((DAY, "a day"), (HOUR, "an hour"), (MINUTE, "a minute")):
        if over >= length:
            return f"{amount(per_second * length, unit)} {name}"
    return f"{amount(per_second, unit)} a second"


def span_unit(seconds: float) -> tuple[float, str]:
    """The length and name of the unit in which to say `seconds`."""
    return next((pair for pair in _SPANS if seconds >= 2 * pair[0]), _SPANS[-1])


def span(seconds: float) -> str:
    """A rough length of time: "7 days", "2.5 hours"."""
    length, name = span_unit(seconds)
    count = number(round(seconds / length, 1), 2)
    return f"{count} {name}" + ("" if count == "1" else "s")


def countdown(seconds: float) -> str:
    """A length of time to two units, rounded down: "5 d 9 h"."""
    units = ((DAY, "d"), (HOUR, "h"), (MINUTE, "min"), (1.0, "s"))
    for (large, large_name), (small, small_name) in zip(units, units[1:], strict=False):  # noqa: RUF007
        if seconds >= large:
            rest = int(seconds % large // small)
            return f"{int(seconds // large)} {large_name}" + (f" {rest} {small_name}" if rest else "")
    return f"{int(max(seconds, 0))} s"


def plain(text: str) -> str:
    """The text with its control characters, such as escape codes and line ends, made visible."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
