"""An index that a command prints."""

import math
from collections.abc import Sequence

from collectors.base import CollectorError, Observation, Reading
from collectors.errors import SourceError
from collectors.program import run
from collectors.units import parse_size


class CommandCollector:
    """Runs a command that prints one number, size or percentage."""

    def __init__(self, arguments: Sequence[str], *, timeout: float = 10.0, index: str = "value") -> None:
        if isinstance(arguments, str) or not arguments or not arguments[0] or "\0" in "".join(arguments):
            raise SourceError('A command is a list of words. Write it as ["program", "argument"].')
        self._arguments = tuple(arguments)
        self._timeout = timeout
        self.indices = (index,)

    def collect(self) -> Observation:
        text = run(self._arguments, self._timeout, most_bytes=65_536).lstrip("\ufeff").strip()
        try:
            return Observation({self.indices[0]: _parse(text)})
        except ValueError:
            raise CollectorError(
                f"{self._arguments[0]} printed {'something other than one number' if text else 'nothing'}. "
                'Make it print only a value such as "1234", "1.5GiB" or "87%".'
            ) from None


def _parse(text: str) -> Reading:
    if len(text) > 100:
        raise ValueError
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        return Reading(parse_size(text), "bytes")
    if not math.isfinite(number):
        raise ValueError
    return Reading(number, "percent", 100.0, "100%") if text.endswith("%") else Reading(number)
