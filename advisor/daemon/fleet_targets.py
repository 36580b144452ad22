"""A fleet's advice as targets of the daemon."""

import re
import sys
from collections.abc import Iterable, Mapping

from advisor.config.fleets import Fleet
from advisor.core.advised import Advised
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.output.metrics.catalogue import CATALOGUE
from collectors.base import Reading

_OURS = {label for metric in CATALOGUE for label in metric.labels} | {"le", "quantile"}


def targets_of(fleet: Fleet, rows: Iterable[Advised], advised: float) -> dict[str, TargetStatus]:
    """One target for each service, with an index for each of its rows."""
    targets: dict[str, TargetStatus] = {}
    for row in rows:
        name = f"{fleet.name}/{row.target}"
        if name not in targets:
            targets[name] = TargetStatus(
                name=name,
                indices=(),
                labels={"fleet": fleet.name} | exported(row.labels),
                risk=fleet.risk,
                windows=fleet.window,
                group=row.group and f"{fleet.name}/{row.group}",
                advised=advised,
                started=row.started,
            )
        target = targets[name]
        reading = Reading(row.last_value, row.unit, row.advice.limit, row.limit_source, "", row.restart_frees)
        index = IndexStatus(row.index, reading, "", row.lower_is_worse, row.advice, row.as_of, row.spark)
        target.indices = (*target.indices, index)
        if row.restarts and not target.lives:
            target.lives = {"crash": row.crashes, "unknown": max(row.restarts - row.crashes, 0)}
    return targets


def exported(labels: Mapping[str, str]) -> dict[str, str]:
    """Under names that every Prometheus accepts, with its own prefix for those that our metrics use."""
    renamed: dict[str, str] = {}
    for name, value in labels.items():
        plain = re.sub(r"[^a-zA-Z0-9_]", "_", name)
        while plain in _OURS or plain in renamed or not re.match("_?[a-zA-Z]", plain):
            plain = f"exported_{plain}"
        renamed[sys.intern(plain)] = sys.intern(value)
    return renamed
