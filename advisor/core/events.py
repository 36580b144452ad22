"""A change that people are told of, in the log and through `notify`."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

Kind = Literal[
    "aging", "due", "cleared", "caution", "crash", "ended", "held", "restart", "restart_failed", "halted"
]
_LEVELS: Mapping[Kind, int] = {
    "cleared": logging.INFO,
    "ended": logging.INFO,
    "held": logging.INFO,
    "restart_failed": logging.ERROR,
    "halted": logging.ERROR,
}
_log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Event:
    kind: Kind
    target: str
    message: str
    """Whole sentences, to follow the target's name."""
    index: str = ""
    details: Mapping[str, object] = field(default_factory=dict)
    """Further keys of the notification."""


Announce = Callable[[Event], None]


def log_event(event: Event) -> None:
    _log.log(_LEVELS.get(event.kind, logging.WARNING), "%s: %s", event.target, event.message)
