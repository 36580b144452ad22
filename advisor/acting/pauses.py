"""Pausing and resuming. Both are kept in the store, where the daemon finds them at its next round."""

from dataclasses import asdict, dataclass

from advisor.store import Action, Reader, Store

EVERYONE = ""
"""In place of a target's name."""
_PAUSED, _RESUMED = "acting:paused", "acting:resumed"


@dataclass(frozen=True, slots=True)
class Pause:
    until: float | None = None
    reason: str = ""


def pause(store: Store, target: str, terms: Pause) -> None:
    store.put_state(_PAUSED, {target: asdict(terms)})


def resume(store: Store, target: str, now: float) -> tuple[list[str], list[str]]:
    """End the target's pause and its halt, or everyone's. Returns who was paused and who was halted."""
    paused = [name for name in pauses(store, now) if target in (name, EVERYONE)]
    wrong = [
        action
        for name, action in unanswered(store).items()
        if target in (name, EVERYONE) and (action.helped is False or action.result == "failed")
    ]
    store.delete_state(_PAUSED, list(store.state(_PAUSED)) if target == EVERYONE else [target])
    store.put_state(_RESUMED, {action.target: action.id for action in wrong})
    return sorted(paused), sorted(action.target for action in wrong if action.helped is False)


def pauses(reader: Reader, now: float) -> dict[str, Pause]:
    """The pauses in force."""
    stored = {name: Pause(**terms) for name, terms in reader.state(_PAUSED).items()}
    return {name: terms for name, terms in stored.items() if terms.until is None or terms.until > now}


def unanswered(reader: Reader) -> dict[str, Action]:
    """Each target's last command, unless it went wrong and someone has resumed the target since."""
    resumed = reader.state(_RESUMED)
    return {name: action for name, action in reader.last_actions().items() if action.id != resumed.get(name)}
