"""Results as JSON, with one object for each index: those of `advise`, and the daemon's status."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

from advisor.core.acting import ActingStatus
from advisor.core.advice import Advice
from advisor.core.fit import Expected, Fit
from advisor.core.snapshot import IndexStatus, Plan, Snapshot, TargetStatus
from collectors.base import Diagnosis, Part, Reading

_ADVICE_KEYS = tuple(field.name for field in fields(Advice))


def _common(target: TargetStatus, index: IndexStatus) -> dict[str, Any]:
    reading = index.reading
    return {
        "target": target.name,
        "index": index.name,
        **{key: getattr(index.advice, key, None) for key in _ADVICE_KEYS},
        "as_of": index.as_of if index.advice and target.dated else None,
        "last_value": reading and reading.value,
        "unit": index.unit,
        "limit_source": reading.limit_source if reading else "",
        "limit_doubt": reading.limit_doubt if reading else "",
        "labels": dict(target.labels),
        "pid": target.pid,
        "fit": index.fit and asdict(index.fit),
        "expected": [asdict(each) for each in index.expected],
        "leaking": index.diagnosis and asdict(index.diagnosis),
    }


def advised_once(row: TargetStatus) -> dict[str, Any]:
    """A row of `advise`. Its seconds count from the last sample."""
    index, plan = row.first, row.plan
    found = _common(row, index) | {"samples": index.samples, "cannot_wait": bool(plan and plan.cannot_wait)}
    found["deadline_in_seconds"] = found["restart_in_seconds"]
    if plan and row.windows:
        found["restart_in_seconds"], found["due"] = max(plan.time - index.as_of, 0.0), row.due
        found["deadline_in_seconds"] = plan.deadline - index.as_of
    return found


def document(snapshot: Snapshot) -> bytes:
    """Each row is encoded as it is made, since all of them at once would take several times the memory."""
    targets = sorted(snapshot.targets, key=lambda target: (target.urgency(snapshot.now), target.name))
    rows = (json.dumps(_finite(row)) for target in targets for row in _rows(target))
    problems = json.dumps(snapshot.all_problems())
    return f'{{"now": {snapshot.now}, "problems": {problems}, "indices": [{", ".join(rows)}]}}'.encode()


def _rows(target: TargetStatus) -> Iterator[dict[str, Any]]:
    first, plan = target.first, target.plan
    shared = [problem for problem in target.problems if all(problem != i.problem for i in target.indices)]
    for index in sorted(target.indices, key=lambda index: (index is not first, index.urgency())):
        leads = index is first
        yield _common(target, index) | {
            "due": target.due and leads,
            "restart_at": plan.time if plan and leads else None,
            "cannot_wait": bool(plan and leads and plan.cannot_wait),
            "risk": target.risk,
            "note": index.reading.note if index.reading else "",
            "history": list(index.spark),
            "stale": target.stale,
            "acting": target.acting.why if target.acting and leads else "",
            "down": bool(target.down),
            "problems": [problem for problem in (index.problem, *shared) if problem],
        }


def _finite(value: Any) -> Any:
    """With null for each number that JSON cannot hold."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple) and value and isinstance(value[0], dict):
        return [_finite(item) for item in value]
    return value


def targets_in(rows: Sequence[Mapping[str, Any]]) -> list[TargetStatus]:
    """The targets of a status document, in its order. A daemon of an earlier release sends fewer keys."""
    targets: dict[str, TargetStatus] = {}
    for row in rows:
        index, problems = _index_in(row), row["problems"]
        if (target := targets.get(row["target"])) is None:
            target = targets[row["target"]] = TargetStatus(
                name=row["target"],
                indices=(),
                risk=row["risk"],
                pid=row.get("pid"),
                due=row["due"],
                stale=row["stale"],
                down=next(iter(problems), "It is down.") if row["down"] else "",
                acting=ActingStatus(why=row["acting"]),
            )
        if (time := row["restart_at"]) is not None:
            target.plan = Plan(time, index.deadline or time, row["policy"], index.name, row["cannot_wait"])
        target.indices, target.problems = (*target.indices, index), (*target.problems, *problems)
    return list(targets.values())


def _index_in(row: Mapping[str, Any]) -> IndexStatus:
    index = IndexStatus(row["index"], as_of=row["as_of"] or 0.0, spark=row["history"], last_unit=row["unit"])
    if row["verdict"]:
        index.advice = Advice(**{key: row[key] for key in _ADVICE_KEYS})
    if row["last_value"] is not None:
        index.reading = Reading(
            row["last_value"],
            row["unit"],
            row["limit"],
            row["limit_source"],
            row["note"],
            limit_doubt=row.get("limit_doubt", ""),
        )
    if fit := row.get("fit"):
        index.fit = Fit(**fit)
    if leaking := row.get("leaking"):
        index.diagnosis = Diagnosis(leaking["summary"], [Part(**part) for part in leaking["parts"]])
    index.expected = [Expected(**each) for each in row.get("expected", ())]
    return index
