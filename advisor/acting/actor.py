"""After each round of samples: finish what was begun, and restart what is due and allowed."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace

from advisor.acting import effect
from advisor.acting.command import Command, Ended
from advisor.acting.guards import Hold, Past, first_hold, last_moment_hold, operator_hold
from advisor.acting.method import ByCommand, Method, Run
from advisor.acting.subject import Subject
from advisor.core.acting import ActingStatus
from advisor.core.events import Announce, Event, log_event
from advisor.store import Action, Store, StoreError

_ALWAYS_COUNTED = ("done", "failed", "timeout", "interrupted", "dry_run")
_SELDOM = ("cancelled", "refused")
_NO_STORE = Hold("store", "The database cannot be used, and no restart is run without a record of it.")
_WAIT_AT_EXIT = 3.0
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Attempt:
    """A `before` command or a restart that is under way."""

    run: Run
    subject: Subject
    twins: list[Subject]
    """With `subject`, as they were when the run began."""


class Actor:
    """A command is recorded before it starts, so no fault of the daemon can make the guards forget one.

    Several actors can share a store, if each `owns` other targets.
    """

    def __init__(
        self,
        store: Store,
        now: Callable[[], float],
        method: Method | None = None,
        *,
        owns: Callable[[str], bool] = lambda _: True,
        announce: Announce = log_event,
    ) -> None:
        self._store, self._now, self._owns, self._announce = store, now, owns, announce
        self._method = method or ByCommand(store, now())
        self._lock = threading.Lock()
        self._closed = False
        self._attempts: dict[str, _Attempt] = {}
        self._succeeded: list[Subject] = []
        self._statuses: dict[str, ActingStatus] = {}
        self._counts: dict[tuple[str, str], int] | None = None

    def status(self, target: str) -> ActingStatus | None:
        """None for a target that was no subject with rules at the last step."""
        return self._statuses.get(target)

    def step(self, subjects: Iterable[Subject]) -> list[Subject]:
        """Waits for no command. Returns, as they were before it, those whose restart has just succeeded."""
        by_name = {subject.name: subject for subject in subjects}
        with self._lock:
            if self._closed:
                return []
            try:
                self._step(by_name)
            except StoreError:
                self._statuses = {
                    name: replace(
                        self._statuses.get(name) or ActingStatus(dry_run=subject.rules.dry_run),
                        held=_NO_STORE.guard if subject.status.due else "",
                        why=_NO_STORE.why,
                    )
                    for name, subject in by_name.items()
                    if subject.rules
                }
            succeeded, self._succeeded = self._succeeded, []
            return succeeded

    def is_restarting(self, target: str) -> bool:
        """Whether a command is under way for this target, or for another that watches the same service."""
        attempts = list(self._attempts.values())
        return any(target == one.name for each in attempts for one in (each.subject, *each.twins))

    @property
    def is_idle(self) -> bool:
        """Whether a step without subjects would change nothing that is shown."""
        return not self._attempts and not self._statuses

    def close(self) -> None:
        """A command that is still running is left to finish: half a restart is worse than a whole one."""
        with self._lock:
            self._closed = True
            deadline = time.monotonic() + _WAIT_AT_EXIT
            for attempt in self._attempts.values():
                attempt.run.wait(max(deadline - time.monotonic(), 0))
            if self._attempts:
                with contextlib.suppress(StoreError):
                    last = self._store.last_actions()
                    for name in self._attempts.keys() & last.keys():
                        if last[name].result == "running":
                            self._finish(last[name])

    def _step(self, subjects: Mapping[str, Subject]) -> None:
        now = self._now()
        ruled = [(subject, subject.rules) for subject in subjects.values() if subject.rules]
        reach = max((max(rules.min_uptime + rules.timeout, one.spacing) for one, rules in ruled), default=0)
        past = Past.read(self._store, now, reach, self._owns)
        if under_way := [action for action in past.last.values() if action.under_way]:
            for action in under_way:
                if action.result == "preparing":
                    self._go_on(action, subjects, past, now)
                else:
                    self._finish(action)
            past = Past.read(self._store, now, reach, self._owns)
        for name, action in past.last.items():
            if action.awaits_judgement and not self._store.error:
                past.last[name] = self._judge(action, subjects.get(name), now)

        statuses = {}
        for subject, _ in sorted(ruled, key=lambda pair: _urgency(pair[0])):
            if subject.status.due:
                hold = first_hold(subject, subjects, past, now) or self._method.hold(subject, past, now)
                if hold is None:
                    self._act(subject, subjects, past, now)
            else:
                hold = operator_hold(subject.name, past, now, subject.status.group)
            statuses[subject.name] = self._status_of(subject, hold, past)
        self._statuses = statuses

    def _act(self, subject: Subject, subjects: Mapping[str, Subject], past: Past, now: float) -> None:
        name, lead, rules = subject.name, subject.status.lead, subject.rules
        assert lead is not None and lead.advice is not None and rules is not None
        action = Action(
            target=name,
            time=now,
            result="dry_run" if rules.dry_run else "preparing" if rules.before else "running",
            group=subject.status.group,
            reason=lead.advice.reason,
            index=lead.name,
            level=effect.level_before(lead),
        )
        past.recent.append(action := self._save(action))
        what = "Dry run: it would be restarted now" if rules.dry_run else "Restarting it"
        message = f"{what}, for its {lead.name}. {action.reason}"
        self._announce(Event("restart", name, message, lead.name, {"dry_run": rules.dry_run}))
        if rules.dry_run:
            return
        past.last[name] = action
        variables = _variables(action, subject)
        run = (
            Command(rules.before, rules.before_timeout, variables, "`before` command")
            if rules.before
            else self._method.start(subject, variables)
        )
        self._attempts[name] = _Attempt(run, subject, subject.twins(subjects.values()))

    def _go_on(self, action: Action, subjects: Mapping[str, Subject], past: Past, now: float) -> None:
        """Once `before` is over, restart. Its failure changes nothing, since the crash would still come."""
        name = action.target
        attempt, subject = self._attempts.get(name), subjects.get(name)
        if attempt is None:
            self._cancel(action, "The advisor stopped while the `before` command was running.", now)
        elif (ended := attempt.run.ended) is None:
            return
        elif subject is None or subject.rules is None or subject.rules.dry_run:
            self._cancel(action, "It is no longer to be acted on.", now)
        elif not subject.status.down and _life(subject) != _life(attempt.subject):
            self._cancel(action, "It has started anew by itself.", now)
        elif hold := last_moment_hold(subject, subjects, past, now):
            self._cancel(action, hold.why, now)
        else:
            action = self._save(replace(action, result="running", time=now))
            if ended.result != "done":
                log.warning("%s: %s The restart goes ahead.", name, ended.detail)
            run = self._method.start(subject, _variables(action, subject))
            self._attempts[name] = _Attempt(run, subject, subject.twins(subjects.values()))

    def _cancel(self, action: Action, why: str, now: float) -> None:
        detail = f"The restart was called off after its `before` command. {why}"
        self._record_end(action, Ended("cancelled", now - action.time, detail))

    def _finish(self, action: Action) -> None:
        """Store how the restart ended, if it has."""
        attempt = self._attempts.get(action.target)
        if attempt is None:
            detail = "The advisor stopped during the restart."
            self._save(replace(action, result="interrupted", detail=detail))
            log.error("%s: %s", action.target, detail)
        elif ended := attempt.run.ended:
            action = self._record_end(action, ended)
            if action.result == "done":
                self._succeeded += [attempt.subject, *attempt.twins]
                for twin in attempt.twins:
                    self._save(_of_twin(action, twin))

    def _record_end(self, action: Action, ended: Ended) -> Action:
        finished = action.time + ended.seconds
        action = self._save(replace(action, result=ended.result, finished=finished, detail=ended.detail))
        self._attempts.pop(action.target, None)
        if action.result in ("done", "refused"):
            log.info("%s: %s", action.target, action.detail or "The restart succeeded.")
        else:
            details = {"result": action.result}
            self._announce(Event("restart_failed", action.target, action.detail, action.index, details))
        return action

    def _judge(self, action: Action, subject: Subject | None, now: float) -> Action:
        action = self._method.judged(action, subject, now)
        if action.helped is not None:
            self._save(action)
        if action.helped is False:
            message = f"{action.detail} Acting has stopped until `advisor resume`."
            self._announce(Event("halted", action.target, message, action.index))
        return action

    def _save(self, action: Action) -> Action:
        self._counts = None
        return self._store.save_action(action)

    def _status_of(self, subject: Subject, hold: Hold | None, past: Past) -> ActingStatus:
        if self._counts is None:
            self._counts = self._store.action_counts()
        name, due = subject.name, subject.status.due
        own = (one for one in reversed(past.recent) if one.target == name and one.result != "shared")
        last = next(own, None) or past.last.get(name)
        failure = last.detail if last and last.result in ("failed", *_SELDOM) and due else ""
        counts = {result: self._counts.get((name, result), 0) for result in (*_ALWAYS_COUNTED, *_SELDOM)}
        return ActingStatus(
            held=hold.guard if hold and due else "",
            why=f"{failure} {hold.why if hold else ''}".strip(),
            halted=hold is not None and hold.guard == "halted",
            dry_run=bool(subject.rules and subject.rules.dry_run),
            counts={result: count for result, count in counts.items() if count or result in _ALWAYS_COUNTED},
            last_time=last.time if last else None,
            last_result=last.result if last else "",
        )


def _urgency(subject: Subject) -> tuple[float, str]:
    return subject.status.plan.time if subject.status.plan else 0.0, subject.name


def _life(subject: Subject) -> object:
    """A fleet's lives have no keys, and go by their starts."""
    return subject.status.life or subject.status.started


def _variables(action: Action, subject: Subject) -> dict[str, str]:
    ours = {"ADVISOR_TARGET": action.target, "ADVISOR_INDEX": action.index, "ADVISOR_REASON": action.reason}
    return {**subject.variables, **ours}


def _of_twin(action: Action, twin: Subject) -> Action:
    """The same restart, for the guards and the lives of another target that watches the same service."""
    return Action(
        target=twin.name,
        time=action.time,
        finished=action.finished,
        result="shared",
        group=twin.status.group,
        reason=action.reason,
        detail=f"Restarted as {action.target}.",
    )
