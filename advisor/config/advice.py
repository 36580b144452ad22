"""The keys for the settings of the advice, which targets and fleets share."""

from collections.abc import Mapping
from dataclasses import fields
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, StrictBool, StrictInt

from advisor.config.fields import Conflicts, Cost, Duration, Period, Probability, Section
from advisor.core.settings import Settings
from policies.table import POLICIES, Checkpoints, Policy
from policies.windows import Window, longest_wait, parse_window

if TYPE_CHECKING:
    PolicyName = str
else:
    PolicyName = Literal[tuple(POLICIES)]

_EXAMPLES = {"checkpoint": ', as in checkpoint = { every = "1h", takes = "3m" }'}
_Windows = Annotated[
    tuple[Annotated[Window, PlainValidator(lambda text: parse_window(str(text)))], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


class Checkpoint(Section):
    every: Period
    takes: Period
    error_mean: Period | None = None
    recovery_error_mean: Period | None = None


class AdviceKeys(Section):
    """Each key but the last three is the field of `Settings` that has its name."""

    policy: PolicyName = Settings.policy
    risk: Probability = Settings.risk
    warm_up: Duration = 1800.0
    restart_cost: Cost | None = None
    crash_cost: Cost | None = None
    crash_on: Literal["peak", "floor"] = "peak"
    lower_is_worse: StrictBool = False
    discount_horizon: Period | None = None
    checkpoint: Checkpoint | None = None
    clock: Literal["time", "busy", "work"] | None = None
    fails_when_idle: StrictBool = True
    objective: Literal["loss", "availability"] = "loss"
    max_response_time: Period | None = None
    capacity: StrictInt = Field(default=Settings.capacity, ge=1)
    workers: StrictInt = Field(default=Settings.workers, ge=1)

    window: _Windows = ()
    spacing: Period = 300.0
    lead: Duration = 0.0

    @classmethod
    def conflicts(cls, table: Mapping[str, Any]) -> Conflicts:
        costs = [table[key] for key in ("restart_cost", "crash_cost") if key in table]
        if len({isinstance(cost, str) for cost in costs}) > 1:
            yield "crash_cost", 'Give both costs as downtimes ("14m") or both as plain numbers.'
        chosen = policy_in(table)
        for key in table:
            takers = [name for name, policy in POLICIES.items() if key in policy.takes]
            if takers and key not in chosen.takes:
                yield key, f"This applies only under the policy {' or '.join(takers)}."
        for key in chosen.needs:
            if key not in table:
                yield "policy", f"This needs `{key}`{_EXAMPLES.get(key, '')}."

    def to_settings(self, now: float, interval: float | None = None) -> Settings:
        """For advice at `now` that is renewed after `interval`."""
        names = {field.name for field in fields(Settings)}.intersection(type(self).model_fields)
        given = {name: getattr(self, name) for name in names}
        given["checkpoint"] = self.checkpoint and Checkpoints(**self.checkpoint.model_dump())
        return Settings(**given, interval=interval, between_windows=longest_wait(self.window, now))


def policy_in(table: Mapping[str, Any]) -> Policy:
    """The policy that a table names. One that is not known takes and needs nothing."""
    return POLICIES.get(str(table.get("policy", Settings.policy)), Policy())
