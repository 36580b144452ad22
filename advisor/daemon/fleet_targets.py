"""A fleet's results as targets of the daemon, and as it keeps them over its own restart."""

import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from advisor.config.fleets import Fleet
from advisor.core.advice import Advice
from advisor.core.snapshot import IndexStatus, TargetStatus, merged
from advisor.output.metrics.catalogue import CATALOGUE
from collectors.base import Reading

_OURS = {label for metric in CATALOGUE for label in metric.labels} | {"le", "quantile"}


def targets_of(fleet: Fleet, rows: Iterable[TargetStatus], advised: float) -> dict[str, TargetStatus]:
    """One target for each service, with an index for each of its rows."""
    targets = (
        replace(
            service,
            name=f"{fleet.name}/{service.name}",
            labels={"fleet": fleet.name} | exported(service.labels),
            risk=fleet.risk,
            windows=fleet.window,
            group=service.group and f"{fleet.name}/{service.group}",
            advised=advised,
        )
        for service in merged(rows)
    )
    return {target.name: target for target in targets}


def exported(labels: Mapping[str, str]) -> dict[str, str]:
    """Under names that every Prometheus accepts, with its own prefix for those that our metrics use."""
    renamed: dict[str, str] = {}
    for name, value in labels.items():
        plain = re.sub(r"[^a-zA-Z0-9_]", "_", name)
        while plain in _OURS or plain in renamed or not re.match("_?[a-zA-Z]", plain):
            plain = f"exported_{plain}"
        renamed[sys.intern(plain)] = sys.intern(value)
    return renamed


def stored(row: TargetStatus) -> dict[str, Any]:
    """As JSON for the store. Its keys are part of the store's format."""
    (index,) = row.indices
    reading = index.reading
    return {
        "target": row.name,
        "index": index.name,
        "advice": vars(index.advice),
        "as_of": index.as_of,
        "last_value": reading and reading.value,
        "labels": row.labels,
        "unit": index.unit,
        "group": row.group,
        "limit_source": reading.limit_source if reading else "",
        "limit_doubt": reading.limit_doubt if reading else "",
        "lower_is_worse": index.lower_is_worse,
        "restart_frees": reading.restart_frees if reading else True,
        "started": row.started,
        "crashes": row.lives.get("crash", 0),
        "restarts": sum(row.lives.values()),
        "spark": bytes(map(int, index.spark)).hex(),
    }


def restored(row: Mapping[str, Any]) -> TargetStatus:
    advice, reading = Advice(**row["advice"]), None
    if row["last_value"] is not None:
        reading = Reading(
            row["last_value"],
            row["unit"],
            advice.limit,
            row["limit_source"],
            restart_frees=row["restart_frees"],
            limit_doubt=row.get("limit_doubt", ""),
        )
    spark, crashes, ends = bytes.fromhex(row["spark"]), row["crashes"], row["restarts"]
    return TargetStatus(
        name=row["target"],
        indices=(IndexStatus(row["index"], reading, "", row["lower_is_worse"], advice, row["as_of"], spark),),
        labels=row["labels"],
        group=row["group"],
        started=row["started"],
        lives={"crash": crashes, "unknown": max(ends - crashes, 0)} if ends else {},
    )
