"""How the actor restarts a member of a fleet, and judges the restart by its successor's series."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from advisor.acting import effect
from advisor.acting.command import Command
from advisor.acting.fleet import guards
from advisor.acting.fleet.members import Members, life_began
from advisor.acting.guards import Hold, Past
from advisor.acting.method import Run
from advisor.acting.subject import Subject
from advisor.config.fleet_action import FleetAction
from advisor.core.snapshot import TargetStatus
from advisor.core.wording import MINUTE
from advisor.store import Action

if TYPE_CHECKING:
    from advisor.acting.kubernetes.evictor import Evictor

_FRESH = MINUTE
"""Advice that is older than this is refreshed before it is acted on."""
_SETTLING = 10 * MINUTE
"""How long an ended container's series may linger, with time for its successor's first samples."""

_Start = Callable[[Mapping[str, str]], Run]


class FleetMethod:
    """`refresh` begins a refresh unless one is under way. Call `subjects` ahead of each step of the actor."""

    def __init__(self, fleet: str, rules: FleetAction, refresh: Callable[[], None], now: float) -> None:
        self._fleet, self._refresh, self._watching_since = fleet, refresh, now
        self._members = Members(fleet, rules, ())
        self._starts: dict[str, _Start] = {}
        self._replica_groups: dict[str, str] = {}
        """Of those restarted and not yet judged, to tell a successor from its pod's other containers."""
        self._awaited: dict[str, float] = {}
        self._awaited_before: dict[str, float] = {}
        """Since when each has waited for a refresh, at this step and at the last."""
        self.closing = False
        self.configure(rules, 1, MINUTE)

    def configure(self, rules: FleetAction, shards: int, ask_again_after: float) -> None:
        self._rules, self._shards = rules, shards
        self._evictor: Evictor | None = None
        if rules.evict:
            from advisor.acting.kubernetes import evictor

            self._evictor = evictor.Evictor(rules.evict.access, ask_again_after)

    def subjects(self, targets: Sequence[TargetStatus], spacing: float) -> list[Subject]:
        """Only those that have a restart time or are about to be restarted: a fleet may have thousands."""
        members = self._members = Members(self._fleet, self._rules, targets)
        self._awaited, self._awaited_before = {}, self._awaited
        chosen = (one for one in members.by_name.values() if one.plan or one.name in self._starts)
        return [members.subject(target, spacing) for target in chosen]

    def hold(self, subject: Subject, past: Past, now: float) -> Hold | None:
        rules, workload = self._rules, subject.status.group
        holds = (
            *guards.on_the_workload(workload, self._members.replicas(workload), rules, past, now),
            *guards.on_the_fleet(rules, self._shards, past, now),
        )
        start = holds[0] if holds else self._prepare(subject.status, now)
        if isinstance(start, Hold):
            return start
        # This comes last, so that a pod that will not be evicted costs no refresh.
        if hold := self._await_refresh(subject.status, now):
            return hold
        preparing = {name for name, action in past.last.items() if action.under_way}
        self._starts = {name: kept for name, kept in self._starts.items() if name in preparing}
        self._starts[subject.name] = start
        return None

    def start(self, subject: Subject, variables: Mapping[str, str]) -> Run:
        self._replica_groups[subject.name] = self._members.by_name[subject.name].group
        return self._starts.pop(subject.name)(variables)

    def judged(self, action: Action, subject: Subject | None, now: float) -> Action:
        action = self._judged(action)
        if action.helped is not None:
            self._replica_groups.pop(action.target, None)
        return action

    def _prepare(self, target: TargetStatus, now: float) -> _Start | Hold:
        rules = self._rules
        if self.closing:
            return Hold("stopping", "The advisor is stopping.")
        if self._evictor is None:
            return functools.partial(Command, rules.command or (), rules.timeout)
        if len(self._members.clusters) > 1:
            return Hold(
                "pod", 'The fleet spans several clusters. Name the one at `url`: only = { cluster = "NAME" }.'
            )
        evict = self._evictor.prepare(target, life_began(target), rules, now)
        return evict if isinstance(evict, Hold) else lambda _: evict()

    def _await_refresh(self, target: TargetStatus, now: float) -> Hold | None:
        """The cause may have gone since the last refresh. A slow one counts if it began after we asked."""
        asked = self._awaited_before.get(target.name, now)
        if (target.advised or 0.0) >= min(asked, now - _FRESH):
            return None
        self._awaited[target.name] = asked
        self._refresh()
        return Hold("refreshing", "Its latest samples are being fetched first.")

    def _judged(self, action: Action) -> Action:
        finished = action.time if action.finished is None else action.finished
        indices = [
            (index, life_began(target) > action.time - MINUTE)
            for target in self._successors(action)
            for index in target.indices
            if index.name == action.index and index.as_of > finished
        ]
        for index, is_new in indices:
            # A life that began while the daemon was stopped has grown since, and proves nothing.
            unseen = is_new and self._watching_since > finished + self._rules.timeout
            if unseen or effect.has_fallen(action, index):
                return replace(action, helped=True)
        # Time counts only while Prometheus answers: its silence says nothing about the restart.
        advised = max((one.advised or 0.0 for one in self._members.by_name.values()), default=0.0)
        if advised <= finished + self._rules.timeout + _SETTLING:
            return action
        if indices:
            return effect.still_high(action, indices[0][0])
        if guards.is_replaced(action, self._rules):
            return replace(action, helped=True)
        return effect.in_vain(action, "it did not come back, and nothing has taken its place")

    def _successors(self, action: Action) -> list[TargetStatus]:
        """The target itself if its name lives on, and the replicas that have started since."""
        group, same = self._replica_groups.get(action.target), self._members.by_name.get(action.target)
        return [
            *([same] if same else []),
            *(
                target
                for target in self._members.of(action.group)
                if group in (None, target.group) and life_began(target) > action.time - MINUTE
            ),
        ]
