"""Series as Prometheus names them, and selectors of them: `name{label="value", other=~"regex"}`."""

import functools
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

from collectors.base import Unit
from collectors.errors import SourceError

UNITS: dict[str, Unit] = {"bytes": "bytes", "seconds": "seconds", "percent": "percent", "fds": "count"}
"""The words in a metric's name that tell its unit."""
STRING = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`)"""
"""Matches a string in any of PromQL's three quotes."""
PLAIN_NAME = re.compile(r"[a-zA-Z_:][\w:]*", re.ASCII)
"""Any other name of a metric or label must be quoted."""

_SELECTOR = re.compile(r"\s*([a-zA-Z_:][\w:.]*)?\s*(?:\{(.*)\})?\s*", re.ASCII | re.DOTALL)
_MATCHER = re.compile(
    rf"\s*([a-zA-Z_][\w.]*(?=\s*[=!])|{STRING})\s*(?:(=~|!~|!=|=)\s*({STRING})\s*)?(?:,\s*|$)", re.ASCII
)
_ESCAPES = {"n": "\n", "t": "\t", "\\": "\\", '"': '"', "'": "'"}


class BadSelector(SourceError):
    """Text that is no selector or list of label matchers."""


class Matcher(NamedTuple):
    """A condition on one label. Its `str` is PromQL."""

    label: str
    operator: str
    value: str

    def __str__(self) -> str:
        return f'{quoted_name(self.label)}{self.operator}"{escaped(self.value)}"'


def parse_matchers(text: str) -> tuple[Matcher, ...]:
    """From `a="b", c=~"d"`, with or without braces. A quoted name that stands alone is the metric's."""
    inside = text.strip()
    inside = inside[1:-1].strip() if inside.startswith("{") and inside.endswith("}") else inside
    position, matchers = 0, []
    while position < len(inside):
        if not (found := _MATCHER.match(inside, position)):
            raise BadSelector(
                f'{text!r} is not a list of label matchers. Write it as \'namespace="shop", pod=~"web-.*"\'.'
            )
        label, operator, value = found.groups()
        label = _unquoted(label) if label[0] in "\"'`" else label
        matchers.append(
            Matcher(label, operator, _unquoted(value)) if value else Matcher("__name__", "=", label)
        )
        position = found.end()
    return tuple(matchers)


def split_selector(text: str) -> tuple[str, tuple[Matcher, ...]] | None:
    """The metric's name, or "" if it names no single one, and the other matchers. None for other text."""
    whole = _SELECTOR.fullmatch(text)
    if not whole or not any(whole.groups()):
        return None
    try:
        matchers = parse_matchers(whole[2] or "")
    except BadSelector:
        return None
    named = [each for each in matchers if each[:2] == ("__name__", "=")]
    if whole[1] or len(named) != 1:
        return whole[1] or "", matchers
    return named[0].value, tuple(each for each in matchers if each not in named)


def selector_text(name: str, matchers: Iterable[Matcher]) -> str:
    """PromQL for these series. A name with dots goes in the one form that every version accepts."""
    if name and not PLAIN_NAME.fullmatch(name):
        name, matchers = "", (Matcher("__name__", "=", name), *matchers)
    return name + "{" + ",".join(map(str, matchers)) + "}"


@dataclass(frozen=True)
class Selector:
    """A metric's name, and for some labels a pattern that each must or must not match in full."""

    text: str
    name: str
    matchers: tuple[tuple[str, re.Pattern[str], bool], ...]

    @classmethod
    def parse(cls, text: str) -> Self:
        name, matchers = split_selector(text) or ("", ())
        if not name:
            raise BadSelector(
                f"{text!r} is not a series selector. Write it as 'name' or 'name{{label=\"value\"}}'."
            )
        patterns = ((each.label, _pattern(text, each), each.operator.startswith("=")) for each in matchers)
        return cls(text.strip(), name, tuple(patterns))

    def matches(self, labels: Mapping[str, str]) -> bool:
        """As in Prometheus, a label that is missing is the empty string."""
        return all(
            bool(pattern.fullmatch(labels.get(label, ""))) == wanted
            for label, pattern, wanted in self.matchers
        )


@functools.lru_cache(1024)
def quoted_name(label: str) -> str:
    """A label's name as it stands in a query."""
    return label if PLAIN_NAME.fullmatch(label) else f'"{escaped(label)}"'


def escaped(value: str) -> str:
    """A label's value as it stands between double quotes, in a query or on a page of metrics."""
    return value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


def _unquoted(quoted: str) -> str:
    if quoted.startswith("`"):
        return quoted[1:-1]
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[0]), quoted[1:-1])


def _pattern(text: str, matcher: Matcher) -> re.Pattern[str]:
    try:
        return re.compile(matcher.value if "~" in matcher.operator else re.escape(matcher.value), re.DOTALL)
    except re.error as error:
        raise BadSelector(f'{text!r}: "{matcher.value}" is not a regular expression ({error.msg}).') from None
