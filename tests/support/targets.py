"""Targets in every state, for the pages to show."""

from advisor.core.advice import Advice
from advisor.core.wording import DAY, HOUR
from advisor.output.page.report import Axis, Chart, Mark, Trace
from advisor.output.page.targets import Decision, Index, Target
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
    return Index(name, Advice(verdict=verdict, reason=reason, **advice), NOW, unit="bytes", charts=charts)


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
    late = Decision("aging", "It fills up before Friday.", NOW + DAY, cannot_wait=True)
    return [
        Target("due", [leak(0, due=True)]),
        Target("cannot-wait", [leak(DAY)], decision=late),
        Target("down", [index()], down="No process has the number in /run/down.pid."),
        Target("tomorrow", [index(name="threads"), leak(DAY)]),
        Target("next-week", [leak(charts=[history_chart()])]),
        Target("near-limit", [index(level=1.95 * GIB, caution="near_limit")]),
        Target("stale", [index()], stale=True),
        Target("failing", problems=["Its descriptors may not be read."]),
        Target("learning", [index("learning")]),
        Target("fuller", [index(level=GIB)]),
        Target("emptier", [index()]),
    ]


def fleet(size):
    """Every tenth is aging, and the higher its number the later its restart."""
    return [
        Target(
            f"pod-{number:05}",
            [index() if number % 10 else leak(HOUR * (1 + number), charts=[history_chart()])],
        )
        for number in range(size)
    ]
