"""Limits, and the headroom under those that several users share."""

from typing import NamedTuple

from collectors.base import Reading, Unit

UNLIMITED = 2**62
"""The kernel, and the exporters after it, write "no limit" as one of several numbers above this."""


class Limit(NamedTuple):
    """The level at which an index runs out."""

    level: float
    source: str
    doubt: str = ""
    """Why the true limit may be lower, as in `Reading.limit_doubt`."""


class Room(NamedTuple):
    """An allowance that may be shared with others, and how much of it all of them use."""

    capacity: float
    used: float
    source: str

    def limit_for(self, own: float, swapped: float = 0) -> Limit:
        """The level that one user, now at `own`, can reach while the others keep what they have.

        The part of `own` that is `swapped` out does not count against the allowance.
        """
        resident = max(own - swapped, 0)
        others = max(self.used - resident, 0)
        level = max(self.capacity - others, resident) + own - resident
        return Limit(level, self.source + (", less what others use" if others > 0.01 * self.capacity else ""))


def reading(value: float, unit: Unit, limit: Limit | None, note: str = "") -> Reading:
    """A reading with the limit that was found for it, if any."""
    if limit is None:
        return Reading(value, unit, note=note)
    return Reading(value, unit, limit.level, limit.source, note, limit_doubt=limit.doubt)


def renewed(last: Reading | None, value: float, unit: Unit, limit: Limit | None) -> Reading:
    """The same, or `last` if that says as much. Most readings do not change, and making one takes time."""
    if last and limit and last.value == value and last.limit == limit.level:
        return last
    return reading(value, unit, limit)
