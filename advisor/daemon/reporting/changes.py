"""Announce each change in the advice once: a target turning aging, due, held back or stable again."""

import contextlib
from collections.abc import Iterable, Iterator

from advisor.core.events import Announce, Event, Kind
from advisor.core.snapshot import IndexStatus, TargetStatus
from advisor.core.wording import HOUR, span
from advisor.store import Store, StoreError

_Topic = tuple[Kind, str]
"""What has been announced of a target: a kind of event, with its index or its guard."""
_FORGET_AFTER = HOUR
_PART_OF_A_RESTART = ("refreshing", "running", "settling")
"""The guards that hold in the course of every restart."""


class Changes:
    """What has been announced is kept in the store under `kind`, so a new daemon does not repeat it.

    A topic can be announced again in a new life, or after it has been untrue for `settle` seconds.
    """

    def __init__(self, store: Store, kind: str, announce: Announce) -> None:
        self.settle = 0.0
        self._store, self._kind, self._announce = store, kind, announce
        self._told: dict[str, tuple[str, set[_Topic]]] = {}
        """For each target with anything to remember, its life and its topics."""
        self._untrue_since: dict[tuple[str, _Topic], float] = {}
        self._absent_since: dict[str, float] = {}
        self._unsaved: set[str] = set()
        with contextlib.suppress(StoreError):
            for name, (life, topics) in store.state(kind).items():
                self._told[name] = life, {(event, about) for event, about in topics}

    def update(self, statuses: Iterable[TargetStatus], now: float) -> None:
        events: list[Event] = []
        absent = set(self._told)
        for status in statuses:
            absent.discard(status.name)
            if status.advised and not (status.stale or status.down):
                events += self._news(status, now)
        self._absent_since = {name: self._absent_since.get(name, now) for name in absent}
        for name, since in self._absent_since.items():
            if now - since > _FORGET_AFTER:
                self._remember(name, "", set())
        self._save()
        for event in events:
            self._announce(event)

    def _news(self, status: TargetStatus, now: float) -> list[Event]:
        name, true = status.name, dict(_topics(status))
        if not true and name not in self._told:
            return []
        life, told = self._told.get(name, ("", set()))
        told = set(told) if life == status.life else set()
        events = [_event(topic, status, index, now) for topic, index in true.items() if topic not in told]
        for topic in true:
            self._untrue_since.pop((name, topic), None)
        for topic in sorted(told - true.keys()):
            kind, about = topic
            index = next((index for index in status.indices if index.name == about), None)
            if kind == "aging" and not (index and index.advice and index.advice.verdict == "stable"):
                continue  # Nothing has been learnt to the contrary.
            if now - self._untrue_since.setdefault((name, topic), now) >= self.settle:
                told.remove(topic)
                if kind == "aging" and index:
                    events.append(_event(("cleared", about), status, index, now))
        self._remember(name, status.life, told | true.keys())
        return events

    def _remember(self, name: str, life: str, topics: set[_Topic]) -> None:
        old_life, old_topics = self._told.get(name, (life, set()))
        if (old_life, old_topics) == (life, topics):
            return
        for topic in old_topics - topics:
            self._untrue_since.pop((name, topic), None)
        self._unsaved.add(name)
        if topics:
            self._told[name] = life, topics
        else:
            del self._told[name]

    def _save(self) -> None:
        if not self._unsaved or self._store.error:
            return
        with contextlib.suppress(StoreError):
            kept = {name: self._told[name] for name in self._unsaved & self._told.keys()}
            self._store.put_state(
                self._kind, {name: (life, sorted(told)) for name, (life, told) in kept.items()}
            )
            self._store.delete_state(self._kind, self._unsaved - kept.keys())
            self._unsaved = set()


def _topics(status: TargetStatus) -> Iterator[tuple[_Topic, IndexStatus]]:
    """What is true of the target now."""
    for index in status.indices:
        if index.advice and index.advice.verdict == "aging":
            yield ("aging", index.name), index
        elif index.advice and index.advice.caution == "near_limit":
            yield ("caution", index.name), index
    if status.due and (lead := status.lead):
        yield ("due", ""), lead
        if status.acting and status.acting.held and status.acting.held not in _PART_OF_A_RESTART:
            yield ("held", status.acting.held), lead


def _event(topic: _Topic, status: TargetStatus, index: IndexStatus, now: float) -> Event:
    (kind, _), advice, plan = topic, index.advice, status.plan
    if kind == "held" and status.acting:
        return Event(kind, status.name, f"A restart is due but held back. {status.acting.why}", index.name)
    assert advice is not None
    opening = {
        "aging": f"It is aging, by its {index.name}.",
        "caution": f"It is near a limit, by its {index.name}.",
        "cleared": f"It is stable again, by its {index.name}.",
        "due": f"A restart is due, for its {index.name}.",
    }[kind]
    sentences = [opening, advice.reason]
    if kind == "aging" and plan and plan.index == index.name and plan.time > now:
        sentences.append(f"Restart it within {span(plan.time - now)}.")
    details = {
        "restart_at": plan.time if plan else None,
        "level": advice.level,
        "limit": advice.limit,
        "labels": dict(status.labels),
    }
    return Event(kind, status.name, " ".join(sentences), index.name, details)
