"""The state of acting on one target, for metrics, status and pages."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True, kw_only=True)
class ActingStatus:
    held: str = ""
    """The guard that holds back a restart that is due."""
    why: str = ""
    """The same as a sentence. A pause or a halt is reported even when nothing is due."""
    halted: bool = False
    """A restart did not help, and nobody has run `advisor resume` since."""
    dry_run: bool = False
    counts: Mapping[str, int] = field(default_factory=dict)
    """How many commands have ended with each result."""
    last_time: float | None = None
    last_result: str = ""
