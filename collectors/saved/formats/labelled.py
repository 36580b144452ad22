"""The labelled numbers in one line of a log: "rss=400MB", "Free memory: 9 GB", "heap 5M of 9M"."""

import functools
import re
from typing import NamedTuple

from collectors.saved.cells.names import is_resource, scale_of_unit
from collectors.saved.cells.names import words as words_in

_FIGURE = r"-?0+(?:,000)*(?:[.,]0+)?(?:[eE][-+]?0+)?"
_UNIT = r"(?: ?(?:%|(?i:[kmgt]i?b(?:ytes)?|[kmgt]i|bytes|secs?|seconds)|[KMGTB]|[nµum]s)|[kmgs])"
_NUMBER = re.compile(
    rf"(?<![\w./+-])(?<!0[:,])(?P<figure>{_FIGURE})(?:(?P<unit>{_UNIT})(?![=:])|i)?"
    rf"(?:(?: ?/ ?| (?:out )?of )(?P<bound>{_FIGURE})(?P<bound_unit>{_UNIT}))?(?![\w/%]|[-.:,]0)"
)
_WORD = r"[^\W\d_][\w./%-]{0,80}"
_IN_BRACKETS = r"(?: ?[(\[][^()\[\]=:]{1,16}[)\]])?"
_PHRASE = rf"(?:[^\W\d_]{{1,30}} ){{0,3}}%?{_WORD}{_IN_BRACKETS}"
_ASSIGNED = re.compile(rf"(?<![\w.])(?P<label>[%_]?{_WORD}{_IN_BRACKETS})(?:=>?|:)[\"']?$")
_LABELLED = re.compile(rf"(?<![\w.=-])(?P<label>{_PHRASE})[\"']?\s{{0,40}}(?:=>?|[:\uff1a])\s*[\"']?$")
_SPOKEN = re.compile(
    rf"(?<![\w.=-])(?P<label>{_PHRASE}?)(?<! is)(?<! at)(?<! was)(?: (?:is|at|of|was|now))?\s+[(\[#]?$"
)
_FOLLOWING = re.compile(r" ([^\W\d_]{3,20}(?: [^\W\d_]{3,20})?)(?=[,;.)\]]| [-|(]|\s*$)")
_METRIC = re.compile(rf"(?P<label>[a-zA-Z_][\w:]*\{{.*\}}) +(?P<figure>{_FIGURE})\s*")
_TEXT = re.compile(
    r"(?<![\w.])([^\W\d_][\w.]{0,40})(?:=|[\"']: ?|(?<=^Name):\s+)[\"']?([^\s,;\"'{}\[\]()]{1,100})"
)
_PID = re.compile(r"(?<=\w)\[(0{1,7})\]")
_TOKEN = re.compile(r"[^\W\d_][\w./@-]{0,80}")
_LEVEL = re.compile(r"(?:(?:TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|LOG|[DIWE]|and|with)\b ?)*")
_CELL = re.compile(rf"(?:^|[,;\t|])\s*\"?{_FIGURE}{_UNIT}?\"?\s*(?:[,;\t|]|$)")
_ELAPSED = re.compile(r"\[ *(0+\.0+(?=\])|0+(?:\.0+)?(?= ?m?s)) ?(m?s)?\]")
_ADDRESS = re.compile(r"[^\s:]+\.[^\s:]+:0{1,5}")
"""A line of source code, or a port: "main.go:42"."""
_KEPT_UNITS = ("bytes", "seconds")
_KEPT_UNLABELLED = {"pid", "process", "worker", "gpu", "rank", "iteration", "step", "requests"}


class Field(NamedTuple):
    """Where a label and its value stand in the lines of one shape."""

    label: slice | str
    value: tuple[slice | str, ...]
    kind: str = "text"
    """The number's unit, as `Scale` has it, or "text"."""
    marked: bool = False
    """Whether the label is beyond doubt: followed by a sign, or the name of a resource."""


@functools.lru_cache(2**14)
def fields_of(shape: str) -> tuple[Field, ...]:
    """Of a line whose digits are all 0 and whose time is blanked. A row of bare cells has none."""
    if metric := _METRIC.fullmatch(shape):
        return (Field(slice(*metric.span("label")), (slice(*metric.span("figure")),), "", True),)
    fields: list[Field] = []
    rest, end = shape, 0
    if elapsed := _ELAPSED.match(shape):
        fields.append(Field("elapsed", (slice(*elapsed.span(1)), elapsed[2] or "s"), "seconds"))
        rest, end = " " * elapsed.end() + shape[elapsed.end() :], elapsed.end()
    for found in _NUMBER.finditer(shape, end):
        if labelled := _label(shape, end, found):
            label, marked = labelled
            fields.append(_number(shape, found, label, marked))
            start, stop = min(label.start, found.start()), max(label.stop, found.end())
            rest, end = rest[:start] + "=" * (stop - start) + rest[stop:], stop
        elif found["bound"]:
            fields.append(_number(shape, found, "used", False))
    if _CELL.search(rest) and not any(one.marked and is_resource(_text(shape, one.label)) for one in fields):
        return ()
    fields = [
        field for field in fields if field.marked or field.kind in _KEPT_UNITS or _is_kept(shape, field)
    ]
    return (*fields, *_texts(rest))


def _label(shape: str, since: int, found: re.Match[str]) -> tuple[slice, bool] | None:
    start = max(since, found.start() - 200)
    following = _FOLLOWING.match(shape, found.end())
    if following and (is_resource(following[1]) or following[1] == "total"):
        return slice(*following.span(1)), True
    for pattern in (_ASSIGNED, _LABELLED, _SPOKEN):
        if before := pattern.search(shape, start, found.start()):
            level = _LEVEL.match(before["label"])
            skipped = level.end() if level and level.end() < len(before["label"]) else 0
            label = slice(before.start("label") + skipped, before.end("label"))
            if _ADDRESS.fullmatch(shape, label.start, found.end()) and not is_resource(shape[label]):
                return None
            return label, pattern is not _SPOKEN or _is_spoken_of(shape, label, found)
    return None


def _is_spoken_of(shape: str, label: slice, found: re.Match[str]) -> bool:
    """ "heap used 400" names a resource. With more numbers after it, it is a row of a table."""
    words = shape[label] if found["unit"] else shape[label].rpartition(" ")[2]
    return is_resource(words) and not re.match(r" +-?0", shape[found.end() : found.end() + 40])


def _number(shape: str, found: re.Match[str], label: slice | str, marked: bool) -> Field:
    unit = "unit" if found["unit"] or not found["bound"] else "bound_unit"
    scale = scale_of_unit(found[unit] or "")
    value: tuple[slice | str, ...] = (slice(*found.span("figure")), found[unit] or "")
    if found["bound"] and scale and scale.unit == "bytes":
        value += (" / ", slice(*found.span("bound")), found["bound_unit"].strip())
    return Field(label, value, scale.unit if scale else "", marked)


def _text(shape: str, label: slice | str) -> str:
    return label if isinstance(label, str) else shape[label]


def _is_kept(shape: str, field: Field) -> bool:
    """A bare number after any other word of a sentence is seldom a measure."""
    said = words_in(_text(shape, field.label))
    return bool(_KEPT_UNLABELLED.intersection(said[-1:])) or len(shape.split()) == 2


def _texts(rest: str) -> list[Field]:
    """The rest of the line, which may say whose numbers these are."""
    fields = [Field("pid", (slice(*found.span(1)),), "") for found in _PID.finditer(rest)][:1]
    for found in list(_TEXT.finditer(rest))[:20]:
        if found[2].strip("="):
            fields.append(Field(slice(*found.span(1)), (slice(*found.span(2)),)))
            rest = rest[: found.start()] + " " * len(found[0]) + rest[found.end() :]
    tokens = [found for found in _TOKEN.finditer(rest) if not _LEVEL.fullmatch(found[0])]
    return fields + [Field(f"column {at}", (slice(*found.span()),)) for at, found in enumerate(tokens[:6], 1)]
