"""`model = "queue"`: a server that slows down, under the time and count policies."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, StrictBool, StrictInt, model_validator

from advisor.cli.models.base import Curve, Figure, Model, NonNegative, Outcome, Positive, Solution, Table
from advisor.cli.models.distribution import Distribution, PositiveDistribution
from advisor.cli.models.units import Units
from advisor.config.fields import Conflicts
from advisor.core.wording import number
from estimators.distributions import Constant
from estimators.kaplan_meier import KaplanMeier
from policies.queue.model import CONSTANT, MAX_CAPACITY, POLICIES, WHILE_BUSY, Cycle, Points, Server
from policies.queue.search import WORTHWHILE, Goal, Plan, best_plan, curve_thresholds
from policies.queue.solver import COUNT_AS_TIME, Solver

_MEASURES = ("availability", "loss_probability", "response_time")
_APPROXIMATED = (
    f"Approximation {COUNT_AS_TIME}: at this size, the count is solved as the time that it takes, give or "
    "take its standard deviation."
)
_JUMPS = (
    "On the busy and work clocks, a failure distribution with jumps can put the count policies off by "
    'tens of percent. Use a smooth one, or clock = "time".'
)
_SHARED_CLOCK = (
    "The model's busy and work clocks hardly move while a restart waits for idle. A real "
    'server still ages then, and may lose many times more. To set up a live service, use clock = "time".'
)


class _Decline(Table):
    fresh: Positive
    worn: NonNegative
    worn_at: Positive


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _pairs(written: Any, otherwise: str) -> Points:
    if isinstance(written, list) and all(
        isinstance(point, list) and len(point) == 2 and all(map(_is_number, point)) for point in written
    ):
        return tuple((float(x), float(y)) for x, y in written)
    raise ValueError(otherwise)


def _service(written: Any) -> Points:
    if isinstance(written, dict):
        decline = _Decline.model_validate(written)
        return (0.0, decline.fresh), (decline.worn_at, decline.worn)
    return _pairs(
        [[0, written]] if _is_number(written) else written,
        "This is not a service rate. Write { fresh = 12, worn = 3, worn_at = 180 }, or pairs of "
        "clock and rate such as [[0, 12], [100, 10], [180, 3]], or one number.",
    )


def _by_length(written: Any) -> Points:
    plain = isinstance(written, list) and all(map(_is_number, written))
    return _pairs(
        [list(point) for point in enumerate(written)] if plain else written,
        "Write pairs of queue length and value such as [[1, 1.0], [50, 0.5]], or a value for each "
        "length from 0 on such as [0, 1, 2].",
    )


ByLength = Annotated[Points, PlainValidator(_by_length)]


class QueueModel(Model):
    arrival_rate: Positive
    capacity: StrictInt = Field(ge=1, le=MAX_CAPACITY)
    service: Annotated[Points, PlainValidator(_service)]
    failure: PositiveDistribution | None = None
    fails_when_idle: StrictBool = True
    clock: Literal["time", "busy", "work"] = "time"
    repair: Distribution | None = None
    restart: Distribution
    service_by_length: ByLength = CONSTANT
    hazard_by_length: ByLength = CONSTANT
    clock_weights: ByLength = WHILE_BUSY
    idle_below: StrictInt = Field(1, ge=1)
    policy: Literal["time", "time_idle", "count", "count_idle"] | None = None
    objective: Literal["availability", "loss"] = "loss"
    max_response_time: Positive | None = None
    restart_after: NonNegative | None = None

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        if "restart_after" in table and "policy" not in table:
            yield "restart_after", "This may be a time or a count. Say which with `policy`."
        if "failure" in table and "repair" not in table:
            yield "repair", "This key is required with `failure`: it is the outage after one."

    @model_validator(mode="after")
    def _describes_a_server(self) -> Self:
        self._server()
        return self

    def _server(self) -> Server:
        outages = {"restart": self.restart.mean(), "repair": (self.repair or self.restart).mean()}
        values: dict[str, Any] = {key: getattr(self, key) for key in Server.__dataclass_fields__}
        values.update(outages)
        return Server(**values)

    def solve(self, units: Units) -> Solution:
        solver, goal = Solver(self._server()), Goal(self.objective, self.max_response_time)
        plans = {
            policy: self._plan(solver, policy, goal) for policy in POLICIES if self.policy in (None, policy)
        }
        outcomes = {
            policy: Outcome(
                self._figures(plan),
                self._advice(policy, plan, units),
                partial(self._curve, solver, policy, plan),
            )
            for policy, plan in plans.items()
        }
        never = solver.evaluate("time", math.inf)
        notes = [] if self.policy else [self._comparison(plans, goal)]
        if any(plan.restart_after is not None for plan in plans.values()):
            notes.insert(0, f"With no restarts: available {_expected(never, units)}.")
        if any(plan.cycle.approximation for plan in plans.values()):
            notes.append(_APPROXIMATED)
        if self.clock != "time" and any(policy.endswith("_idle") for policy in plans):
            notes.append(_SHARED_CLOCK)
        jumps = isinstance(self.failure, KaplanMeier | Constant)
        if jumps and self.clock != "time" and any(policy.startswith("count") for policy in plans):
            notes.append(_JUMPS)
        return Solution(outcomes, self._figures(Plan(None, never)), notes)

    def _plan(self, solver: Solver, policy: str, goal: Goal) -> Plan:
        if self.restart_after is None:
            return best_plan(solver, policy, goal)
        cycle = solver.evaluate(policy, self.restart_after)
        return Plan(int(self.restart_after) if policy.startswith("count") else self.restart_after, cycle)

    def _figures(self, plan: Plan) -> dict[str, Figure]:
        figures: dict[str, Figure] = {"restart_after": plan.restart_after}
        figures |= {name: getattr(plan.cycle, name) for name in _MEASURES}
        figures |= {"crash_probability": plan.cycle.failed, "approximation": plan.cycle.approximation}
        if self.max_response_time:
            figures["meets_response_time"] = plan.cycle.response_time <= self.max_response_time
        if plan.least_response_time is not None:
            figures["least_response_time"] = plan.least_response_time
        return figures

    def _advice(self, policy: str, plan: Plan, units: Units) -> str:
        advice = f"{self._when(policy, plan.restart_after, units)}. Available {_expected(plan.cycle, units)}."
        bound = self.max_response_time
        if bound is None or plan.cycle.response_time <= bound:
            return advice
        if plan.least_response_time is None:
            return f"{advice} That is over the bound of {units.time(bound)}."
        return (
            f"The bound of {units.time(bound)} on the response time cannot be met: the least is "
            f"{units.time(plan.least_response_time)}. What follows leaves it out. {advice}"
        )

    def _when(self, policy: str, after: float | None, units: Units) -> str:
        if after is None:
            measure = "raises availability" if self.objective == "availability" else "loses fewer requests"
            return f"Never restart: no setting {measure}" + (
                " within the bound" if self.max_response_time else ""
            )
        if after == 0:
            return "Restart at once"
        point = f"age {units.time(after, 4)}"
        if policy.startswith("count"):
            point = f"{after:,.0f} request" + ("" if after == 1 else "s")
        if not policy.endswith("_idle"):
            return f"Restart {'after' if policy == 'count' else 'at'} {point}"
        quiet = "first idle" if self.idle_below == 1 else f"first below {self.idle_below:,} requests"
        return f"Restart when {quiet} after {point}"

    def _comparison(self, plans: Mapping[str, Plan], goal: Goal) -> str:
        scores = {policy: goal.score(plan.cycle) for policy, plan in plans.items()}
        excess, cost = min(scores.values())
        best = [policy for policy, score in scores.items() if score <= (excess, cost * (1 + WORTHWHILE))]
        if excess:
            return "No policy meets the bound on the response time."
        if all(plans[policy].restart_after is None for policy in best):
            return f"Best for {self.objective}: never restarting."
        return f"Best for {self.objective}: {', '.join(best)}" + (", equally." if len(best) > 1 else ".")

    def _curve(self, solver: Solver, policy: str, plan: Plan) -> Curve:
        thresholds = curve_thresholds(solver, policy, plan.restart_after)
        cycles = [solver.evaluate(policy, threshold) for threshold in thresholds]
        names = sorted(_MEASURES, key=lambda name: not name.startswith(self.objective))
        columns = {name: np.array([getattr(cycle, name) for cycle in cycles]) for name in names}
        crashes = np.array(
            [cycle.failed * cycle.server.repair / (cycle.up + cycle.outage) for cycle in cycles]
        )
        parts = {"restart_part": 1 - columns["availability"] - crashes, "crash_part": crashes}
        if self.objective == "loss":
            parts["dropped_part"] = columns["loss_probability"] - (1 - columns["availability"])
        return Curve(
            "restart_after", np.array(thresholds, dtype=np.float64), columns, plan.restart_after, parts
        )


def _expected(cycle: Cycle, units: Units) -> str:
    nines = -math.floor(math.log10(max(cycle.unavailability, 1e-9)))
    available = f"{100 * cycle.availability:.{max(nines, 1)}f}" if cycle.unavailability > 1e-9 else "100"
    lost = number(round(100 * cycle.loss_probability, 7))
    response = f"mean response time at most {units.time(cycle.response_time)}"
    return f"{available}%, {lost}% of requests lost, " + (
        response if math.isfinite(cycle.response_time) else "none served"
    )


MODEL = QueueModel
