"""What the daemon asks its worker about a target, and what comes back. Free of NumPy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from advisor.config.target import Target
from advisor.core.advice import advice_at_age
from advisor.core.snapshot import IndexStatus
from collectors.base import Reading


@dataclass(frozen=True, slots=True)
class Findings:
    """All the advice for one target, during the life with the key `life`."""

    life: str = ""
    sampled: float = 0.0
    """The time of the last sample that went into them."""
    indices: Mapping[str, IndexStatus] = field(default_factory=dict)
    limits: Mapping[str, float | None] = field(default_factory=dict)
    """Those of the readings that were advised on."""
    experience: Mapping[str, bytes] = field(default_factory=dict)
    """For each index, the empirical prior for its replicas. Pickled, since only the worker can load it."""
    lives: Mapping[str, int] = field(default_factory=dict)
    forecasts: Mapping[str, int] = field(default_factory=dict)
    """With `lives`, counts by outcome."""
    problems: Mapping[str, str] = field(default_factory=dict)
    """Why an index could not be fitted."""

    def shifted(self, seconds: float) -> "Findings":
        """The same after the clock was set."""
        indices = {name: replace(index, as_of=index.as_of + seconds) for name, index in self.indices.items()}
        for index in indices.values():
            if cycle := index.cycle:
                index.cycle = replace(
                    cycle, started=cycle.started + seconds, restart_at=cycle.restart_at + seconds
                )
        return replace(self, sampled=self.sampled + seconds, indices=indices)

    def carried_to(self, started: float) -> "Findings":
        """What holds for a later life until it has findings of its own: the rules for every life."""
        indices = {}
        for name, index in self.indices.items():
            if (cycle := index.cycle) and (old := index.advice):
                advice = advice_at_age(
                    0.0, cycle.age, verdict=old.verdict, reason=old.reason, policy=old.policy
                )
                indices[name] = replace(index, advice=advice, as_of=started, cycle=cycle.for_life(started))
        return Findings(sampled=self.sampled, indices=indices)


@dataclass(frozen=True)
class Request:
    database: str
    shard: str
    target: str
    life: str
    """The key of the present life. Empty for a target that is down or has no lives."""
    settings: Target
    readings: Mapping[str, Reading]
    """The indices to fit, with their units and present limits."""
    now: float
    sample_every: float
    interval: float
    """The time until the next advice."""
    previous: Mapping[str, IndexStatus]
    """The last results that hold for the present life."""
    peers: Mapping[str, Sequence[bytes]]
    """For each index, the experience of the other targets in the group."""
