"""A target's status as the pages head, sort and filter it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from advisor.core.life import Life
from advisor.core.snapshot import Detail, IndexStatus, TargetStatus

_CAUTIONS = {
    "near_limit": "Near its limit",
    "restart_will_not_help": "A restart will not help",
    "unforeseen_crash": "Unforeseen crash",
    "limit_unknown": "True limit unknown",
}


class Summary:
    """Only the target's plan names a time: an index knows nothing of windows, slots or quiet moments."""

    __slots__ = ("first", "flags", "lives", "problems", "status", "target", "verdict")

    def __init__(self, target: TargetStatus, detail: Detail | None = None) -> None:
        self.target = _with_charts(target, detail) if detail else target
        self.lives: Sequence[Life] = detail.lives if detail else ()
        self.first = self.target.first
        self.verdict = self.first.advice.verdict if self.first.advice else None
        self.status = "down" if target.down else "due" if target.due else self.verdict or "unknown"
        self.problems = target.all_problems()
        if target.acting and target.is_held:
            self.problems.append(target.acting.why)
        if detail and detail.problem:
            self.problems.append(detail.problem)
        self.flags = list(dict.fromkeys(self._flags()))

    @property
    def reason(self) -> str:
        return self.first.advice.reason if self.first.advice else "No advice yet."

    @property
    def restart_at(self) -> float | None:
        return self.target.plan.time if self.target.plan else None

    @property
    def deadline(self) -> float | None:
        """The time that the policy asked for, if a window or a slot has moved the restart from it."""
        plan = self.target.plan
        return plan.deadline if plan and plan.deadline - plan.time >= 1 else None

    def indices(self) -> list[IndexStatus]:
        """Those that have something to show, the most urgent first."""
        shown = (index for index in self.target.indices if index.advice or index.reading or index.charts)
        return sorted(shown, key=IndexStatus.urgency)

    def groups(self) -> list[str]:
        """The filters under which it is listed."""
        groups = ["all"]
        if self.status == "due":
            groups.append("due")
        if self.flags or self.target.down:
            groups.append("attention")
        if self.verdict and not self.target.down:
            groups.append(self.verdict)
        return groups

    def order(self, now: float | None) -> tuple[tuple[float, ...], float, str]:
        """By urgency, and among equals the fullest first."""
        return self.target.urgency(now), -(self.first.usage or 0), self.target.name

    def facts(self) -> Iterator[tuple[str, str]]:
        """Names and values to show beside the advice."""
        target = self.target
        if target.pid:
            yield "Pid", str(target.pid)
        yield from target.labels.items()
        if target.windows:
            yield "Window", "; ".join(map(str, target.windows))
        if target.group:
            yield "Group", target.group
        if acting := target.acting:
            yield "Automatic restarts", "dry run" if acting.dry_run else "on"
            if acting.last_result:
                yield "Last action", acting.last_result.replace("_", " ")
            if acting.why and not target.is_held:
                yield "Held", acting.why
        if judged := sum(target.forecasts.values()):
            yield "Past advice", f"late in {target.forecasts.get('late', 0):,} of {judged:,} lives"

    def _flags(self) -> Iterator[str]:
        target = self.target
        if target.plan and target.plan.cannot_wait:
            yield "Cannot wait for the window"
        for index in target.indices:
            if index.advice and index.advice.caution:
                yield _CAUTIONS[index.advice.caution]
        if target.stale:
            yield "Stale advice"
        if self.problems:
            yield "Problem"


def _with_charts(target: TargetStatus, detail: Detail) -> TargetStatus:
    """With an index for each chart, also for those that are no longer read."""
    indices = {name: IndexStatus(name) for name in detail.charts} | {one.name: one for one in target.indices}
    drawn = [replace(index, charts=detail.charts.get(name, index.charts)) for name, index in indices.items()]
    return replace(target, indices=drawn)
