"""Match what people and programs said about an end to the life that it closed.

A label may come before or after the daemon sees the end, so labels are stored by themselves and
matched whenever lives are read. The order in which the two arrive then makes no difference.
"""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from advisor.core.life import RECORDED, Life
from advisor.store.records import Source
from collectors.base import OOM_CAUSE, Outcome

GRACE = 300.0
"""How far from a life's end a label may be."""
BY_THE_ADVISOR = "restarted by the advisor"
_START_ERROR = 2.0
"""How much too early the start of a process may be dated, and with it the end of the life before."""
_BLIND = 30.0
"""A life is credited with at most this long after it was last seen."""
_AUTHORITY: dict[Source, int] = {"systemd": 0, "action": 1, "operator": 2}
"""systemd takes a planned stop that needed SIGKILL for a failure. Whoever asked for the stop knows better."""


@dataclass(frozen=True, slots=True)
class Label:
    """An end at `time`, or for a command that took a while, from `time` to `until`."""

    time: float
    until: float
    outcome: Outcome
    cause: str
    source: Source
    serial: int = 0
    """Higher for what was said later, whatever time it speaks of."""
    proven: bool = False
    """The index came down, so a life ended here even if its process went on, as in a reload."""
    timed_out: bool = False
    """The command hung, so it may have restarted nothing."""


@dataclass(frozen=True, slots=True)
class SeenLife:
    """A life as it was observed: last seen at `ended_after`, and over at `ended_by`."""

    key: str
    started: float
    ended_after: float | None
    ended_by: float | None
    outcome: Outcome | None
    cause: str

    @property
    def earliest_end(self) -> float | None:
        """A source that knows the outcome also knows the moment."""
        return self.ended_after if self.outcome == "unknown" else self.ended_by

    def distance(self, label: Label) -> float:
        if self.earliest_end is None or self.ended_by is None:
            return math.inf
        if label.source == "action" and self.ended_by < label.time - _START_ERROR:
            return math.inf  # A command is no cause of what ended before it.
        return max(self.earliest_end - label.until, label.time - self.ended_by, 0.0)


def labelled(seen: Sequence[SeenLife], labels: Sequence[Label]) -> list[Life]:
    """The lives, each with the label nearest to its end. Both are given oldest first."""
    starts = [life.started for life in seen]
    matched: defaultdict[int, list[Label]] = defaultdict(list)
    strays = []
    for label in labels:
        during = bisect_right(starts, label.time) - 1
        near = [
            place for place in (during - 1, during) if place >= 0 and seen[place].distance(label) <= GRACE
        ]
        place = min(near, key=lambda place: seen[place].distance(label), default=None)
        if place is None or _is_a_later_end(seen[place], matched[place], label):
            strays.append(label)
        else:
            matched[place].append(label)
    lives = [_life(life, matched.get(place, [])) for place, life in enumerate(seen)]
    unobserved = _unobserved(lives, strays)
    reloaded = []
    for label in strays:
        during = bisect_right(starts, label.time) - 1
        if label.proven and during >= 0 and label.time < (lives[during].ended or math.inf):
            life = lives[during]
            reloaded.append(
                Life(f"reloaded:{label.time:.3f}", life.started, label.time, label.outcome, label.cause)
            )
            lives[during] = replace(life, started=min(label.until, life.ended or math.inf))
    return sorted(lives + reloaded + unobserved, key=lambda life: (life.ended is None, life.started))


def _is_a_later_end(life: SeenLife, earlier: list[Label], label: Label) -> bool:
    """Whether the label belongs to one of several lives that passed while nobody was watching."""
    inside = [other for other in earlier if life.distance(other) == 0]
    return bool(inside) and label.time - inside[0].until > GRACE


def _life(seen: SeenLife, labels: list[Label]) -> Life:
    earliest = seen.earliest_end
    if earliest is None or seen.ended_by is None:
        return Life(seen.key, seen.started)
    ended = earliest + min((seen.ended_by - earliest) / 2, _BLIND)
    crashes = [seen.cause] if seen.outcome == "crash" else []
    if seen.outcome != "restart":
        crashes += [label.cause for label in labels if (label.source, label.outcome) == ("systemd", "crash")]
    labels = [label for label in labels if label.source != "action" or _caused(label, seen, crashes)]
    if not labels:
        return Life(seen.key, seen.started, ended, seen.outcome, seen.cause)
    # An operator's last word corrects the earlier ones. Of a program's, the nearest is about this life.
    best = max(labels, key=lambda label: (_weight(label), _recency(seen, label)))
    ended = next((label.time for label in labels if earliest <= label.time <= seen.ended_by), ended)
    # ExecStopPost= is not told that a stop was asked for, so a service that then exits with 1 seems to crash.
    overruled = best.source == "systemd" and seen.outcome == "restart"
    if overruled or (best.outcome == "unknown" and seen.outcome != "unknown"):
        return Life(seen.key, seen.started, ended, seen.outcome, seen.cause)
    return Life(seen.key, seen.started, ended, best.outcome, best.cause)


def _caused(command: Label, seen: SeenLife, crashes: Sequence[str]) -> bool:
    """Whether a restart command is what ended the life, given the causes of a crash that others report.

    A planned stop can look like a crash: it comes near the limit, or needs SIGKILL. But a service that
    was killed for memory, or crashed after the command had hung or left it running, did crash.
    """
    outlived = seen.ended_after is not None and seen.ended_after > command.until
    if crashes:
        return not (outlived or command.timed_out or any(OOM_CAUSE in cause for cause in crashes))
    return not (outlived and command.timed_out)


def _weight(label: Label) -> tuple[bool, int]:
    return label.outcome != "unknown", _AUTHORITY[label.source]


def _recency(seen: SeenLife, label: Label) -> float:
    return label.serial if label.source == "operator" else -seen.distance(label)


def _unobserved(lives: list[Life], strays: list[Label]) -> list[Life]:
    """The lives that only labels tell of. Each runs from one end to the next."""
    starts = [life.started for life in lives]
    between: defaultdict[int, list[Label]] = defaultdict(list)
    for label in strays:
        before = bisect_right(starts, label.time) - 1
        if before < 0 or (lives[before].ended or math.inf) < label.time:
            between[before].append(label)
    found = []
    for before, labels in between.items():
        ends = _distinct(labels)
        if before >= 0:
            ends.insert(0, replace(ends[0], time=lives[before].ended or 0.0))
        found += [Life(_key(a), a.time, b.time, b.outcome, b.cause) for a, b in pairwise(ends)]
        if before == len(lives) - 1:
            found.append(Life(_key(ends[-1]), ends[-1].time))
    return found


def _distinct(labels: list[Label]) -> list[Label]:
    """One label for each end: two sources that speak at nearly the same time mean the same one."""
    ends = labels[:1]
    for previous, label in pairwise(labels):
        if label.time > previous.time and (
            label.source == previous.source or label.time - previous.until > GRACE
        ):
            ends.append(label)
        else:
            ends[-1] = max(label, ends[-1], key=_weight)
    return ends


def _key(start: Label) -> str:
    return f"{RECORDED}{start.time:.3f}"
