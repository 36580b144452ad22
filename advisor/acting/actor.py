"""After each round of samples: finish what was begun, and restart what is due and allowed."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from advisor.acting import effect
from advisor.acting.command import Command
from advisor.acting.guards import Hold, Past, first_hold, standing_hold
from advisor.config.target import Action as Rules
from advisor.config.target import Target
from advisor.core.acting import Standing
from advisor.core.snapshot import TargetStatus
from advisor.store import Action, Store, StoreError

_RESULTS = ("done", "failed", "timeout", "interrupted", "dry_run")
_NO_STORE = Hold("store", "The database cannot be used, and no restart is run without a record of it.")
_FAREWELL = 3.0
log = logging.getLogger(__name__)


class Actor:
    """A command is recorded before it starts, so no fault of the daemon can make the guards forget one."""

    def __init__(self, store: Store, now: Callable[[], float]) -> None:
        self._store, self._now = store, now
        self._created = now()
        self._lock = threading.Lock()
        self._closed = False
        self._commands: dict[str, Command] = {}
        self._standings: dict[str, Standing] = {}
        self._counts: dict[tuple[str, str], int] | None = None

    def standing(self, target: str) -> Standing | None:
        """None for a target without an action."""
        return self._standings.get(target)

    def step(self, statuses: Iterable[TargetStatus], targets: Mapping[str, Target]) -> None:
        """Waits for no command. `statuses` covers at least the targets that have an action."""
        ruled = {name: target.action for name, target in targets.items() if target.action}
        with self._lock:
            if self._closed or not (ruled or self._commands):
                self._standings = {}
                return
            seen = {status.name: status for status in statuses if status.name in ruled}
            try:
                self._step(seen, targets, ruled)
            except StoreError:
                self._standings = {
                    name: replace(
                        self._standings.get(name) or Standing(dry_run=ruled[name].dry_run),
                        held=_NO_STORE.guard if status.due else "",
                        why=_NO_STORE.why,
                    )
                    for name, status in seen.items()
                }

    def close(self) -> None:
        """A command that is still running is left to finish: half a restart is worse than a whole one."""
        with self._lock:
            self._closed = True
            deadline = time.monotonic() + _FAREWELL
            for command in self._commands.values():
                command.wait(max(deadline - time.monotonic(), 0))
            if self._commands:
                with contextlib.suppress(StoreError):
                    self._record_ends(self._store.last_actions().values())

    def _step(
        self, seen: Mapping[str, TargetStatus], targets: Mapping[str, Target], ruled: Mapping[str, Rules]
    ) -> None:
        now = self._now()
        reach = max((max(r.min_uptime + r.timeout, targets[n].spacing) for n, r in ruled.items()), default=0)
        past = Past.read(self._store, now, reach)
        if self._record_ends(past.last.values()):
            past = Past.read(self._store, now, reach)
        for name in seen.keys() & past.last.keys():
            past.last[name] = self._judge(past.last[name], seen[name], ruled[name], now)

        holds: dict[str, Hold | None] = {}
        for status in sorted(seen.values(), key=lambda one: (one.plan.time if one.plan else 0, one.name)):
            name = status.name
            if not status.due:
                holds[name] = standing_hold(name, past, now)
                continue
            holds[name] = first_hold(status, targets[name], seen, past, now)
            if holds[name] is None:
                self._act(status, targets[name].group, ruled[name], past, now)
        self._publish({name: self._stand(seen[name], ruled[name], holds[name], past) for name in seen})

    def _act(self, status: TargetStatus, group: str, rules: Rules, past: Past, now: float) -> None:
        name, lead = status.name, status.lead
        assert lead is not None and lead.advice is not None
        reason = lead.advice.reason
        action = Action(
            target=name,
            time=now,
            result="dry_run" if rules.dry_run else "running",
            group=group,
            reason=reason,
            index=lead.name,
            level=effect.level_before(lead),
        )
        past.recent.append(action := self._save(action))
        if rules.dry_run:
            log.warning("%s: Dry run: it would be restarted now, for its %s. %s", name, lead.name, reason)
            return
        log.warning("%s: Restarting it, for its %s. %s", name, lead.name, reason)
        past.last[name] = action
        variables = {"ADVISOR_TARGET": name, "ADVISOR_INDEX": lead.name, "ADVISOR_REASON": reason}
        self._commands[name] = Command(rules.command, rules.timeout, variables)

    def _record_ends(self, last: Iterable[Action]) -> bool:
        """Store how commands ended, and say whether any had."""
        recorded = False
        for action in last:
            if action.result != "running":
                continue
            command = self._commands.get(action.target)
            if command is None:
                detail = "The advisor stopped while the command was running."
                ended = self._save(replace(action, result="interrupted", detail=detail))
            elif command.ended:
                result, seconds, detail = command.ended
                ended = self._save(
                    replace(action, result=result, finished=action.time + seconds, detail=detail)
                )
                del self._commands[action.target]
            else:
                continue
            level = logging.INFO if ended.result == "done" else logging.ERROR
            log.log(level, "%s: %s", action.target, ended.detail or "The restart command succeeded.")
            recorded = True
        return recorded

    def _judge(self, action: Action, status: TargetStatus, rules: Rules, now: float) -> Action:
        self._created = min(self._created, now)  # The clock may have been set back.
        if action.helped is not None or action.result in ("running", "failed") or self._store.trouble:
            return action
        action = effect.judged(action, status, rules, self._store, now, self._created)
        if action.helped is not None:
            self._save(action)
        if action.helped is False:
            log.error("%s: %s Acting has stopped until `advisor resume`.", action.target, action.detail)
        return action

    def _save(self, action: Action) -> Action:
        self._counts = None
        return self._store.save_action(action)

    def _stand(self, status: TargetStatus, rules: Rules, hold: Hold | None, past: Past) -> Standing:
        if self._counts is None:
            self._counts = self._store.action_counts()
        own = (action for action in reversed(past.recent) if action.target == status.name)
        last = next(own, None) or past.last.get(status.name)
        failure = last.detail if last and last.result == "failed" and status.due else ""
        return Standing(
            held=hold.guard if hold and status.due else "",
            why=f"{failure} {hold.why if hold else ''}".strip(),
            halted=hold is not None and hold.guard == "halted",
            dry_run=rules.dry_run,
            counts={result: self._counts.get((status.name, result), 0) for result in _RESULTS},
            last_time=last.time if last else None,
            last_result=last.result if last else "",
        )

    def _publish(self, standings: dict[str, Standing]) -> None:
        for name, standing in standings.items():
            before = self._standings.get(name)
            if standing.held and standing.held != (before and before.held):
                log.info("%s: A restart is due but held back. %s", name, standing.why)
        self._standings = standings
