"""The daemon's status, as `advisor.output.status` lists it, in sentences."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from advisor.core.advice import Advice
from advisor.core.wording import amount, plain
from advisor.output.status import ADVICE_KEYS
from advisor.output.terminal.advice import Row, print_advice
from advisor.output.terminal.output import echo, styled
from advisor.output.terminal.sparkline import sparkline


def print_status(indices: Sequence[Mapping[str, Any]], now: float) -> None:
    """What is down or cannot be read comes first, each problem once."""
    if not indices:
        echo("Nothing has been read yet.")
    problems = {(each["target"], each["down"], text): None for each in indices for text in each["problems"]}
    for target, down, problem in problems:
        state = styled("down" if down else "problem", "red")
        echo(f"{styled(plain(target), bold=True)}  {state}  {plain(problem)}")
    by_target: dict[str, list[Row]] = {}
    for index in indices:
        if index["verdict"]:
            by_target.setdefault(index["target"], []).append(_row(index))
    print_advice([row for rows in by_target.values() for row in _folded(rows)], now)


def _folded(rows: list[Row]) -> list[Row]:
    """One line for a target whose indices all say the same, and ask for nothing."""
    said = {(row.advice.verdict, row.advice.reason, row.advice.caution, *row.notes) for row in rows}
    if len(rows) > 1 and len(said) == 1 and rows[0].advice.verdict != "aging":
        return [replace(rows[0], index="all")]
    return rows


def _row(index: Mapping[str, Any]) -> Row:
    advice = Advice(**{key: index[key] for key in ADVICE_KEYS})
    at, wait = index["restart_at"], advice.restart_in_seconds
    if at is not None and wait is not None and abs(index["as_of"] + wait - at) < 1:
        at = None  # No window has moved it: it is a time to restart by, not at.
    return Row(
        index["target"],
        advice,
        index["as_of"],
        index=index["index"],
        unit=index["unit"],
        risk=index["risk"],
        spark=sparkline(index["history"]),
        notes=list(_notes(index, advice)),
        restart_at=index["as_of"] if advice.due else at,
    )


def _notes(index: Mapping[str, Any], advice: Advice) -> Iterator[str]:
    if index["cannot_wait"]:
        yield "It cannot wait for its maintenance window."
    if index["stale"]:
        yield "This advice is stale."
    if index["acting"]:
        yield index["acting"]
    if advice.verdict == "aging" or advice.caution:
        if index["limit_source"] and advice.limit is not None:
            yield f"The limit of {amount(advice.limit, index['unit'])} is {index['limit_source']}."
        if index["note"]:
            yield f"The level is {index['note']}."
