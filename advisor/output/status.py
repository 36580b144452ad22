"""A snapshot as JSON: one object for each index, the most urgent target first."""

import json
import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from advisor.core.advice import Advice
from advisor.core.snapshot import IndexStatus, Snapshot, TargetStatus

ADVICE_KEYS = tuple(field.name for field in fields(Advice))


def document(snapshot: Snapshot) -> bytes:
    """Each row is encoded as it is made, since all of them at once would take several times the memory."""
    rows = (json.dumps(row) for target in sorted(snapshot.targets, key=_urgency) for row in _rows(target))
    problems = json.dumps(snapshot.troubles())
    return f'{{"now": {snapshot.now}, "problems": {problems}, "indices": [{", ".join(rows)}]}}'.encode()


def _urgency(target: TargetStatus) -> tuple[bool, float, bool, str]:
    noteworthy = target.down or target.stale or target.troubles() or any(map(_is_noteworthy, target.indices))
    return not target.due, target.plan.time if target.plan else math.inf, not noteworthy, target.name


def _is_noteworthy(index: IndexStatus) -> bool:
    return bool(index.advice and (index.advice.caution or index.advice.verdict == "aging"))


def _rows(target: TargetStatus) -> Iterator[dict[str, Any]]:
    lead, plan = target.lead or next(iter(target.indices), None), target.plan
    shared = [problem for problem in target.problems if all(problem != i.problem for i in target.indices)]
    for index in sorted(target.indices, key=lambda index: (index is not lead, not _is_noteworthy(index))):
        reading, leads = index.reading, index is lead
        row: dict[str, Any] = {"target": target.name, "index": index.name, "labels": dict(target.labels)}
        row |= {key: getattr(index.advice, key, None) for key in ADVICE_KEYS}
        row |= {
            "due": target.due and leads,
            "as_of": index.as_of if index.advice else None,
            "restart_at": plan.time if plan and leads else None,
            "cannot_wait": bool(plan and leads and plan.cannot_wait),
            "risk": target.risk,
            "last_value": reading and reading.value,
            "unit": reading.unit if reading else "",
            "limit_source": reading.limit_source if reading else "",
            "note": reading.note if reading else "",
            "history": list(index.spark),
            "stale": target.stale,
            "acting": target.acting.why if target.acting and leads else "",
            "down": bool(target.down),
            "problems": [problem for problem in (index.problem, *shared) if problem],
        }
        yield {key: None if _not_finite(value) else value for key, value in row.items()}


def _not_finite(value: object) -> bool:
    return isinstance(value, float) and not math.isfinite(value)
