"""Pausing and resuming. Both are kept in the store, where the daemon finds them at its next round."""

import math
from dataclasses import asdict, dataclass

from advisor.store import Action, Reader, Store

EVERYONE = ""
"""In place of a target's name."""
_PAUSED, _RESUMED = "acting:paused", "acting:resumed"


@dataclass(frozen=True, slots=True)
class Pause:
    until: float | None = None
    reason: str = ""


def covers(scope: str, target: str, group: str = "") -> bool:
    """Whether a pause or a resume of `scope` applies to a target: its name, its group, or a path above it."""
    return scope in (EVERYONE, target, group) or target.startswith(f"{scope}/")


def pause(store: Store, scope: str, details: Pause) -> None:
    store.put_state(_PAUSED, {scope: asdict(details)})


def resume(store: Store, scope: str, now: float) -> tuple[list[str], list[str]]:
    """End the pauses and the halts within `scope`. Returns who was paused and who was halted."""
    paused = [name for name in pauses(store, now) if covers(scope, name)]
    wrong = [
        action
        for name, action in unanswered(store).items()
        if covers(scope, name, action.group) and (action.helped is False or action.result == "failed")
    ]
    store.delete_state(_PAUSED, [name for name in store.state(_PAUSED) if covers(scope, name)])
    store.put_state(_RESUMED, {action.target: action.id for action in wrong})
    return sorted(paused), sorted(action.target for action in wrong if action.helped is False)


def pauses(reader: Reader, now: float) -> dict[str, Pause]:
    """The pauses in force."""
    stored = {scope: Pause(**details) for scope, details in reader.state(_PAUSED).items()}
    return {scope: one for scope, one in stored.items() if one.until is None or one.until > now}


def unanswered(reader: Reader, since: float = -math.inf) -> dict[str, Action]:
    """Each target's last command, unless it went wrong and someone has resumed the target since.

    Those that helped are left out if they came before `since`.
    """
    resumed = reader.state(_RESUMED)
    return {
        name: action for name, action in reader.last_actions(since).items() if action.id != resumed.get(name)
    }
