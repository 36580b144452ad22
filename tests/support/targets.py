"""Targets in every state, for the pages to show."""

from advisor.cli.advise.placing import placed
from advisor.core.advice import Advice
from advisor.core.chart import Axis, Chart, Mark, Trace
from advisor.core.snapshot import IndexStatus, Plan, TargetStatus
from advisor.core.wording import DAY, HOUR
from collectors.base import Reading
from tests.support.sizes import GIB, MIB

NOW = 1_767_225_600.0  # Thursday 1 January 2026, 00:00 UTC


def index(verdict="stable", name="memory", charts=(), **advice):
    advice = {
        "level": 0.5 * GIB,
        "limit": 2 * GIB,
        "growth_per_second": 0.0,
        "age_seconds": 12 * DAY,
    } | advice
    reason = f"The reason why {name} is {verdict}."
    reading = Reading(advice["level"], "bytes", advice["limit"])
    advice = Advice(verdict=verdict, reason=reason, **advice)
    return IndexStatus(name, reading, advice=advice, as_of=NOW, charts=charts)


def target(name, indices=(), **fields):
    """With the plan that its most urgent index asks for, unless one is given."""
    status = TargetStatus(name=name, indices=indices, **fields)
    return status if "plan" in fields else placed(status, (), NOW)


def leak(restart_in=5 * DAY + 9 * HOUR, **advice):
    return index(
        "aging",
        level=1.31 * GIB,
        growth_per_second=96 * MIB / DAY,
        crash_in_seconds=7 * DAY,
        crash_earliest_seconds=5.9 * DAY,
        crash_latest_seconds=8.8 * DAY,
        restart_in_seconds=restart_in,
        **advice,
    )


def history_chart(restart_at=NOW + 5 * DAY + 9 * HOUR):
    return Chart(
        "History",
        Axis("Time", "time"),
        Axis("Size", "bytes"),
        [Trace("Measured", [NOW - 2 * DAY, NOW - DAY, NOW], [GIB, 1.25 * GIB, 1.5 * GIB])],
        marks=[Mark("Limit", y=2 * GIB, tone="danger"), Mark("Restart", x=restart_at)],
    )


def by_urgency():
    """One target in each state, most urgent first."""
    late = Plan(NOW + DAY, NOW + DAY, "risk", "memory", cannot_wait=True)
    return [
        target("due", [leak(0, due=True)]),
        target("cannot-wait", [leak(DAY)], plan=late),
        target("down", [index()], down="No process has the number in /run/down.pid."),
        target("tomorrow", [index(name="threads"), leak(DAY)]),
        target("next-week", [leak(charts=[history_chart()])]),
        target("near-limit", [index(level=1.95 * GIB, caution="near_limit")]),
        target("stale", [index()], stale=True),
        target("failing", problems=["Its descriptors may not be read."]),
        target("learning", [index("learning")]),
        target("fuller", [index(level=GIB)]),
        target("emptier", [index()]),
    ]


def fleet(size):
    """Every tenth is aging, and the higher its number the later its restart."""
    return [
        target(
            f"pod-{number:05}",
            [index() if number % 10 else leak(HOUR * (1 + number), charts=[history_chart()])],
        )
        for number in range(size)
    ]
