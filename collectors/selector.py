"""Series as Prometheus names them, and selectors of them: `name{label="value", other=~"regex"}`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from collectors.base import Unit

UNITS: dict[str, Unit] = {"bytes": "bytes", "seconds": "seconds", "percent": "percent", "fds": "count"}
"""The words in a metric's name that tell its unit."""
STRING = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`)"""
"""Matches a string in any of PromQL's three quotes."""

_SELECTOR = re.compile(r"\s*([a-zA-Z_:][\w:]*)\s*(?:\{(.*)\})?\s*", re.ASCII | re.DOTALL)
_MATCHER = re.compile(rf"\s*([a-zA-Z_]\w*)\s*(=~|!~|!=|=)\s*({STRING})\s*(?:,\s*|$)", re.ASCII)
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", '"': '"', "'": "'"}


@dataclass(frozen=True)
class Selector:
    """A metric's name, and for some labels a pattern that each must or must not match in full."""

    text: str
    name: str
    matchers: tuple[tuple[str, re.Pattern[str], bool], ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        refusal = f"{text!r} is not a series selector. Write it as 'name' or 'name{{label=\"value\"}}'."
        whole = _SELECTOR.fullmatch(text)
        if not whole:
            raise ValueError(refusal)
        inside, position, matchers = (whole[2] or "").strip(), 0, []
        while position < len(inside):
            found = _MATCHER.match(inside, position)
            if not found:
                raise ValueError(refusal)
            label, operator, quoted = found.groups()
            matchers.append((label, _pattern(text, operator, quoted), operator.startswith("=")))
            position = found.end()
        return cls(text.strip(), whole[1], tuple(matchers))

    def matches(self, labels: Mapping[str, str]) -> bool:
        """As in Prometheus, a label that is missing is the empty string."""
        return all(
            bool(pattern.fullmatch(labels.get(label, ""))) == wanted
            for label, pattern, wanted in self.matchers
        )


def escaped(value: str) -> str:
    """A label's value as it stands between double quotes, in a query or on a page of metrics."""
    return value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


def _pattern(text: str, operator: str, quoted: str) -> re.Pattern[str]:
    value = quoted[1:-1]
    if not quoted.startswith("`"):
        value = re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[0]), value)
    try:
        return re.compile(value if operator.endswith("~") else re.escape(value), re.DOTALL)
    except re.error as error:
        raise ValueError(f"{text!r}: {quoted} is not a regular expression ({error.msg}).") from None
