"""The reasons not to restart a target, although a restart is due."""

import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from advisor.acting.effect import is_back
from advisor.acting.pauses import EVERYONE, Pause, pauses, unanswered
from advisor.config.target import Action as Rules
from advisor.config.target import Target
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import DAY, span
from advisor.store import Action, Reader
from policies.windows import is_open


class Hold(NamedTuple):
    guard: str
    why: str


@dataclass(frozen=True)
class Past:
    """All that the guards remember. It comes from the store, so they hold across restarts of the daemon."""

    recent: list[Action]
    """Oldest first."""
    last: dict[str, Action]
    """Each target's last command, unless it went wrong and the target has been resumed since."""
    pauses: Mapping[str, Pause]

    @classmethod
    def read(cls, reader: Reader, now: float, reach: float) -> "Past":
        return cls(reader.actions(since=now - max(reach, DAY)), unanswered(reader), pauses(reader, now))

    def counted(self, rules: Rules) -> list[Action]:
        """A dry run is held back by earlier dry runs. A real one is not."""
        return [action for action in self.recent if rules.dry_run or action.result != "dry_run"]


def standing_hold(name: str, past: Past, now: float) -> Hold | None:
    """A halt or a pause, which an operator should hear of before a restart falls due."""
    last = past.last.get(name)
    if last and last.helped is False:
        return Hold("halted", f"{last.detail} Acting has stopped until `advisor resume {shlex.quote(name)}`.")
    if pause := past.pauses.get(name) or past.pauses.get(EVERYONE):
        length = "until `advisor resume`" if pause.until is None else f"for {span(pause.until - now)} more"
        return Hold("paused", f"Acting is paused {length}" + (f": {pause.reason}" if pause.reason else "."))
    return None


def first_hold(
    status: TargetStatus, settings: Target, others: Mapping[str, TargetStatus], past: Past, now: float
) -> Hold | None:
    """The first guard that forbids restarting this target now."""
    rules = settings.action
    assert rules is not None
    own = [action for action in past.counted(rules) if action.target == status.name]
    holds = (
        standing_hold(status.name, past, now),
        *_after_the_last(past.last.get(status.name)),
        *_on_the_advice(status, own),
        *_on_the_pace(status, rules, own, now),
        *_on_the_window(settings, rules, now),
        *_on_the_group(status.name, settings, past.counted(rules), past.last, others, now),
    )
    return next(filter(None, holds), None)


def _after_the_last(last: Action | None) -> Iterator[Hold]:
    if last and last.result == "running":
        yield Hold("running", "Its restart command is still running.")
    elif last and last.helped is None and last.result != "failed":
        yield Hold("settling", "It is not yet known whether the last restart helped.")


def _on_the_advice(status: TargetStatus, own: list[Action]) -> Iterator[Hold]:
    lead = status.lead
    if status.down:
        yield Hold("down", "It is not running. Starting it is left to its supervisor.")
    elif status.stale or lead is None or lead.advice is None or lead.problem:
        yield Hold("stale", "The advice rests on old data.")
    elif lead.as_of < _began(status, [one for one in own if one.result not in ("dry_run", "failed")]):
        yield Hold("stale", "The advice dates from before the last restart.")
    elif lead.advice.verdict == "learning":
        yield Hold("learning", "There is too little evidence yet to act on.")
    elif lead.advice.caution == "restart_will_not_help":
        yield Hold("futile", "A restart would not help.")


def _on_the_pace(status: TargetStatus, rules: Rules, own: list[Action], now: float) -> Iterator[Hold]:
    if now - _began(status, own) < rules.min_uptime:
        yield Hold(
            "min_uptime", f"It is left alone for {span(rules.min_uptime)} after a start or an attempt."
        )
    if sum(action.time > now - DAY for action in own) >= rules.max_per_day:
        yield Hold("max_per_day", f"It has had its {rules.max_per_day} for the last 24 hours (max_per_day).")


def _began(status: TargetStatus, own: list[Action]) -> float:
    """The later of its start and the last of these actions, which may have left the same process running."""
    return max([status.started or 0.0, *(action.finished or action.time for action in own[-1:])])


def _on_the_window(settings: Target, rules: Rules, now: float) -> Iterator[Hold]:
    if not (rules.outside_window or is_open(settings.window, now)):
        yield Hold("window", "No maintenance window is open. Restart it by hand, or set outside_window.")


def _on_the_group(
    name: str,
    settings: Target,
    recent: list[Action],
    last: Mapping[str, Action],
    others: Mapping[str, TargetStatus],
    now: float,
) -> Iterator[Hold]:
    def of_a_peer(action: Action) -> bool:
        return bool(settings.group) and action.group == settings.group and action.target != name

    for action in filter(of_a_peer, last.values()):
        peer = others.get(action.target)
        if action.result == "running":
            yield Hold("group", f"{action.target}, in the same group, is being restarted.")
        elif peer and not action.helped and not is_back(action, peer):
            yield Hold("group", f"{action.target}, in the same group, is not back from its restart.")
    for action in filter(of_a_peer, recent):
        if now - action.time < settings.spacing:
            yield Hold("group", f"{action.target}, in the same group, was restarted a moment ago.")
