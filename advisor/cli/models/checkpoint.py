"""`model = "checkpoint"`: the restart trigger with the highest availability, where work is checkpointed."""

from dataclasses import asdict, replace
from typing import Annotated, Literal

from pydantic import Field

from advisor.cli.models.base import Curve, Figure, Model, NonNegative, Outcome, Positive, Solution
from advisor.cli.models.distribution import Distribution, PositiveDistribution
from advisor.cli.models.units import Units, percent
from estimators.lifetime import Stretched
from estimators.phase_type import MAX_PHASES
from policies.checkpoint.exact import Exact
from policies.checkpoint.model import Checkpointed, CheckpointPlan, Solver
from policies.search import curve_ages

_Phases = Annotated[int, Field(ge=1, le=MAX_PHASES, strict=True)]


class CheckpointModel(Model):
    failure: PositiveDistribution
    checkpoint_interval: PositiveDistribution
    checkpoint: Distribution
    load: Distribution
    recovery: Distribution
    restart: Distribution
    trigger_cv: Annotated[NonNegative, Field(le=10)] = 0.0
    checkpoint_error_mean: Positive | None = None
    recovery_error_mean: Positive | None = None
    restart_after: NonNegative | None = None
    compare_intervals: Annotated[tuple[Positive, ...], Field(max_length=200)] = ()
    method: Literal["exact", "phase-type"] = "exact"
    phases: _Phases = 100
    failure_phases: _Phases = 10

    def solve(self, units: Units) -> Solution:
        service = Checkpointed(
            failure=self.failure,
            interval=self.checkpoint_interval,
            checkpoint=self.checkpoint,
            load=self.load,
            recovery=self.recovery,
            restart=self.restart,
            trigger_cv=self.trigger_cv,
            checkpoint_error_rate=1 / self.checkpoint_error_mean if self.checkpoint_error_mean else 0.0,
            recovery_error_rate=1 / self.recovery_error_mean if self.recovery_error_mean else 0.0,
        )
        solver = self._solver(service)
        plan, never = self._plan(solver), solver.plan_at(None)
        figures: dict[str, Figure] = asdict(plan) | {"method": self.method}
        notes = []
        if self.method == "phase-type":
            figures["states"] = solver.states
            exact = Exact(service).plan_at(plan.restart_after).availability
            notes = [f"The expansion has {solver.states:,} states. The exact method gives {exact:.3%} there."]

        def curve() -> Curve:
            ages = curve_ages(self.failure, plan.restart_after)
            availability, failed = solver.figures(ages)
            columns = {"availability": availability, "crash_probability": failed}
            return Curve("restart_after", ages, columns, plan.restart_after)

        rows = [self._row(service, mean) for mean in self.compare_intervals]
        outcome = Outcome(figures, _advice(plan, never, units), curve, {"by_interval": rows} if rows else {})
        return Solution({"checkpoint": outcome}, asdict(never), notes)

    def _solver(self, service: Checkpointed) -> Solver:
        if self.method == "exact":
            return Exact(service)
        from policies.checkpoint.expansion import Expansion

        return Expansion(service, self.phases, self.failure_phases)

    def _plan(self, solver: Solver) -> CheckpointPlan:
        return solver.best() if self.restart_after is None else solver.plan_at(self.restart_after)

    def _row(self, service: Checkpointed, mean: float) -> dict[str, Figure]:
        interval = Stretched(service.interval, mean / service.interval.mean())
        plan = self._plan(self._solver(replace(service, interval=interval)))
        return {"checkpoint_interval": mean} | asdict(plan)


def _advice(plan: CheckpointPlan, never: CheckpointPlan, units: Units) -> str:
    if plan.restart_after is None:
        return f"Never restart: running to the failure gives the best availability, {plan.availability:.3%}."
    return (
        f"Trigger a restart at age {units.time(plan.restart_after)}: "
        f"{percent(plan.crash_probability)} of lives fail first. "
        f"Availability is {plan.availability:.3%}, against {never.availability:.3%} with no restarts."
    )


MODEL = CheckpointModel
