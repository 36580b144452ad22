"""JSON, whole or a document to a line: hands each kind to its reader, within a bound on memory."""

import contextlib
import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import msgspec

from collectors.saved.errors import Source, listed, quoted
from collectors.saved.formats import cloudwatch, prometheus, sadf
from collectors.saved.formats.nested import Gatherer
from collectors.saved.limits import MOST_JSON_BYTES
from collectors.saved.sheet import Sheet
from collectors.saved.table import Table, batches
from collectors.saved.tables.clock import likeliest_clock
from collectors.saved.tables.stamps import time_alone

_OPENING = re.compile(r'\s*(\{\s*["}]|\[\s*(\{\s*["}]|[\[\]]|-?\d[\d.]*\s*,|"))')
_STAMPED = re.compile(r'([\w :.+/-]{8,40}?)[ ,;\t]+(?=\[?\{")')
"""A time that a script has put before each document."""
_UNDER_A_LINE = re.compile(r'\s{0,100}([^\s{\[].{0,120})\n\[?\{\s*"')
_SPACE = re.compile(r"[\s,]*")
_BATCH = 2**20
_DECODER = msgspec.json.Decoder()
_KINDS: dict[str, tuple[str, Callable[[Source, list[Any]], list[Sheet]]]] = {
    "Datapoints": ("CloudWatch JSON", cloudwatch.from_statistics),
    "Timestamps": ("CloudWatch JSON", cloudwatch.from_metric_data),
    "values": ("Prometheus JSON", prometheus.from_matrix),
    "sysstat": ("sadf JSON", lambda source, items: sadf.from_json(source, items[0]["sysstat"])),
}


def read(source: Source, text: str) -> list[Sheet] | list[Table] | None:
    stamp = _STAMPED.match(text) or _UNDER_A_LINE.match(text)
    if not _OPENING.match(text) and not (stamp and time_alone(stamp[1])):
        return None
    stamped, lined = not _OPENING.match(text), _is_json_lines(text)
    gatherer = Gatherer(source, in_batches=stamped or lined)
    if stamped:
        for batch in batches(_documents(source, text, stamped=True), 1):
            gatherer.add(batch)
    elif lined:
        for batch in _lines(source, text):
            gatherer.add(batch)
    else:
        documents = _whole(source, text)
        if sheets := _known(source, documents):
            return sheets
        gatherer.add(documents[0] if len(documents) == 1 and isinstance(documents[0], list) else documents)
    source.facts["format"] = "JSON"
    if not (tables := gatherer.tables()):
        keys = listed(dict.fromkeys(re.findall(r'"([^"\\]{1,40})" ?:', text[:2000])), 8)
        raise source.error(f"the JSON holds no list of samples{keys and '. Its first keys are '}{keys}.")
    # Lists without times, beside one with them, describe the data.
    return [table for table in tables if likeliest_clock(table)] or [max(tables, key=len)]


def _kind(item: Any) -> str | None:
    if not isinstance(item, dict) or ("values" in item and not isinstance(item.get("metric"), dict)):
        return None
    return next((key for key in _KINDS if key in item), None)


def _known(source: Source, documents: list[Any]) -> list[Sheet] | None:
    items = [item for document in documents for item in _items(source, document)]
    if not items:
        raise source.error("the JSON holds no series. Check the query and its range of time.")
    if not (kind := _kind(items[0])):
        return None
    source.facts["clock"] = "Unix times"
    try:
        sheets = _KINDS[kind][1](source, items)
    except (KeyError, TypeError, AttributeError, IndexError, OverflowError) as error:
        problem = (
            f"lacks {quoted(str(error.args[0]))}"
            if isinstance(error, KeyError)
            else "has a value of the wrong kind"
        )
        raise source.error(f"part of the JSON {problem}. Save the reply again, unchanged.") from None
    source.facts["format"] = _KINDS[kind][0]
    return sheets


def _items(source: Source, document: Any) -> list[Any]:
    """The series or records inside a reply's wrapping."""
    if isinstance(document, dict) and document.get("status") == "error":
        raise source.error(
            f"this is an error from the server, not data: {quoted(str(document.get('error')), 200)}."
        )
    if isinstance(document, dict) and "snapshot" in document and "nodes" in document:
        raise source.error(
            "this is a heap snapshot, which shows one moment. Record the heap's size over time."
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


def _check_size(source: Source, text: str) -> None:
    """Python takes about so many bytes for each object, list and value."""
    if 200 * text.count("{") + 70 * text.count("[") + 50 * text.count(",") + len(text) > MOST_JSON_BYTES:
        raise source.error(
            f"the JSON would take over {MOST_JSON_BYTES >> 30} GiB of memory. "
            "Save a shorter range or a longer step, or write a record to a line."
        )


def _whole(source: Source, text: str) -> list[Any]:
    """msgspec is quicker on one sound document. `json` also takes several, and NaN, and places a fault."""
    _check_size(source, text)
    with contextlib.suppress(msgspec.DecodeError, RecursionError, ValueError):
        return [_DECODER.decode(text)]
    return list(_documents(source, text))


def _documents(source: Source, text: str, *, stamped: bool = False) -> Iterator[Any]:
    """If they are `stamped`, each gets the time that stands before it, or on a line above its round."""
    _check_size(source, text)
    decoder, count, place, time = json.JSONDecoder(), 0, 0, ""
    try:
        while (space := _SPACE.match(text, place)) and (place := space.end()) < len(text):
            if stamped and not _OPENING.match(text, place):
                before = _STAMPED.match(text, place)
                end = before.end() if before else text.find("\n", place) + 1 or len(text)
                time, place = time_alone(text[place:end].strip(" ,;\t\n")) or time, end
                continue
            document, place = decoder.raw_decode(text, place)
            count += 1
            for item in document if stamped and isinstance(document, list) else [document]:
                yield item | {"timestamp": time} if stamped and isinstance(item, dict) else item
    except json.JSONDecodeError as error:
        if count < 2 or "\n" in text[error.pos :].rstrip():
            raise source.error(
                f"not valid JSON at column {error.colno}: {error.msg}. If it was cut short, save it again.",
                error.lineno,
            ) from None
        source.remark("json", "the last line is cut short. Skipped it.", error.lineno)
    except (RecursionError, ValueError):
        raise source.error("the JSON is nested too deeply, or a number in it has too many digits.") from None


def _is_json_lines(text: str) -> bool:
    """Whether the first line is a record of its own, with more below it."""
    start = len(text[:1000]) - len(text[:1000].lstrip())
    if text.startswith("[\n", start) and not text[-100:].rstrip().endswith("]"):
        start += 2  # The program died before it could close its list.
    end = text.find("\n", start, _BATCH)
    if end < 0 or not text[end : end + 1000].strip():
        return False
    try:
        first = json.loads(text[start:end].rstrip(", "))
    except (RecursionError, ValueError):
        return False
    replies = isinstance(first, dict) and not first.keys().isdisjoint({"resultType", "MetricDataResults"})
    return not (replies or _kind(first) or '"resultType"' in text[start:end])


def _lines(source: Source, text: str) -> Iterator[list[Any]]:
    """The documents of a megabyte of lines at a time, so that only their cells stay in memory."""
    place, number, bad = 0, 1, []
    while place < len(text):
        end = text.find("\n", place + _BATCH) + 1 or len(text)
        _check_size(source, part := text[place:end])
        try:
            documents = _DECODER.decode_lines(part)
        except (msgspec.DecodeError, RecursionError, ValueError):
            documents = []
            for at, line in enumerate(part.split("\n"), number):
                try:
                    documents += [json.loads(line.rstrip(", "))] if re.match(r"\s*[{\[].", line) else []
                except (RecursionError, ValueError):
                    bad.append(at)
        yield documents
        place, number = end, number + part.count("\n")
    if bad:
        source.skip("not valid JSON", bad[0], len(bad), number, "If it was cut short, save it again.")
