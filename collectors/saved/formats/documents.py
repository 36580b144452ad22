"""JSON, whole or a document to a line: hands each kind to its reader."""

import contextlib
import json
import re
from collections.abc import Callable
from typing import Any

import msgspec
import numpy as np

from collectors.saved.errors import Source, listed, quoted
from collectors.saved.formats import cloudwatch, prometheus, sadf
from collectors.saved.formats.tables import sheet_of
from collectors.saved.limits import MOST_SERIES
from collectors.saved.loops import time_alone
from collectors.saved.sheet import Sheet
from collectors.saved.spellings import is_date
from collectors.saved.table import Table, column_of

_OPENING = re.compile(r"\s*(\{|\[\s*[{\[\]])")
_STAMPED = re.compile(r'^([\w :.+/-]{8,40}?)[ ,;\t]+\{(?=")', re.MULTILINE)
"""A time that a script has put before each object."""
_UNDER_A_LINE = re.compile(r'\s{0,100}([^\s{\[].{0,120})\n\{"')
_SPACE = re.compile(r"\s*")
_MOST_CELLS = 50_000_000


def read(source: Source, text: str) -> list[Sheet] | None:
    if (stamped := _STAMPED.match(text)) and (is_date(stamped[1]) or stamped[1].isdigit()):
        text = _STAMPED.sub(r'{"timestamp": "\1", ', text)
    elif (above := _UNDER_A_LINE.match(text)) and time_alone(above[1]):
        text = _stamped_from_above(text)
    if not _OPENING.match(text):
        return None
    items = [item for document in _documents(source, text) for item in _items(source, document)]
    if not items:
        raise source.error("the JSON holds no series. Check the query and its range of time.")
    first = items[0]
    kind = next((kind for key, kind in _KINDS.items() if isinstance(first, dict) and key in first), None)
    try:
        return kind(source, items) if kind else [sheet_of(_records(source, items))]
    except (KeyError, TypeError, AttributeError, IndexError, OverflowError) as error:
        problem = (
            f"lacks {quoted(str(error.args[0]))}"
            if isinstance(error, KeyError)
            else "has a value of the wrong kind"
        )
        raise source.error(f"part of the JSON {problem}. Save the reply again, unchanged.") from None


def _stamped_from_above(text: str) -> str:
    """`date; docker stats --format json` in a loop: each object gets the time on the line above its round."""
    lines, time = text.split("\n"), ""
    for number, line in enumerate(lines):
        if line.startswith('{"'):
            lines[number] = f'{{"timestamp": {json.dumps(time)}, {line[1:]}'
        elif alone := time_alone(line):
            lines[number], time = "", alone
    return "\n".join(lines)


_KINDS: dict[str, Callable[[Source, list[Any]], list[Sheet]]] = {
    "Datapoints": cloudwatch.from_statistics,
    "Timestamps": cloudwatch.from_metric_data,
    "values": prometheus.from_matrix,
    "sysstat": lambda source, items: sadf.from_json(source, items[0]["sysstat"]),
}


def _documents(source: Source, text: str) -> list[Any]:
    """msgspec is quicker on one sound document. `json` also takes several, and NaN, and places a fault."""
    with contextlib.suppress(msgspec.DecodeError, RecursionError, ValueError):
        return [msgspec.json.decode(text)]
    decoder, documents, place = json.JSONDecoder(), [], 0
    try:
        while (space := _SPACE.match(text, place)) and space.end() < len(text):
            document, place = decoder.raw_decode(text, space.end())
            documents.append(document)
    except json.JSONDecodeError as error:
        if len(documents) < 2 or "\n" in text[error.pos :].rstrip():
            raise source.error(
                f"not valid JSON at column {error.colno}: {error.msg}. If it was cut short, save it again.",
                error.lineno,
            ) from None
        source.remark("json", "the last line is cut short. Skipped it.", error.lineno)
    except (RecursionError, ValueError):
        raise source.error("the JSON is nested too deeply, or a number in it has too many digits.") from None
    return documents


def _items(source: Source, document: Any) -> list[Any]:
    """The series or records inside a reply's wrapping."""
    if isinstance(document, dict) and document.get("status") == "error":
        raise source.error(
            f"this is an error from the server, not data: {quoted(str(document.get('error')), 200)}."
        )
    for key in ("data", "result", "MetricDataResults"):
        if isinstance(document, dict) and isinstance(document.get(key), dict | list):
            if document.get("resultType", "matrix") != "matrix":
                raise source.error("this is the reply to an instant query. Save that of /api/v1/query_range.")
            for warning in filter(None, [document.get("warnings")]):
                source.remark("warnings", f"the server warned: {quoted(str(warning), 200)}.")
            if document.get("NextToken"):
                source.remark(
                    "token", "this is one page of a longer reply, so part of the history is missing."
                )
            document = document[key]
    return document if isinstance(document, list) else [document]


def _flat(item: Any) -> dict[str, Any]:
    """With the fields of an inner object, such as Node's `memoryUsage()`, as "memory.rss"."""
    if isinstance(item, list):
        return {f"column {place}": cell for place, cell in enumerate(item, 1)}
    inner = {
        f"{name}.{key}": value
        for name, cell in item.items()
        if isinstance(cell, dict)
        for key, value in cell.items()
    }
    flat: dict[str, Any] = item | inner if inner else item
    return flat


def _records(source: Source, items: list[Any]) -> Table:
    """Objects or arrays, one for each row, such as `docker stats --format json` prints."""
    rows = [_flat(item) for item in items]
    names = list(
        dict.fromkeys(name for row in rows for name, cell in row.items() if not isinstance(cell, dict | list))
    )
    if len(rows) == 1 or not names:
        raise source.error(
            f"JSON with the keys {listed(rows[0], 8)} is not from Prometheus, CloudWatch or sadf, "
            "nor a list of flat records."
        )
    if len(names) > MOST_SERIES or len(names) * len(rows) > _MOST_CELLS:
        raise source.error(f"the records have too many different keys: {len(names):,}. Split the file.")
    columns = [column_of(name, [row.get(name) for row in rows]) for name in names]
    return Table(source, columns, np.zeros(len(rows), np.intp), headed=isinstance(items[0], dict))
