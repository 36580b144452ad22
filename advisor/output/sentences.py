"""Advice as a colleague would say it, for the terminal and for monitoring plugins."""

from collections.abc import Iterator
from datetime import UTC, datetime

from advisor.core import wording
from advisor.core.advice import Advice
from advisor.core.snapshot import IndexStatus, TargetStatus

_LATEST = "at the latest"


def moment(when: float, now: float) -> str:
    """A local time, as exact as its distance from now calls for: "14:05:30", "Thu 02:00"."""
    try:
        local = datetime.fromtimestamp(when, UTC).astimezone()
    except (OverflowError, ValueError, OSError):
        return "a date beyond the calendar"
    ahead = when - now
    if abs(ahead) < wording.HOUR:
        return f"{local:%H:%M:%S}"
    if 0 < ahead < 6 * wording.DAY:
        return f"{local:%a %H:%M}"
    year = f" {local.year}" if abs(ahead) > 180 * wording.DAY else ""
    return f"{local:%a} {local.day} {local:%b}{year} {local:%H:%M}"


def row_name(row: TargetStatus) -> str:
    """Of a target with one index: "web memory"."""
    return f"{row.name} {row.first.name}".strip()


def sentences(target: TargetStatus, index: IndexStatus, now: float) -> list[str]:
    """What to say of an index: first its state, then what to do."""
    advice = index.advice
    if advice is None:
        return [index.problem or "No advice yet."]
    planned = advice.restart_in_seconds is not None
    # The reason of advice by age already names the age, which is all that an old history can tell.
    action = [restart(target, index, now)] if planned and (target.current or index.basis == "trend") else []
    if advice.verdict != "aging":
        settled = advice.verdict == "stable" and not advice.caution and "restart" not in advice.reason.lower()
        reason = advice.reason + (" No restart needed." if settled and not planned else "")
        return [reason, *action, *_notes(target, index, advice, now)]
    said = [state(advice, index.unit)] if advice.growth_per_second else []
    if advice.caution or not planned or advice.crash_in_seconds is None or not said:
        said.append(advice.reason)
    else:
        said += _causes(index)
    said += action
    if advice.crash_in_seconds:
        passed = max(now - index.as_of, 0.0) if target.current else 0.0
        said.append(_left_alone(index, advice, advice.crash_in_seconds, passed))
    return [*said, *_notes(target, index, advice, now)]


def _causes(index: IndexStatus) -> Iterator[str]:
    """What the reason says of the cause, for where the reason itself is left out."""
    if index.fit and index.fit.favoured_clock == "work" and index.fit.growth_per_request:
        each = wording.amount(abs(index.fit.growth_per_request), index.unit)
        yield f"It follows the requests served: {each} a request."
    if index.diagnosis:
        yield index.diagnosis.summary


def state(advice: Advice, unit: str) -> str:
    """The level, the limit and the growth rate: "1.31 of 2 GiB, growing 96 MiB a day"."""
    level = wording.amount(advice.level, unit)
    falling = advice.growth_per_second < 0
    if advice.limit is not None:
        limit = wording.amount(advice.limit, unit)
        if falling:
            level = f"{level} with a limit of {limit}"
        else:
            figure, _, prefix = level.partition(" ")
            level = f"{figure if prefix == limit.partition(' ')[2] else level} of {limit}"
    over = max(advice.age_seconds, advice.crash_in_seconds or 0.0) or wording.DAY
    rate = wording.rate_text(abs(advice.growth_per_second), unit, over)
    return f"{level}, {'falling' if falling else 'growing'} {rate}"


def aim(target: TargetStatus, index: IndexStatus) -> str:
    """What the restart time is for: "to keep the crash risk under 5%"."""
    if index.reading and index.reading.limit_doubt:
        return _LATEST
    if index.states_risk:
        return f"to keep the crash risk under {target.risk * 100:g}%"
    return f"as the {index.advice.policy} policy advises" if index.advice else ""


def restart(target: TargetStatus, index: IndexStatus, now: float) -> str:
    """When to restart: by the target's plan if this index leads it, and else by its own advice."""
    plan = target.plan if index is target.lead else None
    when, why = plan.time if plan else index.deadline or index.as_of, aim(target, index)
    if index.basis != "trend":  # Its reason has already said what the restart is for.
        why = ""
    due = target.due if plan else when <= index.as_of
    if not target.current:
        if due or when - index.as_of < 1:
            return "A restart was due at the last sample."
        return _sentence(f"Restart within {wording.countdown(when - index.as_of)} of the last sample", why)
    if due or when - now < 1:
        return _sentence("Restart now", "" if why == _LATEST else why)
    is_placed = plan and not plan.cannot_wait and (target.windows or abs(plan.deadline - plan.time) >= 1)
    word = "at" if is_placed else "by"
    return _sentence(f"Restart {word} {moment(when, now)} (in {wording.countdown(when - now)})", why)


def _sentence(*parts: str) -> str:
    return " ".join(filter(None, parts)) + "."


def _left_alone(index: IndexStatus, advice: Advice, median: float, passed: float) -> str:
    event = "reaches the limit" if index.basis == "trend" else "crashes"
    if median <= passed:
        return f"Left alone it may {'reach the limit' if index.basis == 'trend' else 'crash'} at any moment."
    if index.reading and index.reading.limit_doubt:
        return f"Left alone it lasts {wording.span(median - passed)} at the most."
    sentence = f"Left alone it {event} in about {wording.span(median - passed)}"
    earliest, latest = advice.crash_earliest_seconds, advice.crash_latest_seconds
    if earliest is None:
        return sentence + "."
    length, _ = wording.span_unit(median - passed)
    low = wording.number(max(earliest - passed, 0.0) / length, 2)
    if latest is None or latest > 100 * median:
        return f"{sentence} (90%: {low} to far more)."
    return f"{sentence} (90%: {low} to {wording.number((latest - passed) / length, 2)})."


def _notes(target: TargetStatus, index: IndexStatus, advice: Advice, now: float) -> Iterator[str]:
    if target.plan and index is target.lead:
        if target.plan.cannot_wait:
            yield "It cannot wait for its maintenance window: none comes soon enough."
        elif target.windows:
            yield "The restart is in the last maintenance window that is still safe."
    if target.stale:
        yield "This advice is stale."
    if target.acting and target.acting.why and index is target.first:
        yield target.acting.why
    if (reading := index.reading) and (advice.verdict == "aging" or advice.caution):
        if advice.limit is not None and reading.limit_source:
            yield f"The limit of {wording.amount(advice.limit, reading.unit)} is {reading.limit_source}."
        if reading.note:
            yield f"The level is {reading.note}."
        if target.dated and now - index.as_of > wording.HOUR:
            yield f"The last sample is from {moment(index.as_of, now)}."
    yield from index.notes
