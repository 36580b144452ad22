"""A saved reply of Prometheus' `query_range`, or VictoriaMetrics' export."""

from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from collectors.saved.cells.names import Scale, scale_of_name
from collectors.saved.cells.numbers import Numbers, stated_scale
from collectors.saved.errors import Source
from collectors.saved.limits import MOST_SERIES
from collectors.saved.sheet import Measure, Sheet, Subject
from collectors.saved.table import Floats
from collectors.saved.tables.times import unix_seconds

_OF_A_LIFE = {"id", "image", "uid", "container_id"}
"""Labels that change when a container is replaced. In Kubernetes, so does `name`."""
_BYTES_WITHOUT_SAYING = {"container_memory_rss", "container_memory_cache", "container_memory_swap"}


def from_matrix(source: Source, results: list[Any]) -> list[Sheet]:
    if len(results) > MOST_SERIES:
        raise source.error(
            f"{len(results):,} series are over the limit of {MOST_SERIES:,}. Narrow the query."
        )
    labelled = [{key: str(value) for key, value in result.get("metric", {}).items()} for result in results]
    stable = [_stable_labels(labels) for labels in labelled]
    seen = defaultdict(list)
    for labels in stable:
        for key, value in labels.items():
            seen[key].append(value)
    telling = {key for key, values in seen.items() if len(set(values)) > 1 or len(values) < len(results)}
    sheets = []
    for result, labels, kept in zip(results, labelled, stable, strict=True):
        times, values = _samples(source, result)
        unix = unix_seconds(times)
        metric = labels.get("__name__", "value")
        scale = stated_scale(
            source, Scale("bytes") if metric in _BYTES_WITHOUT_SAYING else scale_of_name(metric)
        )
        subject = Subject(
            name=",".join(f"{key}={value}" for key, value in sorted(kept.items()) if key in telling),
            life=" ".join(
                labels[key] for key in sorted(labels.keys() - kept.keys() - {"__name__"}, key="id".__eq__)
            ),
            labels=kept | ({"__name__": metric} if "__name__" in labels else {}),
            lingers=True,
        )
        measure = Measure(
            metric, partial(Numbers, values.clip(-1e200, 1e200) * scale.factor, scale.unit, scale.guessed)
        )
        sheets.append(
            Sheet(
                times=times if unix is None else unix,
                dated=unix is not None,
                measures=[measure],
                subjects=[subject],
            )
        )
    return sheets


def _stable_labels(labels: dict[str, str]) -> dict[str, str]:
    transient = {"__name__"}
    if {"pod", "container", "name"} & labels.keys():
        transient |= _OF_A_LIFE | ({"name"} if "pod" in labels and "id" in labels else set())
    return {key: value for key, value in labels.items() if key not in transient}


def _samples(source: Source, result: Any) -> tuple[Floats, Floats]:
    times, values = result.get("timestamps"), result["values"]
    if times is None:
        times, values = [pair[0] for pair in values], [pair[1] for pair in values]
    try:
        times, values = np.array([times, values], float).reshape(2, len(values))
    except ValueError:
        raise source.error(
            'the "values" are not pairs of a time and a number. Save the reply again, unchanged.'
        ) from None
    return times, values
