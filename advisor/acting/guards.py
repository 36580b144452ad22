"""The reasons not to restart a target, although a restart is due."""

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from advisor.acting.effect import is_back
from advisor.acting.pauses import Pause, covers, pauses, unanswered
from advisor.acting.subject import Subject
from advisor.config.action import Rules
from advisor.core.limits import is_relieved
from advisor.core.wording import DAY, MINUTE, span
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
    def read(
        cls, reader: Reader, now: float, reach: float, owns: Callable[[str], bool] = lambda _: True
    ) -> "Past":
        since = now - max(reach, DAY)
        return cls(
            [action for action in reader.actions(since=since) if owns(action.target)],
            {name: action for name, action in unanswered(reader, since).items() if owns(name)},
            pauses(reader, now),
        )

    def counted(self, rules: Rules) -> list[Action]:
        """The attempts that count against a new one. Dry runs count only against dry runs."""
        ignored = ("refused",) if rules.dry_run else ("refused", "dry_run")
        return [action for action in self.recent if action.result not in ignored]


def operator_hold(name: str, past: Past, now: float, group: str = "") -> Hold | None:
    """A halt or a pause, which an operator should hear of before a restart falls due."""
    last = past.last.get(name)
    if last and last.helped is False:
        return Hold("halted", f"{last.detail} Acting has stopped until `advisor resume {shlex.quote(name)}`.")
    for scope, pause in past.pauses.items():
        if covers(scope, name, group):
            length = (
                "until `advisor resume`" if pause.until is None else f"for {span(pause.until - now)} more"
            )
            return Hold(
                "paused", f"Acting is paused {length}" + (f": {pause.reason}" if pause.reason else ".")
            )
    return None


def first_hold(subject: Subject, subjects: Mapping[str, Subject], past: Past, now: float) -> Hold | None:
    """The first guard that forbids restarting this subject now."""
    return next(_holds(subject, subjects, past, now), None)


def last_moment_hold(
    subject: Subject, subjects: Mapping[str, Subject], past: Past, now: float
) -> Hold | None:
    """What still calls a restart off once its `before` command has run.

    The advice no longer does: a service that has been drained must be restarted to serve again.
    """
    twins = subject.twins(subjects.values())
    holds = (
        *_by_operator(subject, twins, past, now),
        *_on_the_sample(subject),
        *_on_the_last_replica(subject, _peers(subject, twins, subjects), past, now),
    )
    return next(iter(holds), None)


def _holds(subject: Subject, subjects: Mapping[str, Subject], past: Past, now: float) -> Iterator[Hold]:
    rules = subject.rules
    assert rules is not None
    twins, counted = subject.twins(subjects.values()), past.counted(rules)
    # A twin's real restart is among the subject's own actions, as "shared".
    names = {twin.name for twin in twins}
    own = [a for a in counted if a.target == subject.name or (a.target in names and a.result == "dry_run")]
    yield from _by_operator(subject, twins, past, now)
    yield from _after_the_last(past.last.get(subject.name), rules, now)
    yield from _on_the_same_service(subject, twins, subjects, past)
    yield from _on_the_sample(subject)
    yield from _on_the_advice(subject, own)
    yield from _on_the_rate(subject, rules, own, now)
    if not (rules.outside_window or is_open(subject.status.windows, now)):
        yield Hold("window", "No maintenance window is open. Restart it by hand, or set outside_window.")
    if subject.status.group:
        yield from _on_the_group(subject, subjects, counted, past, now)
        yield from _on_the_last_replica(subject, _peers(subject, twins, subjects), past, now)


def _by_operator(subject: Subject, twins: Sequence[Subject], past: Past, now: float) -> Iterator[Hold]:
    if hold := operator_hold(subject.name, past, now, subject.status.group):
        yield hold
    for twin in twins:
        if hold := operator_hold(twin.name, past, now, twin.status.group):
            yield Hold("same_service", f"{twin.name} watches the same service. {hold.why}")


def _after_the_last(last: Action | None, rules: Rules, now: float) -> Iterator[Hold]:
    if last is None:
        return
    if last.result == "preparing":
        yield Hold("running", "Its `before` command is still running.")
    elif last.result == "running":
        yield Hold("running", "Its restart command is still running.")
    elif last.awaits_judgement:
        yield Hold("settling", "It is not yet known whether the last restart helped.")
    elif last.result == "refused" and now - last.time < min(MINUTE, rules.min_uptime):
        yield Hold("refused", "It will be tried again shortly.")


def _on_the_same_service(
    subject: Subject, twins: Sequence[Subject], subjects: Mapping[str, Subject], past: Past
) -> Iterator[Hold]:
    for twin in twins:
        if (last := past.last.get(twin.name)) and (last.under_way or last.awaits_judgement):
            yield Hold("same_service", f"{twin.name} watches the same service, and has restarted it.")
    # A log file and the process that writes it have no pid in common, but they have the command.
    for name, last in past.last.items():
        other = subjects.get(name)
        if not other or other is subject or not subject.command or other.command != subject.command:
            continue
        restarting = last.under_way or (last.awaits_judgement and not is_back(last, other))
        if restarting and not (subject.pids and other.pids):
            yield Hold("same_service", f"{name} is being restarted with the same command.")


def _on_the_sample(subject: Subject) -> Iterator[Hold]:
    if subject.status.down:
        yield Hold("down", "It is not running. Starting it is left to its supervisor.")
    elif not subject.is_up:
        yield Hold("unreadable", "The latest sample failed, so it is not known what would be restarted.")


def _on_the_advice(subject: Subject, own: list[Action]) -> Iterator[Hold]:
    status = subject.status
    lead = status.lead
    if status.stale or lead is None or lead.advice is None or lead.problem:
        yield Hold("stale", "The advice rests on old data.")
    elif lead.as_of < _began(subject, [action for action in own if action.may_have_restarted]):
        yield Hold("stale", "The advice dates from before the last restart.")
    elif lead.reading and is_relieved(
        lead.advice, lead.reading, subject.limits.get(lead.name), lead.lower_is_worse
    ):
        yield Hold("relieved", f"The latest sample shows more headroom in {lead.name} than the advice saw.")
    elif lead.advice.verdict == "learning":
        yield Hold("learning", "There is too little evidence yet to act on.")
    elif lead.advice.caution == "restart_will_not_help":
        yield Hold("futile", "A restart would not help.")


def _on_the_rate(subject: Subject, rules: Rules, own: list[Action], now: float) -> Iterator[Hold]:
    if now - _began(subject, own) < rules.min_uptime:
        yield Hold(
            "min_uptime", f"It is left alone for {span(rules.min_uptime)} after a start or an attempt."
        )
    if sum(action.time > now - DAY for action in own) >= rules.max_per_day:
        yield Hold("max_per_day", f"It has had its {rules.max_per_day} for the last 24 hours (max_per_day).")


def _began(subject: Subject, own: list[Action]) -> float:
    """The later of its start and the last of these actions, which may have left the same process running."""
    return max([subject.status.started or 0.0, *(action.finished or action.time for action in own[-1:])])


def _on_the_group(
    subject: Subject, subjects: Mapping[str, Subject], recent: list[Action], past: Past, now: float
) -> Iterator[Hold]:
    def of_a_peer(action: Action) -> bool:
        return action.group == subject.status.group and action.target != subject.name

    for action in filter(of_a_peer, past.last.values()):
        peer = subjects.get(action.target)
        if action.under_way:
            yield Hold("group", f"{action.target}, in the same group, is being restarted.")
        elif peer and action.may_have_restarted and not action.helped and not is_back(action, peer):
            yield Hold("group", f"{action.target}, in the same group, is not back from its restart.")
    for action in filter(of_a_peer, recent):
        if now - action.time < subject.spacing:
            yield Hold("group", f"{action.target}, in the same group, was restarted a moment ago.")


def _peers(subject: Subject, twins: Sequence[Subject], subjects: Mapping[str, Subject]) -> list[Subject]:
    """The members of its group that would go on running."""
    group, same = subject.status.group, {subject.name, *(twin.name for twin in twins)}
    return [peer for peer in subjects.values() if group == peer.status.group != "" and peer.name not in same]


def _on_the_last_replica(
    subject: Subject, peers: Sequence[Subject], past: Past, now: float
) -> Iterator[Hold]:
    assert subject.rules is not None
    starting = min(subject.spacing, subject.rules.min_uptime)

    def serves(peer: Subject) -> bool:
        """One that its supervisor has only just started may not. After our own restart, `spacing` applies."""
        started, last = peer.status.started, past.last.get(peer.name)
        if not peer.is_up or started is None or now - started >= starting:
            return peer.is_up
        return last is not None and last.may_have_restarted and started - last.time < subject.spacing

    if peers and not any(map(serves, peers)):
        yield Hold("group", "No other member of its group is known to be serving.")
