"""What the daemon asks its worker about a target, and what comes back. Free of NumPy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from advisor.analysis.lifetime.terms import LivesAdvice
from advisor.config.target import AGE, SERVICE_RATE, Target
from advisor.core.advice import Advice
from advisor.core.load import LoadAdvice, for_life
from collectors.base import Reading


@dataclass(frozen=True, slots=True)
class Finding:
    """The advice for one index, whose seconds count from `as_of`."""

    advice: Advice
    as_of: float
    spark: bytes = b""
    """The history in a few heights from 0 to 255."""
    experience: bytes = b""
    """What its finished lives taught, pickled, since only the worker can load it."""


@dataclass(frozen=True, slots=True)
class Findings:
    """All the advice for one target, during the life with the key `life`."""

    life: str = ""
    sampled: float = 0.0
    """The time of the last sample that went into them."""
    indices: Mapping[str, Finding] = field(default_factory=dict)
    """With the advice from lives and from load, under the names `AGE` and `SERVICE_RATE`."""
    restart_age: float | None = None
    """The age at which past lives call for a restart, if that holds for later lives too."""
    load: LoadAdvice | None = None
    lives: Mapping[str, int] = field(default_factory=dict)
    forecasts: Mapping[str, int] = field(default_factory=dict)
    """With `lives`, counts by outcome."""
    problems: Mapping[str, str] = field(default_factory=dict)
    """Why an index could not be fitted."""

    def shifted(self, seconds: float) -> "Findings":
        """The same after the clock was set."""
        return replace(
            self,
            sampled=self.sampled + seconds,
            indices={name: replace(each, as_of=each.as_of + seconds) for name, each in self.indices.items()},
            load=self.load and for_life(self.load, self.load.started + seconds),
        )

    def carried_to(self, started: float) -> "Findings":
        """What holds for a later life until it has findings of its own: the advice from lives and load."""
        load = self.load and for_life(self.load, started)
        waits = {AGE: self.restart_age, SERVICE_RATE: load and load.restart_at and load.restart_at - started}
        indices = {
            name: Finding(by_age(self.indices[name].advice, 0.0, wait), started)
            for name, wait in waits.items()
            if name in self.indices and wait
        }
        return Findings(sampled=self.sampled, indices=indices, load=load)


def by_age(advice: Advice | LivesAdvice | LoadAdvice, age: float, wait: float | None) -> Advice:
    """Advice from lives or load in the form that an index has, with the age for its level."""
    caveats = advice.caveats if isinstance(advice, LoadAdvice) else ()
    return Advice(
        verdict=advice.verdict,
        reason=" ".join((advice.reason, *caveats)),
        level=age,
        limit=None,
        growth_per_second=0.0,
        policy=advice.policy,
        restart_in_seconds=wait,
        due=wait == 0,
        age_seconds=age,
    )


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
    previous: Findings
    peers: Mapping[str, Sequence[bytes]]
    """For each index, the experience of the other targets in the group."""
