"""The terms of the advice, which targets and fleets share."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, PlainValidator, StrictBool

from advisor.config.fields import Conflicts, Cost, Duration, Period, Probability, Section
from advisor.core.advice import IndexPolicy
from policies.windows import Window, parse_window

_CRASH_IN_RESTARTS = 10.0

_Windows = Annotated[
    tuple[Annotated[Window, PlainValidator(lambda text: parse_window(str(text)))], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


class Terms(Section):
    policy: IndexPolicy = "risk"
    risk: Probability = 0.05
    warm_up: Duration = 1800.0
    restart_cost: Cost | None = None
    crash_cost: Cost | None = None
    crash_on: Literal["peak", "floor"] = "peak"
    lower_is_worse: StrictBool = False
    window: _Windows = ()
    spacing: Period = 300.0

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        costs = [table[key] for key in ("restart_cost", "crash_cost") if key in table]
        if len({isinstance(cost, str) for cost in costs}) > 1:
            yield "crash_cost", 'Give both costs as downtimes ("14m") or both as plain numbers.'

    @property
    def costs(self) -> tuple[float, float]:
        """Of a restart and of a crash. Unless told otherwise, a crash costs ten restarts."""
        restart = self.restart_cost or (self.crash_cost or _CRASH_IN_RESTARTS) / _CRASH_IN_RESTARTS
        return restart, self.crash_cost or restart * _CRASH_IN_RESTARTS
