"""What `aws cloudwatch get-metric-statistics` and `get-metric-data` print."""

import dataclasses
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from collectors.saved.cells.names import UNSCALED, Scale, lower_is_worse, scale_of_name
from collectors.saved.cells.numbers import read_numbers, stated_scale
from collectors.saved.errors import Source, quoted
from collectors.saved.sheet import Measure, Sheet, Subject
from collectors.saved.table import Table, cell_of, column_of
from collectors.saved.tables.times import read_clock

_STATISTICS = ("Maximum", "Average", "Minimum", "Sum", "SampleCount")
"""The first that is present is the usual one: it is the peaks that hit a limit."""


def from_statistics(source: Source, replies: list[Any]) -> list[Sheet]:
    sheets = []
    for reply in replies:
        if not (points := reply["Datapoints"]):
            continue
        if "ExtendedStatistics" in points[0]:
            points = [point | point.get("ExtendedStatistics", {}) for point in points]
        names = [
            name for name in (*_STATISTICS, *points[0].get("ExtendedStatistics", ())) if name in points[0]
        ]
        columns = {name: [point.get(name) for point in points] for name in names}
        label, unit = cell_of(reply.get("Label")), cell_of(points[0].get("Unit"))
        scale = scale_of_name(unit if unit not in ("", "None") else label)
        sheet = _sheet(source, label, [point["Timestamp"] for point in points], columns, scale)
        troughs = [name for name in ("Minimum", "Average") if name in names and lower_is_worse(label)]
        sheets.append(dataclasses.replace(sheet, usual=(troughs or names)[:1]))
    return _some(source, sheets)


def from_metric_data(source: Source, results: list[Any]) -> list[Sheet]:
    """The pages of one result repeat its Id. With different Ids, one label is on different series."""
    labels = Counter(label for label, _ in {(result.get("Label"), result.get("Id")) for result in results})
    sheets = []
    for result in results:
        label = result.get("Label")
        name = cell_of(
            label if label and labels[label] == 1 else f"{cell_of(label)} {cell_of(result.get('Id'))}".strip()
        )
        if len(result["Timestamps"]) != len(result["Values"]):
            raise source.error(f"{quoted(name)} has not as many Timestamps as Values. Save the reply again.")
        if result["Values"]:
            sheets.append(
                _sheet(source, name, result["Timestamps"], {"value": result["Values"]}, scale_of_name(name))
            )
    return _some(source, sheets)


def _sheet(source: Source, name: str, times: list[Any], values: dict[str, list[Any]], scale: Scale) -> Sheet:
    columns = [column_of(key, cells) for key, cells in {"Timestamp": times, **values}.items()]
    table = Table(source, columns, np.zeros(len(times), np.intp))
    clock = read_clock(table, columns[0])
    measures = [
        Measure(
            column.name,
            partial(
                read_numbers,
                table,
                column,
                UNSCALED if column.name == "SampleCount" else stated_scale(source, scale),
            ),
        )
        for column in columns[1:]
    ]
    return Sheet(times=clock.times, dated=clock.dated, measures=measures, subjects=[Subject(name)])


def _some(source: Source, sheets: list[Sheet]) -> list[Sheet]:
    if not sheets:
        raise source.error("CloudWatch returned no data points. Check the dimensions and the range of time.")
    return sheets
