"""A target as the actor and its guards see it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from advisor.config.action import Rules
from advisor.core.snapshot import TargetStatus


@dataclass(frozen=True, slots=True, kw_only=True)
class Subject:
    """Its windows and its group are those of `status`."""

    status: TargetStatus
    rules: Rules | None = None
    """None for a target that is only watched. It still counts as a member of its group."""
    spacing: float = 0.0
    command: Sequence[str] = ()
    variables: Mapping[str, str] = field(default_factory=dict)
    """Added to the environment of its commands."""
    limits: Mapping[str, float | None] = field(default_factory=dict)
    """Each index's limit as it was when the advice was given, if the readings are newer than that."""
    pids: frozenset[int] = frozenset()
    sources: frozenset[str] = frozenset()
    """What the config names it by, such as its pidfile or its endpoint."""

    @property
    def name(self) -> str:
        return self.status.name

    @property
    def is_up(self) -> bool:
        """Whether the latest sample found it running. One that failed or was ambiguous did not."""
        status = self.status
        return not status.down and (bool(status.counters) or any(index.reading for index in status.indices))

    def twins(self, others: Iterable["Subject"]) -> list["Subject"]:
        """The other targets that watch the same service, so that restarting one restarts them all."""
        if not self.pids and not self.sources:
            return []
        return [
            other
            for other in others
            if other.name != self.name and (self.pids & other.pids or self.sources & other.sources)
        ]
