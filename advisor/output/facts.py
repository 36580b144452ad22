"""What was fitted to a series and what to expect of it, as names and values for an operator."""

from collections.abc import Iterator, Sequence

from advisor.core.fit import NEVER, Expected, Fit
from advisor.core.snapshot import IndexStatus
from advisor.core.wording import DAY, amount, countdown, number, span
from advisor.output.page.report import Table
from collectors.base import Diagnosis

_CLOCKS = {"time": "time since the start", "busy": "time spent busy", "work": "requests served"}


def fitted(fit: Fit, unit: str) -> Iterator[tuple[str, str, str]]:
    """A name, a value and a remark for each fact."""
    parameters = ", ".join(_parameter(name, value, unit) for name, value in fit.parameters.items())
    yield "Fitted model", fit.model[:1].upper() + fit.model[1:], parameters
    if fit.growth_per_request is not None:
        unsure = "On average: the data cannot tell whether requests or time cause it"
        yield (
            "Growth with work",
            f"{amount(fit.growth_per_request, unit)} a request",
            "" if fit.favoured_clock else unsure,
        )
    if fit.favoured_clock:
        used = "" if fit.favoured_clock == fit.clock else f"The advice goes by {_CLOCKS[fit.clock]}"
        yield "Ages with", _CLOCKS[fit.favoured_clock].capitalize(), used


def _parameter(name: str, value: float, unit: str) -> str:
    """The last words of a parameter's name give its unit."""
    if name.endswith("_seconds"):
        length = span(value) if value >= 2 else amount(value, "seconds")
        return f"{name.removesuffix('_seconds').replace('_', ' ')} {length}"
    if name.endswith("_requests"):
        return f"{name.removesuffix('_requests').replace('_', ' ')} {value:,.0f} requests"
    if name.endswith("_per_second"):
        stem = name.removesuffix("_per_second").replace("_", " ")
        return f"{stem} {amount(value * DAY, unit if stem == 'growth' else '')} a day"
    stem = name.removesuffix("_size")
    return f"{stem.replace('_', ' ')} {amount(value, '' if stem == name else unit)}"


def outcomes(index: IndexStatus) -> Table | None:
    """A row for each policy, and a column for each figure that any of them has."""
    if not index.expected:
        return None
    rows = [dict(_figures(each, index.unit)) for each in index.expected]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    policies = [each.policy for each in index.expected]
    return Table(
        [
            ["never restart" if policy == NEVER else policy, *(row.get(column, "-") for column in columns)]
            for policy, row in zip(policies, rows, strict=True)
        ],
        ["Policy", *columns],
        "What to expect",
        _position(policies, index.advice.policy if index.advice else ""),
    )


def leaking(diagnosis: Diagnosis) -> Table:
    """The shares of an index, the likeliest leak first."""
    rows = [
        (
            part.kind,
            "" if part.pid is None else f"{part.process} (pid {part.pid})".strip(),
            amount(part.amount, part.unit),
            "-"
            if part.growth is None
            else ("-" if part.growth < 0 else "+") + amount(abs(part.growth), part.unit),
        )
        for part in diagnosis.parts
    ]
    return Table(rows, ("What", "Process", "Now", "Since it was first examined"), "What is leaking")


def _position(policies: Sequence[str], chosen: str) -> int | None:
    return policies.index(chosen) if chosen in policies else None


def _figures(expected: Expected, unit: str) -> Iterator[tuple[str, str]]:
    if expected.restart_after_seconds is not None:
        yield "Restart after", countdown(expected.restart_after_seconds)
    if expected.restart_after_requests is not None:
        yield "Or after", f"{expected.restart_after_requests:,} requests"
    if expected.restart_level is not None:
        yield "Restart at", amount(expected.restart_level, unit)
    if expected.crash_probability is not None:
        yield "Lives that crash", f"{number(100 * expected.crash_probability, 2)}%"
    if expected.cost_per_second is not None:
        yield "Cost a day", number(DAY * expected.cost_per_second)
    if expected.availability is not None:
        yield "Availability", f"{number(100 * expected.availability, 6)}%"
    if expected.loss_probability is not None:
        yield "Requests lost", f"{number(100 * expected.loss_probability)}%"
    if expected.response_seconds is not None:
        yield "Response time", f"{number(expected.response_seconds)} s"
