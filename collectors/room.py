"""How much more of a resource may be taken, and what says so."""

from typing import NamedTuple

from collectors.base import Reading, Unit


class Limit(NamedTuple):
    """The level at which an index runs out."""

    level: float
    source: str


class Room(NamedTuple):
    """What is left of an allowance that may be shared with others."""

    capacity: float
    used: float
    source: str

    def limit_for(self, own: float) -> Limit:
        """The level that one user, now at `own`, can reach while the others keep what they have."""
        others = max(self.used - own, 0)
        if others < 0.01 * self.capacity:
            return Limit(self.capacity - others, self.source)
        return Limit(max(self.capacity - others, own), f"{self.source}, less what others use")


def reading(value: float, unit: Unit, limit: Limit | None, note: str = "") -> Reading:
    """A reading with the limit that was found for it, if any."""
    if limit is None:
        return Reading(value, unit, note=note)
    return Reading(value, unit, limit.level, limit.source, note)
