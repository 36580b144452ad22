"""One run of a service, from a start to its end."""

from dataclasses import dataclass

from collectors.base import Outcome

RECORDED, IMPORTED = "recorded:", "imported:"
"""How the keys of such lives begin."""


@dataclass(frozen=True, slots=True)
class Life:
    """One run of a target. `ended` and `outcome` are None while it lasts."""

    key: str
    started: float
    ended: float | None = None
    outcome: Outcome | None = None
    cause: str = ""

    @property
    def observed(self) -> bool:
        """False for a life that is only the time between two labels."""
        return not self.key.startswith(RECORDED)

    @property
    def imported(self) -> bool:
        """True for a life from a file. Others may have passed between the last of those and the next."""
        return self.key.startswith(IMPORTED)

    @property
    def duration(self) -> float | None:
        return None if self.ended is None else self.ended - self.started
