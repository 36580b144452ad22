"""A target of the daemon's snapshot, as the pages want it. Free of NumPy."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from advisor.config.target import AGE, SERVICE_RATE
from advisor.core.load import LoadAdvice
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.core.wording import countdown, number
from advisor.output.page.report import Chart
from advisor.output.page.targets import Decision, Index, Life, Target

_TITLES = {AGE: "past lives", SERVICE_RATE: "service rate"}


@dataclass(frozen=True)
class Detail:
    """What a target's own page needs beyond the snapshot. The worker fills it in."""

    charts: Mapping[str, Sequence[Chart]] = field(default_factory=dict)
    """By index."""
    lives: Sequence[Life] = ()
    problem: str = ""
    """Why there are no charts."""


def listed(status: TargetStatus) -> Target:
    """As much as a row of the list shows."""
    indices = [_index(index) for index in status.indices]
    problems = status.troubles()
    if status.acting and (status.acting.held or status.acting.halted):
        problems.append(status.acting.why)
    return Target(
        status.name,
        indices,
        decision=_decision(status, indices),
        risk=status.risk,
        stale=status.stale,
        down=status.down,
        problems=problems,
    )


def detailed(status: TargetStatus, detail: Detail) -> Target:
    target, now_read = listed(status), {index.name for index in status.indices}
    sources = [*status.indices, *(IndexStatus(name) for name in detail.charts if name not in now_read)]
    indices = [
        replace(
            _index(source),
            charts=detail.charts.get(source.name, ()),
            facts=list(_load_facts(status.load)) if status.load and source.name == SERVICE_RATE else (),
        )
        for source in sources
        if source.advice or source.reading or source.name in detail.charts
    ]
    return replace(
        target,
        indices=indices,
        facts=list(_facts(status)),
        lives=detail.lives,
        problems=[*target.problems, detail.problem] if detail.problem else target.problems,
    )


def _index(index: IndexStatus) -> Index:
    reading = index.reading
    return Index(
        _TITLES.get(index.name, index.name),
        index.advice,
        index.as_of,
        unit=reading.unit if reading else "",
        level=reading.value if reading else None,
        limit=reading.limit if reading else None,
        limit_source=reading.limit_source if reading else "",
        lower_is_worse=index.lower_is_worse,
        has_level=reading is not None,
        note=f"Note: {reading.note}." if reading and reading.note else "",
        spark=index.spark,
    )


def _decision(status: TargetStatus, indices: Sequence[Index]) -> Decision:
    """Only the plan names a time: an index alone knows nothing of windows, slots or quiet moments."""
    plan, lead = status.plan, status.lead
    advice = lead.advice if lead else min(indices, key=Index.urgency, default=Index("")).advice
    verdict, reason = (advice.verdict, advice.reason) if advice else (None, "No advice yet.")
    if plan is None:
        return Decision(verdict, reason)
    deadline = plan.deadline if plan.deadline - plan.time >= 1 else None
    return Decision(verdict, reason, plan.time, status.due, plan.cannot_wait, deadline)


def _facts(status: TargetStatus) -> Iterator[tuple[str, str]]:
    yield from status.labels.items()
    if status.windows:
        yield "Window", "; ".join(map(str, status.windows))
    if status.group:
        yield "Group", status.group
    if acting := status.acting:
        yield "Automatic restarts", "dry run" if acting.dry_run else "on"
        if acting.last_result:
            yield "Last action", acting.last_result.replace("_", " ")
        if acting.why and not (acting.held or acting.halted):
            yield "Held", acting.why
    if judged := sum(status.forecasts.values()):
        yield "Past advice", f"late {status.forecasts.get('late', 0):,} of {judged:,} times"


def _load_facts(load: LoadAdvice) -> Iterator[tuple[str, str]]:
    if load.restart_after_requests is not None:
        yield "Restart after", f"{load.restart_after_requests:,} requests"
    elif load.restart_after_seconds is not None:
        yield "Restart after", countdown(load.restart_after_seconds)
    if load.availability is not None:
        yield "Availability", f"{number(100 * load.availability, 6)}%"
    if load.loss_probability is not None:
        yield "Requests lost", f"{number(100 * load.loss_probability)}%"
    if load.response_seconds is not None:
        yield "Response time", f"{number(load.response_seconds)} s"
