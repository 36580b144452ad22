"""Findings as sentences, as JSON and as a page."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from advisor.core import wording
from advisor.output.finding import Finding
from advisor.output.terminal.advice import Row, moment
from advisor.output.terminal.sparkline import sparkline


def as_row(finding: Finding, risk: float, now: float) -> Row:
    wait = finding.advice.restart_in_seconds
    placed = wait is not None and finding.deadline_in is not None and not finding.cannot_wait
    return Row(
        finding.target,
        finding.advice,
        finding.as_of,
        index=finding.index,
        unit=finding.unit,
        risk=risk,
        dated=finding.current,
        spark=sparkline(finding.spark),
        notes=[*_notes(finding, now), *finding.notes],
        restart_at=finding.as_of + (wait or 0.0) if placed else None,
    )


def _notes(finding: Finding, now: float) -> Iterator[str]:
    advice = finding.advice
    if finding.cannot_wait:
        yield "It cannot wait for its maintenance window: none comes soon enough."
    elif finding.deadline_in is not None:
        yield "The restart is in the last maintenance window that is still safe."
    if advice.verdict != "aging" and not advice.caution:
        return
    if advice.limit is not None and finding.limit_source:
        yield f"The limit of {wording.amount(advice.limit, finding.unit)} is {finding.limit_source}."
    if finding.dated and now - finding.as_of > wording.HOUR:
        yield f"The last sample is from {moment(finding.as_of, now)}."


def as_json(finding: Finding) -> dict[str, Any]:
    """Seconds count from the last sample."""
    wait = finding.advice.restart_in_seconds
    return {
        "target": finding.target,
        "index": finding.index,
        **vars(finding.advice),
        "deadline_in_seconds": wait if finding.deadline_in is None else finding.deadline_in,
        "cannot_wait": finding.cannot_wait,
        "samples": finding.samples,
        "last_value": finding.last_value,
        "as_of": finding.as_of if finding.dated else None,
        "unit": finding.unit,
        "limit_source": finding.limit_source,
        "labels": finding.labels,
    }


def write_page(path: str, findings: Sequence[Finding], risk: float) -> None:
    """The indices of one target share its part of the page. The first, being the most urgent, decides."""
    from advisor.output.page.files import write_advice
    from advisor.output.page.targets import Decision, Index, Target

    def index(one: Finding) -> Index:
        return Index(
            one.index,
            one.advice,
            one.as_of,
            unit=one.unit,
            limit_source=one.limit_source,
            lower_is_worse=one.lower_is_worse,
            note=" ".join(one.notes),
            spark=one.spark,
            charts=one.charts,
        )

    def decision(one: Finding) -> Decision | None:
        if one.deadline_in is None:
            return None
        deadline = one.as_of + one.deadline_in
        return dataclasses.replace(index(one).decision(), cannot_wait=one.cannot_wait, deadline=deadline)

    targets = defaultdict(list)
    for finding in findings:
        targets[finding.target].append(finding)
    write_advice(
        path,
        [
            Target(
                name, [index(one) for one in its], decision=decision(its[0]), risk=risk, dated=its[0].dated
            )
            for name, its in targets.items()
        ],
    )
