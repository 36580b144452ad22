"""One server with Poisson arrivals and a finite queue, which slows down and fails as it ages."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from estimators.errors import ModelError
from estimators.lifetime import Lifetime

POLICIES = ("time", "time_idle", "count", "count_idle")
CLOCKS = ("time", "busy", "work")
MAX_CAPACITY = 1_000_000

Points = Sequence[tuple[float, float]]
"""A function given by points (x, y): linear between them, and level outside them."""

CONSTANT: Points = ((0, 1.0),)
WHILE_BUSY: Points = ((0, 0.0), (1, 1.0))


@dataclass(frozen=True, kw_only=True)
class Server:
    """A cycle starts empty at clock c = 0, and ends in a failure or a restart.

    With n jobs present, they are served at the rate service(c) * service_by_length(n), and the
    hazard per unit of real time is failure.hazard(c) * hazard_by_length(n). With p(n) the
    probability that the cycle still runs and holds n jobs, the clock advances at

        time: 1
        busy: sum of clock_weights(n) * p(n)
        work: sum of clock_weights(n) * p(n) * the service rate at n
    """

    arrival_rate: float
    capacity: int
    """Room for jobs, the one in service included."""
    service: Points
    failure: Lifetime | None
    """None for a server that slows down but never fails."""
    repair: float
    restart: float
    """With `repair`, the mean outages after a restart and after a failure."""
    fails_when_idle: bool = True
    clock: str = "time"
    service_by_length: Points = CONSTANT
    hazard_by_length: Points = CONSTANT
    clock_weights: Points = WHILE_BUSY
    idle_below: int = 1
    """The idle policies restart once fewer jobs than this are present, and drop those."""

    def __post_init__(self) -> None:
        _require(0 < self.arrival_rate < math.inf, "arrival_rate must be above 0.")
        _require(1 <= self.capacity <= MAX_CAPACITY, f"capacity must be from 1 to {MAX_CAPACITY:,}.")
        _require(1 <= self.idle_below <= self.capacity, "idle_below must be from 1 to the capacity.")
        _require(0 <= self.repair < math.inf, "repair must be a time of 0 or more.")
        _require(0 <= self.restart < math.inf, "restart must be a time of 0 or more.")
        _require(self.clock in CLOCKS, f"clock must be one of {', '.join(CLOCKS)}.")
        for name in ("service", "service_by_length", "hazard_by_length", "clock_weights"):
            _check_points(name, getattr(self, name))
        _require(self.service[0][1] > 0, "service must start at a rate above 0.")
        _require(
            all(y > 0 or x == 0 for x, y in self.service_by_length) and self.service_by_length[-1][1] > 0,
            "service_by_length must be above 0 at every length from 1 on.",
        )
        _require(
            self.clock != "time" or self.clock_weights == WHILE_BUSY,
            'clock_weights has no effect on the "time" clock. Set clock to "busy" or "work".',
        )

    @property
    def thrashes(self) -> bool:
        """Whether a longer queue is ever served more slowly, so that some cycles fall far behind."""
        return any(right[1] < left[1] for left, right in pairwise(self.service_by_length))


@dataclass(frozen=True)
class Cycle:
    """What is expected of one cycle, and the long-run measures that follow by renewal-reward."""

    server: Server
    up: float
    """U, the time for which it runs."""
    full: float
    """F, the time for which arrivals find no room."""
    waited: float
    """W, the time that all jobs together spend in the server."""
    served: float
    """The jobs completed, arrival_rate * (U - F) - D."""
    failed: float
    """P, the probability that it ends in a failure."""
    dropped: float
    """D, the jobs present at its end."""
    approximation: str | None = None

    @property
    def outage(self) -> float:
        """O = P * repair + (1 - P) * restart."""
        return self.failed * self.server.repair + (1 - self.failed) * self.server.restart

    @property
    def unavailability(self) -> float:
        """O / (U + O)."""
        return self.outage / (self.up + self.outage)

    @property
    def availability(self) -> float:
        return 1 - self.unavailability

    @property
    def loss_probability(self) -> float:
        """(O + F + D / arrival_rate) / (U + O)."""
        lost = self.outage + self.full + self.dropped / self.server.arrival_rate
        return min(lost / (self.up + self.outage), 1.0)

    @property
    def response_time(self) -> float:
        """W / served: an upper bound on the mean, since W includes the jobs that were dropped."""
        return self.waited / self.served if self.served > 0 else math.inf


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise ModelError(message)


def _check_points(name: str, points: Points) -> None:
    _require(len(points) > 0, f"{name} needs at least one point.")
    _require(
        all(0 <= value < math.inf for point in points for value in point),
        f"{name} must hold finite numbers of 0 or more.",
    )
    _require(
        all(left[0] < right[0] for left, right in pairwise(points)),
        f"{name} must list its points in rising order of their first number, without repeats.",
    )
