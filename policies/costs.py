"""What a planned restart and a crash cost."""

from dataclasses import dataclass

from estimators.arrays import FloatArray
from estimators.numerics import require_positive


@dataclass(frozen=True)
class Costs:
    """Both in any one unit, such as minutes of downtime. `crash` is the whole cost, restart included."""

    restart: float
    crash: float

    def __post_init__(self) -> None:
        require_positive(restart_cost=self.restart, crash_cost=self.crash)

    def expected(self, crash_probability: FloatArray) -> FloatArray:
        """The mean cost of ending one life."""
        return self.restart + (self.crash - self.restart) * crash_probability
